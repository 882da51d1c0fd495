"""The ways to compute a part of the table, without their kernels. All that charges work is inherited."""

from typing import Any

import numpy as np

from scanwave.algorithms.alignment.cost_only.guide import Route
from scanwave.algorithms.alignment.cost_only.spans import COLUMNS, ROWS
from scanwave.algorithms.alignment.graph import BEST, FREE, End
from scanwave.algorithms.alignment.parts.descent import Descent
from scanwave.algorithms.alignment.parts.grid import Grid
from scanwave.algorithms.alignment.parts.regions import RegionSweep
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.harness import Sized


def _route(problem: Problem, target: Any) -> Route:
    assert problem.guide is not None
    return problem.guide.route(target)


def _score(route: Route) -> int:
    """Of the best end. All that matters is whether it beats the others, which score nothing."""
    return int(len(route.corners) > 1)


class GuidedDescent(Descent):
    target: Any
    _first_row: int | None = None

    def end(self, first_column: int = 0) -> End:
        route = _route(self.problem, self.target)
        row, column = route.end
        if not self.target.first - (not first_column) < column <= self.target.stop:
            return End(0, 0, 0)
        rows = 0 if self._first_row is None else row - self._first_row
        return End(_score(route), rows, first_column + column - self.target.first)

    def crossing(self, backward: Descent) -> tuple[int, int, int]:
        assert self._first_row is not None
        route = _route(self.problem, self.target)
        _, column = route.cell(route.reaches(ROWS, self._first_row + self.rows_done))
        return 0, column - self.target.first, BEST

    def _compute(self, query: Any, left: np.ndarray) -> None:
        if self._first_row is None:
            self._first_row = query.first


class GuidedGrid(Grid, GuidedDescent):
    _empty: Any = Sized

    def _walk(self, pair: Pair, top: np.ndarray, left: np.ndarray, state: int, score: int) -> tuple[Any, Any]:
        query: Any = pair.query
        target: Any = pair.target
        route = _route(self.problem, target)
        first = max(route.leaves(ROWS, query.first), route.leaves(COLUMNS, target.first))
        last = max(route.reaches(ROWS, query.stop), route.reaches(COLUMNS, target.stop))
        row, column = route.cell(max(0, first))
        moves = route.moves[max(0, first) : last][::-1]
        return moves, (row - query.first, column - target.first, FREE if first < 0 else BEST, score)


class GuidedRegionSweep(RegionSweep):
    def end(self) -> tuple[End, int]:
        route = _route(self._problem, self._target)
        return End(_score(route), *route.end), sum(route.corners[0])

    def candidates(self) -> list[tuple[int, int, int]]:
        assert self._problem.guide is not None
        return [
            (-1, end.row << 32 | end.column, start.row << 32 | start.column)
            for start, end in self._problem.guide.weaker
            if 0 < end.column - self._first_column <= len(self._target)
        ]

    def _compute(self, query: np.ndarray, left: np.ndarray) -> None:
        """Nothing."""

    def _close_at_edge(self, cells: np.ndarray) -> None:
        """Nothing."""
