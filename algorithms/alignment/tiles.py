"""Sweeping a rectangle with the tile kernel, and charging the work."""

from functools import lru_cache

import numpy as np

from scanwave.algorithms.alignment.graph import BEST, DOWN, FREE, SKIP, End
from scanwave.algorithms.alignment.kernels.tile import TileRules, sweep
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.problem import Problem
from scanwave.harness import Comm

SMALL_TILE = 256  # the side of a tile whose scores are all kept; lanes of any width can hold one
_STRIP_BYTES = 8192  # of each of a tile's three or four rows, which together should stay in the first-level cache
_BAND_CELLS = 2**30  # a fraction of a second, after which progress and Ctrl-C get a turn
_NO_FLOOR = -(2**61)
_ROW_STATES = (BEST, DOWN, SKIP)  # what a row's BEST, GAP and SKIP are


@lru_cache(maxsize=16)
def tile_rules(problem: Problem, start: int, locating: bool = False) -> TileRules:
    """The rules for a piece that starts in a given state, in the narrowest lanes that are exact.

    A step to a neighbouring cell loses at most gap_extend and gains at most gain + gap_extend, besides one gap_open for
    a whole row or column. That bounds how far a tile's scores can be from its corner's.
    """
    scoring, mode = problem.scoring, problem.mode
    above = 2 * scoring.gap_open + scoring.gain
    below = 3 * scoring.gap_open + 2 * scoring.gap_extend + scoring.loss + scoring.block_penalty
    slope = 2 * (scoring.gain + 2 * scoring.gap_extend)
    for dtype, reach in ((np.int16, 2**15 - 1), (np.int32, 2**31 - 1), (np.int64, 2**61)):
        side = min((2 * reach - 4 - above - below) // max(slope, 1), _STRIP_BYTES // np.dtype(dtype).itemsize)
        side -= side % SMALL_TILE
        if side > 0:
            break
    floors, skips, tracks = mode.switches(start, locating)
    return TileRules(
        lanes=np.empty(0, dtype),
        side=side,
        reach=reach,
        rise=(above - below) // 2 + side * scoring.gain,
        matrix=scoring.matrix,
        match=scoring.match,
        mismatch=scoring.mismatch,
        gap_open=scoring.gap_open,
        gap_extend=scoring.gap_extend,
        block_penalty=scoring.block_penalty,
        floor=0 if start == FREE else _NO_FLOOR,
        by_matrix=bool(scoring.matrix_name) or None,
        floors=floors,
        skips=skips,
        tracks=tracks,
    )


def crossing(problem: Problem, forward: np.ndarray, backward: np.ndarray) -> tuple[int, int, int]:
    """The score, column and state at which a best path crosses a row, as far left as can be.

    Both passes have paid for a gap or a skip that spans the row, so one toll is returned.
    """
    totals = forward + backward
    totals += [problem.toll(state) for state in _ROW_STATES[: problem.states]]
    column, index = divmod(int(totals.argmax()), problem.states)
    return int(totals[column, index]), column, _ROW_STATES[index]


class Descent:
    """A rectangle that is swept downwards in bands. `bottom` is the last row so far."""

    def __init__(self, comm: Comm, problem: Problem, rules: TileRules, target: np.ndarray, top: np.ndarray) -> None:
        self.comm, self.problem, self.rules, self.target = comm, problem, rules, target
        self.bottom = top
        self.rows_done = 0
        self._peak = np.zeros(3, np.int64)
        self._row_step = rules.side * max(1, _BAND_CELLS // (rules.side * max(1, len(target))))
        self._kept_a_row = 0.0  # cells that are stored for a traceback, which cost what those of a border do
        self._column_step = len(target) + 1
        self._columns = np.empty((0, 0, 0), np.int32 if problem.score_bound < 2**31 else np.int64)
        self.working_set = min(len(target), rules.side) * (problem.states + 1) * rules.lanes.itemsize

    def advance(self, query: np.ndarray, left: np.ndarray) -> np.ndarray:
        """Sweep the next rows, given their left border, and return their right one."""
        right = left.copy()
        right[0, BEST] = self.bottom[-1, BEST]
        done = 0
        while done < len(query):
            rows = min(len(query) - done, self._row_step - self.rows_done % self._row_step)
            band = left[done : done + rows + 1].copy()
            self._sweep(query[done : done + rows], band)
            right[done + 1 : done + rows + 1] = band[1:]
            done += rows
        return right

    def end(self, first_column: int = 0) -> End:
        """Of the ends that the mode allows, the best in this rectangle, once all of it has been swept."""
        ends, scores = self.problem.mode.ends, self.bottom[:, BEST]
        if ends is Ends.ANYWHERE:
            score, row, column = self._peak.tolist()
            return End(score, row, column + first_column if score else 0)
        column = len(scores) - 1 if ends is Ends.AT_CORNER else int(scores.argmax())
        return End(int(scores[column]), self.rows_done, first_column + column)

    def crossing(self, backward: "Descent") -> tuple[int, int, int]:
        """Where a best path crosses the last row, given a descent of the rest of the piece from its end."""
        return crossing(self.problem, self.bottom, backward.bottom[::-1])

    def _sweep(self, query: np.ndarray, left: np.ndarray) -> None:
        height, width = len(query), len(self.target)
        edge = height + width + height * self._kept_a_row
        with self.comm.work(self.problem.work_kind("tile"), height * width, self.working_set, edge):
            self._compute(query, left)
        self.rows_done += height

    def _compute(self, query: np.ndarray, left: np.ndarray) -> None:
        letters, borders = (query, self.target), (self.bottom, left)
        sweep(self.rules, letters, borders, self.rows_done, self._peak, self._columns, self._column_step)
