"""Sweeping a rectangle with the tile kernel, and charging the work."""

import numpy as np

from scanwave.algorithms.alignment.graph import BEST, DOWN, SKIP, End
from scanwave.algorithms.alignment.kernels.tiles.rules import sweep_rules
from scanwave.algorithms.alignment.kernels.tiles.sweep import sweep
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.problem import Problem
from scanwave.harness import Comm

_BAND_CELLS = 2**30  # a fraction of a second, after which progress and Ctrl-C get a turn
_ROW_STATES = (BEST, DOWN, SKIP)  # what a row's BEST, GAP and SKIP are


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

    def __init__(
        self, comm: Comm, problem: Problem, start: int, target: np.ndarray, top: np.ndarray, locating: bool = False
    ) -> None:
        """`start` is the state in which the whole piece starts, of which this may be a part."""
        self.comm, self.problem, self.target = comm, problem, target
        self.rules = rules = sweep_rules(problem, start, locating)
        self.bottom = top
        self.rows_done = 0
        self._peak = np.zeros(3, np.int64) if rules.floors or rules.skips else None
        self._row_step = rules.side * max(1, _BAND_CELLS // (rules.side * max(1, len(target))))
        self._kept_a_row = 0.0  # cells that are stored for a traceback, which cost what those of a border do
        self._column_step = len(target) + 1
        self._columns = np.empty((0, 0, 0), problem.stored_type)
        wide = problem.prices_wide_tiles and rules.lanes.itemsize > 1
        self._kind = problem.work_kind("wide_tile" if wide else "tile")
        self.working_set = self._working_set(len(target))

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
        if self._peak is not None:
            score, row, column = self._peak.tolist()
            return End(score, row, column + first_column if score else 0)
        column = len(scores) - 1 if ends is Ends.AT_CORNER else int(scores.argmax())
        return End(int(scores[column]), self.rows_done, first_column + column)

    def crossing(self, backward: "Descent") -> tuple[int, int, int]:
        """Where a best path crosses the last row, given a descent of the rest of the piece from its end."""
        return crossing(self.problem, self.bottom, backward.bottom[::-1])

    def _working_set(self, width: int) -> int:
        return min(width, len(self.target), self.rules.side) * (self.problem.states + 1) * self.rules.lanes.itemsize

    def _sweep(self, query: np.ndarray, left: np.ndarray) -> None:
        height, width = len(query), len(self.target)
        edge = height + width + height * self._kept_a_row
        with self.comm.work(self._kind, height * width, self.working_set, edge):
            self._compute(query, left)
        self.rows_done += height

    def _compute(self, query: np.ndarray, left: np.ndarray) -> None:
        letters, borders = (query, self.target), (self.bottom, left)
        sweep(self.rules, letters, borders, self.rows_done, self._peak, self._columns, self._column_step)
