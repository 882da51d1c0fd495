"""Pieces that are alike cost alike, and along a straight path thousands are. So each kind is solved only once."""

from collections.abc import Callable, Hashable
from contextlib import nullcontext
from typing import Any

from scanwave.algorithms.alignment.cost_only.guide import Route
from scanwave.algorithms.alignment.cost_only.spans import COLUMNS, ROWS
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.harness import Comm

Solver = Callable[[Any, Problem, Pair, int, int], tuple[int, bytes]]

_MOST_KEPT = 4096


class _Bill(list[tuple[Any, ...]]):
    """Stands for a `Comm`, and notes the work that is charged to it."""

    def work(self, *details: Any) -> Any:
        self.append(details)
        return nullcontext()


def solve_once(solve: Solver, comm: Comm, problem: Problem, pair: Pair, start: int, end: int) -> tuple[int, bytes]:
    """`solve`, for a piece whose path starts at its first cell."""
    assert problem.guide is not None
    solved, kind = problem.guide.solved, (problem, start, end, _course(problem.guide.route(pair.target), *pair))
    if (found := solved.get(kind)) is None:
        bill = _Bill()
        score, moves = solve(bill, problem, pair, start, end)
        found = bill, score, bytearray(moves)  # each caller gets bytes of its own, or a pickle would hold them once
        if len(solved) < _MOST_KEPT:
            solved[kind] = found
    for details in found[0]:
        with comm.work(*details):
            pass
    return found[1], bytes(found[2])


def _course(route: Route, query: Any, target: Any) -> Hashable:
    """The piece's size, and the path's moves from where it first meets one of its sides to where it last does."""
    sides = (ROWS, query.first), (COLUMNS, target.first), (ROWS, query.stop), (COLUMNS, target.stop)
    steps = [find(*side) for side in sides for find in (route.reaches, route.leaves)]
    first = max(0, min(steps))
    row, column = route.cell(first)
    place = row - query.first, column - target.first, len(query), len(target)
    return place, tuple(step - first for step in steps), route.moves[first : max(steps)]
