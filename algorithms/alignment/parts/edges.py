"""The first row and column of a piece, whose scores don't depend on any letter."""

import numpy as np

from scanwave.algorithms.alignment.graph import (
    ACROSS,
    BEST,
    DELETE,
    DOWN,
    FREE,
    GAP,
    INSERT,
    SKIP,
    SKIP_QUERY,
    SKIP_TARGET,
    Node,
)
from scanwave.algorithms.alignment.problem import Problem


class Edge:
    """The line that leaves a piece's start in the direction ACROSS or DOWN.

    A cell on it is reached by one gap, or else at a `flat` score: by a skip, or as a free start.
    """

    def __init__(self, problem: Problem, start: int, direction: int) -> None:
        self._problem, self._start, self._direction = problem, start, direction
        self._open, self._extend = problem.scoring.gap_open, problem.scoring.gap_extend
        self._opening = 0 if start == direction else self._open
        self.flat: int | None = None
        if problem.mode.skips:
            self.flat = 0 if start == SKIP else -problem.scoring.block_penalty
        elif start == FREE and (direction == ACROSS or problem.mode.floors):
            self.flat = 0

    def best(self, distance: int) -> int:
        by_gap = -self._opening - distance * self._extend if distance else 0
        return by_gap if self.flat is None else max(by_gap, self.flat)

    def cell(self, distance: int) -> list[int]:
        """BEST, the gap state that runs along the edge, and SKIP if there is one."""
        best = self.best(distance)
        along = max(-self._opening - distance * self._extend, best - self._open)
        return [best, along, self.flat or 0][: self._problem.states]

    def border(self, first: int, last: int) -> np.ndarray:
        """The cells from distance `first` to `last`, both included."""
        if self._problem.guide:
            return self._problem.guide.border(last - first + 1, self._problem.states)
        border = np.empty((last - first + 1, self._problem.states), np.int64)
        best = np.arange(-first, -last - 1, -1)  # and then in place, as new arrays are most of the time
        best *= self._extend
        best -= self._opening
        best[0] = self.best(first)
        border[:, BEST] = best if self.flat is None else np.maximum(best, self.flat, out=best)
        np.subtract(best, self._open, out=border[:, GAP])
        border[:, SKIP:] = self.flat or 0
        return border

    def moves(self, distance: int, state: int) -> bytes:
        """A best path from the start to a node on the edge."""
        gap, skip = (DELETE, SKIP_TARGET) if self._direction == ACROSS else (INSERT, SKIP_QUERY)
        if self.flat is not None:
            by_flat = self.flat - (self._open if state == self._direction else 0)
            if state == SKIP or by_flat >= -self._opening - distance * self._extend:
                return b"" if self._start == FREE else bytes([skip]) * distance
        return bytes([gap]) * distance


def moves_from_start(problem: Problem, start: int, node: Node) -> bytes:
    """The beginning of a path that has been traced back to its piece's first row or column, or to a FREE start."""
    if node.state == FREE:
        return b""
    return Edge(problem, start, DOWN if node.row else ACROSS).moves(node.row + node.column, node.state)
