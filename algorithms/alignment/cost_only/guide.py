"""The path that a cost-only run takes for the best one."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import count, pairwise
from typing import Any

import numpy as np

from scanwave.algorithms.alignment.cost_only.spans import COLUMNS, ROWS, Span
from scanwave.algorithms.alignment.graph import DELETE, INSERT, PAIR, Piece
from scanwave.harness import Sized

Cell = tuple[int, int]

_MOST_STAIRS = 2**13  # in a straight line
_handovers = count(1)


class Route:
    """A path through its corners, each of which lies diagonally, straight down or straight across from the last.

    A step is a number of moves from its start.
    """

    def __init__(self, corners: Sequence[Cell]) -> None:
        self.corners, self.end = corners, corners[-1]
        self._coordinates = [corner[ROWS] for corner in corners], [corner[COLUMNS] for corner in corners]
        self._steps = [0]
        for (row, column), (next_row, next_column) in pairwise(corners):
            self._steps.append(self._steps[-1] + max(next_row - row, next_column - column))

    @cached_property
    def moves(self) -> bytes:
        return b"".join(
            bytes([DELETE if a[ROWS] == b[ROWS] else INSERT if a[COLUMNS] == b[COLUMNS] else PAIR]) * (stop - first)
            for (a, b), (first, stop) in zip(pairwise(self.corners), pairwise(self._steps), strict=True)
        )

    def reaches(self, axis: int, line: int) -> int:
        """The first step that is on this row or column, or past it; the last step if none is."""
        k = bisect_left(self._coordinates[axis], line)
        return self._steps[-1] if k == len(self._steps) else k and self._steps[k] - (self._coordinates[axis][k] - line)

    def leaves(self, axis: int, line: int) -> int:
        """The last step that is on this row or column, or before it; -1 if none is."""
        k = bisect_right(self._coordinates[axis], line) - 1
        return -1 if k < 0 else min(self._steps[-1], self._steps[k] + line - self._coordinates[axis][k])

    def crosses(self, diagonal: int) -> Cell:
        """The first cell whose row and column add up to so much or more; the last cell if none does."""
        return self.cell(bisect_left(range(self._steps[-1]), diagonal, key=lambda step: sum(self.cell(step))))

    def cell(self, step: int) -> Cell:
        k = bisect_right(self._steps, step) - 1
        (row, column), ahead = self.corners[k], step - self._steps[k]
        next_row, next_column = self.corners[k + bool(ahead)]
        return row + ahead * (next_row > row), column + ahead * (next_column > column)


class Guide:
    """The best path, through some cells and straight between them, and in regions mode the other regions."""

    def __init__(self, cells: Iterable[Cell], weaker: Sequence[Piece] = ()) -> None:
        self.weaker = weaker
        self._corners: list[Cell] = []
        for cell in cells:
            self._corners += _stairs(self._corners[-1], cell) if self._corners else [cell]
        self._routes: dict[tuple[int, bool], Route] = {}
        self.solved: dict[Any, Any] = {}  # the kinds of piece that have been, with what they cost

    def route(self, target: Any) -> Route:
        """As it is seen in a table whose columns are this span: the table may be transposed, or reversed."""
        view = target.axis, target.backwards
        if view not in self._routes:
            corners = self._corners if target.axis == COLUMNS else [(b, a) for a, b in self._corners]
            self._routes[view] = Route([(-a, -b) for a, b in reversed(corners)] if target.backwards else corners)
        return self._routes[view]

    @staticmethod
    def across(query: Any, target: Any) -> "Guide":
        return Guide([(query.first, target.first), (query.stop, target.stop)])

    @staticmethod
    def border(cells: int, fields: int) -> Any:
        return _Border((cells, fields), np.int64)

    @staticmethod
    def letters(rows: int, columns: int) -> tuple[Any, Any]:
        return Span(rows, ROWS), Span(columns, COLUMNS)


class _Border(Sized):
    __slots__ = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """Shared memory sends what has changed, and real scores differ from one block to the next."""
        return np.full(self.shape, next(_handovers) % 2**31, dtype or self.dtype)


def _stairs(start: Cell, end: Cell) -> list[Cell]:
    """The corners after the start of a line that spreads its gaps evenly."""
    height, width = end[ROWS] - start[ROWS], end[COLUMNS] - start[COLUMNS]
    stairs = max(1, min(abs(height - width), height, width, _MOST_STAIRS))
    corners = [start]
    for stair in range(1, stairs + 1):
        row, column = start[ROWS] + height * stair // stairs, start[COLUMNS] + width * stair // stairs
        pairs = min(row - corners[-1][ROWS], column - corners[-1][COLUMNS])
        for corner in ((row - pairs, column - pairs), (row, column)):
            if corner != corners[-1]:
                corners.append(corner)
    return corners[1:]
