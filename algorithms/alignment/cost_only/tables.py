"""The ways to compute a part of the table, without their kernels. All that charges work is inherited."""

from typing import Any

import numpy as np

from scanwave.algorithms.alignment.cost_only.guide import Cell, Route
from scanwave.algorithms.alignment.cost_only.spans import COLUMNS, ROWS
from scanwave.algorithms.alignment.graph import BEST, FREE, End, Node
from scanwave.algorithms.alignment.kernels.tiles.rules import TileRules
from scanwave.algorithms.alignment.kernels.tiles.walk import Cursor
from scanwave.algorithms.alignment.parts.descent import Descent
from scanwave.algorithms.alignment.parts.diagonal_scan import DiagonalScan
from scanwave.algorithms.alignment.parts.grid import Borders, Grid
from scanwave.algorithms.alignment.parts.regions import RegionSweep
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.harness import Sized


def _route(problem: Problem, target: Any) -> Route:
    assert problem.guide is not None
    return problem.guide.route(target)


def _score(route: Route) -> int:
    """Of the best end. All that matters is whether it beats the others, which score nothing."""
    return int(len(route.corners) > 1)


def _way_out(route: Route, row: int, column: int) -> tuple[int, Cell, int]:
    """The step, cell and state at which the path, going back, meets this row or column, or else starts."""
    step = max(route.leaves(ROWS, row), route.leaves(COLUMNS, column))
    return max(0, step), route.cell(max(0, step)), FREE if step < 0 else BEST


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

    def _scout(self, rules: TileRules, cursor: Cursor) -> list[Cursor]:
        query: Any = self._query
        route, found = _route(self.problem, self.target), []
        i, j, state, score = cursor
        while i > 0 and j > 0 and state != FREE:
            row, column = (i - 1) // self._row_step * self._row_step, (j - 1) // self._column_step * self._column_step
            _, (row, column), state = _way_out(route, query.first + row, self.target.first + column)
            i, j = row - query.first, column - self.target.first
            found.append((i, j, state, score))
        return found

    def _walk(self, rules: TileRules, pair: Pair, borders: Borders, state: int, score: int) -> tuple[bytes, Cursor]:
        query: Any = pair.query
        target: Any = pair.target
        route = _route(self.problem, target)
        first, (row, column), state = _way_out(route, query.first, target.first)
        last = max(route.reaches(ROWS, query.stop), route.reaches(COLUMNS, target.stop))
        return route.moves[first:last][::-1], (row - query.first, column - target.first, state, score)


class GuidedDiagonalScan(DiagonalScan):
    """Every stripe gives the same answers."""

    def end(self) -> End:
        (row, column), (start, end) = self._route.end, self._course.piece
        if self._course.backwards:  # the route's coordinates are then negated
            return End(_score(self._route), end.row + row, end.column + column)
        return End(_score(self._route), row - start.row, column - start.column)

    def cells(self, diagonal: int) -> np.ndarray:
        return np.empty(0)

    def crossing(self, diagonal: int, forward: np.ndarray, reverse: np.ndarray) -> tuple[int, Node] | None:
        start, end = self._course.piece
        cell = self._route.crosses(start.row + start.column + diagonal)
        return (0, Node(*cell)) if sum(cell) <= end.row + end.column else None

    def _lay_out(self, target: Any) -> None:
        self._route, self._advance = _route(self._problem, target), lambda diagonal: None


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
