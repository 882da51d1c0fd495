"""What is computed. A mode says where paths may start and end, and whether they may skip; schemes ask no more."""

from dataclasses import dataclass
from enum import Enum, auto

from scanwave.algorithms.alignment.graph import BEST, FREE, SKIP


class Ends(Enum):
    AT_CORNER = auto()
    ON_LAST_ROW = auto()
    ANYWHERE = auto()


@dataclass(frozen=True)
class Mode:
    name: str
    start: int  # the state at cell (0, 0)
    ends: Ends
    floors: bool = False  # FREE means any cell, and not only those of row 0
    skips: bool = False
    many: bool = False  # every good region is wanted, and not only the best
    match: int = 2
    mismatch: int = -3
    gap_open: int = 5
    gap_extend: int = 2
    block_penalty: int = 0

    def switches(self, start: int, locating: bool) -> tuple[bool | None, bool | None, bool | None]:
        """A kernel's `floors`, `skips` and `tracks`, for a piece with this start, or for a pass that locates one."""
        floors = self.floors and (start == FREE or locating)
        return floors or None, self.skips or None, floors or self.skips or None


MODES = {
    mode.name: mode
    for mode in (
        Mode("global", BEST, Ends.AT_CORNER),
        Mode("semiglobal", FREE, Ends.ON_LAST_ROW),
        Mode("local", FREE, Ends.ANYWHERE, floors=True),
        # Starting inside a skip makes the first block free to begin anywhere.
        Mode("syntenic", SKIP, Ends.ANYWHERE, skips=True, match=10, mismatch=-20, gap_open=60, block_penalty=300),
        Mode("regions", FREE, Ends.ANYWHERE, floors=True, many=True, match=1, mismatch=-1, gap_open=0),
    )
}
