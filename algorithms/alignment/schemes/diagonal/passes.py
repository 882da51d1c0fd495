"""Passes over a piece, in which a group's ranks share each anti-diagonal and never gather either sequence.

A rank keeps a stripe of the columns. The query's letters enter at the head, which has column 0, and travel to the
right with the cells of their rows. A reverse pass is a forward one over the piece turned by half a circle.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.alignment.graph import End, Node, Piece, better_end
from scanwave.algorithms.alignment.parts.diagonal_scan import Course
from scanwave.algorithms.alignment.parts.tables import tables
from scanwave.algorithms.alignment.problem import Problem, even_cuts
from scanwave.algorithms.alignment.schemes.spread import Spread, deliver
from scanwave.harness import MAX, PROC_NULL, Comm

_SHORTEST_LAP = 4096  # anti-diagonals
_STAIRS = 8


class Group(NamedTuple):
    """Ranks, and their shares of the letters of the piece that they work on."""

    comm: Comm
    problem: Problem
    query: Spread
    target: Spread


def best_end(group: Group, piece: Piece, backwards: bool = False) -> End:
    """In the pass's own rows and columns."""
    whole = _Pass(group, piece, _stripe(group, piece), backwards)
    whole.run_through(piece.height + piece.width)
    return group.comm.allreduce(whole.scan and whole.scan.end(), better_end)


def middle_node(group: Group, piece: Piece, middle: int) -> Node:
    """A node of a best path, on this anti-diagonal or the next: a pair of letters may step over one, but not both."""
    stripe, last, diagonals = _stripe(group, piece), piece.height + piece.width, (middle, middle + 1)
    forward, reverse = _Pass(group, piece, stripe, False), _Pass(group, piece, stripe, True)
    behind = {diagonal: forward.cells(diagonal) for diagonal in diagonals}
    ahead = {diagonal: reverse.cells(last - diagonal) for diagonal in diagonals[::-1]}
    found = [forward.scan.crossing(each, behind[each], ahead[each]) for each in diagonals] if forward.scan else []
    _, node = group.comm.allreduce(max(filter(None, found), default=()), MAX)
    return node


class _Stripe(NamedTuple):
    """Rank k has the piece's columns from `cuts[k]` up to `cuts[k + 1]`. Ranks beyond the columns have none."""

    cuts: list[int]
    letters: np.ndarray | None  # those on either side of each of its columns, as the two directions need


def _stripe(group: Group, piece: Piece) -> _Stripe:
    cuts, origin = even_cuts(piece.width + 1, min(group.comm.size, piece.width + 1)), piece.start.column
    stretches = [slice(origin + max(first - 1, 0), origin + min(stop, piece.width)) for first, stop in pairwise(cuts)]
    letters = deliver(group.comm, [(rank, group.target, stretch) for rank, stretch in enumerate(stretches)])
    return _Stripe(cuts, letters[0] if letters else None)


class _Pass:
    """Every rank of the group takes part, as any may hold query letters. Only one with columns has a `scan`."""

    def __init__(self, group: Group, piece: Piece, stripe: _Stripe, backwards: bool) -> None:
        self._comm, self._query, self._piece = group.comm, group.query, piece
        self._direction = -1 if backwards else 1
        self._done, self.scan = 0, None
        cuts = [piece.width + 1 - cut for cut in stripe.cuts[::-1]] if backwards else stripe.cuts
        ranks = range(len(cuts) - 1)[:: self._direction]
        self._head, self._changes = ranks[0], _changes(tuple(cuts), piece.height + 1)
        if stripe.letters is not None:
            place = ranks.index(group.comm.rank)
            left, right = (ranks[k] if 0 <= k < len(ranks) else PROC_NULL for k in (place - 1, place + 1))
            course = Course(piece, range(*cuts[place : place + 2]), left, right, backwards)
            letters = stripe.letters[:: self._direction][: len(course.columns) - (place == 0)]
            self.scan = tables(group.problem).diagonal_scan(group.comm, group.problem, course, letters)

    def cells(self, diagonal: int) -> np.ndarray:
        self.run_through(diagonal)
        return self.scan.cells(diagonal) if self.scan else np.empty(0)

    def run_through(self, diagonal: int) -> None:
        """In laps of about (m + n) / p anti-diagonals, before each of which the head is sent its letters."""
        comm, piece = self._comm, self._piece
        length = max(_SHORTEST_LAP, (piece.height + piece.width) // comm.size)
        for first in range(self._done, diagonal + 1, length):
            if first > self._done:
                comm.barrier()  # or letters and cells could pile up in the mailboxes of ranks that lag
            lap = range(first, min(first + length, diagonal + 1))
            first_row, letters = self._letters(lap)
            if self.scan is None:
                continue
            for run in self._runs(lap):
                begins_rows = 0 < run.start <= piece.height
                self.scan.run(run, letters[run.start - first_row :] if letters is not None and begins_rows else None)
        self._done = diagonal + 1

    def _letters(self, lap: range) -> tuple[int, np.ndarray | None]:
        """The first of the rows that begin in a lap, and on the head their letters. Row 0 has none."""
        start, end = self._piece
        first, stop = (min(max(row - 1, 0), self._piece.height) for row in (lap.start, lap.stop))
        rows = (start.row + first, start.row + stop) if self._direction > 0 else (end.row - stop, end.row - first)
        letters = deliver(self._comm, [(self._head, self._query, slice(*rows))])
        return first + 1, letters[0][:: self._direction] if letters else None

    def _runs(self, lap: range) -> Iterator[range]:
        changes = self._changes
        inside = changes[bisect_right(changes, lap.start) : bisect_left(changes, lap.stop)]
        return (range(*ends) for ends in pairwise([lap.start, *inside, lap.stop]))


@lru_cache(maxsize=16)
def _changes(cuts: tuple[int, ...], height: int) -> list[int]:
    """The anti-diagonals at which all ranks begin a new loop: 1, and where any stripe starts or stops sending.

    A loop is charged at an even pace. That is right while some rank has a full stripe, and so sets the pace. In a low
    table none has, so there the growing and shrinking shares are followed in stairs.
    """
    changes = [0]
    for first, stop in pairwise(sorted({1, *cuts, *(cut + height for cut in cuts)})):
        stairs = min(_STAIRS, stop - first, -(-_STAIRS * (stop - first) // height))
        changes += [first + cut for cut in even_cuts(stop - first, stairs)[1:]]
    return changes
