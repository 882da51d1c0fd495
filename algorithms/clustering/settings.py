"""What a user may choose about clustering, checked."""

from dataclasses import dataclass

from scanwave.algorithms.checking import check_choice, check_range, check_real
from scanwave.algorithms.clustering.kernels.extension import Criteria
from scanwave.harness import InputError

_WINDOW, _LARGEST_WINDOW = 8, 10
_LARGEST_SCORE, _WIDEST_BAND, _LARGEST_COUNT = 100, 1000, 10**6
_MISMATCHES_IN_A_ROW = 10  # that an extension survives


@dataclass(frozen=True)
class Settings:
    """docs/clustering.md gives the reason for each default."""

    min_match: int = 20  # the paper's psi
    min_overlap: int = 40
    min_ratio: float = 0.75
    overhang: int = 20
    band: int = 15
    match: int = 2
    mismatch: int = 3
    gap_open: int = 5
    gap_extend: int = 2
    mask: str | None = None
    window: int | None = None  # the paper's w
    batch_size: int = 60

    def __post_init__(self) -> None:
        for name in ("min_match", "min_overlap", "batch_size"):
            check_range(self, name, 1, _LARGEST_COUNT)
        check_range(self, "overhang", 0, _LARGEST_COUNT)
        check_range(self, "band", 0, _WIDEST_BAND)
        check_range(self, "match", 1, _LARGEST_SCORE)
        for name in ("mismatch", "gap_open", "gap_extend"):
            check_range(self, name, -_LARGEST_SCORE, _LARGEST_SCORE)
        check_range(self, "window", 1, _LARGEST_WINDOW)
        check_choice(self, "mask", (None, "lowercase"))
        check_real(self, "min_ratio", 0, 1)
        if self.bucket_letters > self.min_match:
            raise InputError(f"--window {self.window} would lose matches of --min-match {self.min_match}: lower it")

    @property
    def bucket_letters(self) -> int:
        return int(self.window or min(_WINDOW, self.min_match))

    @property
    def decisive(self) -> dict[str, object]:
        """Those that the clusters depend on, with each penalty positive."""
        penalties = {name: abs(getattr(self, name)) for name in ("mismatch", "gap_open", "gap_extend")}
        return {name: value for name, value in vars(self).items() if name not in ("window", "batch_size")} | penalties

    @property
    def criteria(self) -> Criteria:
        mismatch, gap_open, gap_extend = abs(self.mismatch), abs(self.gap_open), abs(self.gap_extend)
        fall = max(gap_open + self.band * gap_extend, _MISMATCHES_IN_A_ROW * mismatch)
        whole = self.match, mismatch, gap_open, gap_extend, self.band, fall, self.overhang, self.min_overlap
        return Criteria._make([*map(int, whole), float(self.min_ratio)])
