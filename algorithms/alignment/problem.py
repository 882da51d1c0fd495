"""All that a rank knows of an alignment before it is sent any letters."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.alignment.cost_only.guide import Guide
from scanwave.algorithms.alignment.graph import ACROSS, DOWN, SKIP
from scanwave.algorithms.alignment.modes import Ends, Mode
from scanwave.algorithms.alignment.scoring import Scoring


class Pair(NamedTuple):
    """Letters as their codes."""

    query: np.ndarray
    target: np.ndarray

    def backwards(self) -> "Pair":
        return Pair(self.query[::-1].copy(), self.target[::-1].copy())


class BlockCost(NamedTuple):
    """What a wavefront's block costs whatever its height, as the time of so many cells."""

    handover: float  # to pass its border on
    call: float  # of the kernel
    ramp: float  # for each of its columns, to start and stop the kernel's lanes and to lay out the borders


@dataclass(frozen=True)
class Problem:
    mode: Mode
    scoring: Scoring
    rows: int
    columns: int
    score_only: bool = False
    block_rows: int | None = None  # for wavefronts
    special_columns: int = 1  # a rank, for prefix
    parallel_traceback: bool = False  # for prefix
    region_rise: int = 0  # above its minimum, at which a region opens
    region_fall: int = 0  # below its peak, at which a region closes
    most_regions: int = 0
    block_cost: BlockCost | None = None  # for wavefronts, on a modelled machine
    prices_wide_tiles: bool = False  # the modelled machine has a cost of its own for tiles that don't fit in bytes
    prices_diagonals: bool = True  # or else the modelled machine has no cost for them, and they are charged as rows
    guide: Guide | None = None  # makes the run cost-only

    def __deepcopy__(self, memo: object) -> "Problem":
        return self  # it never changes, so simulated ranks share it

    @property
    def states(self) -> int:
        """How many scores a border holds for each cell."""
        return 3 if self.mode.skips else 2

    @property
    def score_bound(self) -> int:
        """No number that a kernel forms is further from zero."""
        scoring = self.scoring
        gaps = 4 * scoring.gap_open + 2 * (self.rows + self.columns + 64) * scoring.gap_extend
        return gaps + (min(self.rows, self.columns) + 1) * scoring.gain + scoring.loss + 2 * scoring.block_penalty

    @property
    def stored_type(self) -> type[np.signedinteger]:
        """For scores that are kept or sent. The kernels take 64 bits."""
        return np.int32 if self.score_bound < 2**31 else np.int64

    @property
    def local_bound(self) -> int:
        """The same, where no cell scores less than 0."""
        return (min(self.rows, self.columns) + 1) * self.scoring.gain + self.scoring.drop

    @property
    def runs_transposed(self) -> bool:
        """As in the papers, the longer sequence gives the columns, unless the mode treats the two differently."""
        return self.rows > self.columns and not (self.mode.ends is Ends.ON_LAST_ROW or self.mode.many)

    def toll(self, state: int) -> int:
        """What it costs to enter a state."""
        if state in (ACROSS, DOWN):
            return self.scoring.gap_open
        return self.scoring.block_penalty if state == SKIP else 0

    def work_kind(self, kernel: str) -> str:
        """The name under which a machine prices a kernel's cells. Variants of another speed have their own."""
        slow_scores = bool(self.scoring.matrix_name) and not kernel.endswith("row")
        return "syntenic_" * self.mode.skips + "matrix_" * slow_scores + kernel

    def of_region(self, letters: Pair) -> "Problem":
        """For a region that is not the best. Cost-only, it has a path of its own."""
        return replace(self, guide=self.guide.across(*letters)) if self.guide else self

    def transposed(self) -> "Problem":
        return replace(self, scoring=self.scoring.transposed(), rows=self.columns, columns=self.rows)


def even_cuts(length: int, parts: int) -> list[int]:
    """Where to cut for parts whose sizes differ by at most one, with both ends included."""
    return [length * part // parts for part in range(parts + 1)]
