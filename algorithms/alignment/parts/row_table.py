"""One rank's stripe of a row, laid out for the row kernel."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, FREE
from scanwave.algorithms.alignment.kernels.binding import bind
from scanwave.algorithms.alignment.kernels.rows.advance import CLOSING, Cell, advance
from scanwave.algorithms.alignment.kernels.rows.rules import row_rules
from scanwave.algorithms.alignment.kernels.rows.stripe import Stripe
from scanwave.algorithms.alignment.parts.edges import Edge
from scanwave.algorithms.alignment.problem import Problem
from scanwave.harness.compiling.vectors import VECTOR_BYTES, aligned

_PAGE, _STAGGER = 4096, 21 * 64  # bytes; whole cache lines, and about a third of a page


class RowTable:
    """The arguments are `RowScan`'s. `pointers`, `peak` and `last_cell` are complete once it is closed."""

    advance: Callable[[int, int, int, int, int], Cell]  # the kernel, on this stripe

    def __init__(
        self,
        problem: Problem,
        target: np.ndarray,
        cuts: list[int],
        start: int,
        pointing: bool,
        kept_rows: int | None,
        locating: bool,
    ) -> None:
        self.problem, self.cuts = problem, cuts
        self.rules = row_rules(problem, start, pointing, locating)
        self.shift = self.rules.shift
        self.free = (1 << self.shift) - 1  # the pointer of a path that starts after the special column
        self.peak, self.last_cell = np.zeros(4, np.int64), np.zeros(3, np.int64)
        self.working_set = (cuts[-1] - cuts[0]) * _plain_column_bytes(problem, pointing)
        self._lay_out(target, start, kept_rows)

    def close(self, row: int, from_left: Cell) -> np.ndarray:
        """Finish the last row, and return it without its left border. Each entry is `score << shift | pointer`."""
        self.advance(row, CLOSING, *from_left)
        stripe, lanes = self._stripe, self._stripe.bases.shape[1]
        columns, real = _columns_by_place(self.cuts, lanes)
        bases = np.repeat(stripe.bases, np.diff(stripe.places) // lanes, axis=0).ravel()
        bases -= (row + columns) * self.rules.tilt
        entries = np.empty((self.cuts[-1] - self.cuts[0], self.problem.states), np.int64)
        for state, numbers in enumerate(stripe.table[:, : len(columns)]):
            entries[columns[real] - self.cuts[0] - 1, state] = (numbers + (bases << self.shift))[real]
        return entries

    def _lay_out(self, target: np.ndarray, start: int, kept_rows: int | None) -> None:
        rules, cuts, states = self.rules, self.cuts, self.problem.states
        like, lanes = np.empty(0, f"i{rules.lane_bytes}"), VECTOR_BYTES // rules.lane_bytes
        columns, real = _columns_by_place(cuts, lanes)
        chunks, places = _chunks(cuts, lanes, rules.side)

        scores = self.problem.scoring.matrix + 2 * rules.tilt
        scores = scores.astype(np.int8 if abs(scores).max() < 128 else like.dtype)
        profile = scores.take(target[np.where(real, columns - cuts[0] - 1, 0)], axis=1)
        profile[:, ~real] = 0

        # Row 0 is finished like any other, from the left. Until then its cells have their scores and the pointer 0,
        # which loses every tie, or else that of a free start. The other states are what it costs to enter them.
        edge = Edge(self.problem, start, ACROSS).border(cuts[0], int(columns.max()))[:, BEST]
        by_vector = (edge[columns - cuts[0]] + columns * rules.tilt).reshape(-1, lanes)
        bases = by_vector[places[:-1] // lanes]
        tolls = np.array([[0], [rules.gap_open], [rules.block_penalty]]) << self.shift
        pointer = self.free if start == FREE else 0
        last_vectors = by_vector[places[chunks[1:]] // lanes - 1]
        by_vector -= np.repeat(bases, np.diff(places) // lanes, axis=0)
        table = aligned(like, states * _staggered(len(columns), like.itemsize)).reshape(states, -1)
        table[:, : len(columns)] = (by_vector.ravel() << self.shift | pointer) - tolls[:states]

        self.pointers = np.empty((0, 0) if kept_rows is None else (len(cuts) - 1, 4 * (kept_rows + 1)), np.uint32)
        self._stripe = Stripe(
            rules=rules,
            cuts=np.array(cuts),
            chunks=chunks,
            places=places,
            profile=profile,
            table=table,
            totals=(last_vectors[:, None] << self.shift | pointer) - tolls,
            bases=bases,
            floors=np.zeros(bases.shape, like.dtype),
            highs=np.zeros(bases.shape, like.dtype),
            last_cell=self.last_cell,
            pointers=self.pointers,
            peak=self.peak,
        )
        self.advance = bind(advance, self._stripe, 5)


def _plain_column_bytes(problem: Problem, pointing: bool) -> int:
    """What a column takes in whole scores, with whole pointers.

    Machine files give footprints and slowdowns in terms of this, so it does not follow the kernel's choice of lanes.
    """
    scoring = problem.scoring
    state = 8 if pointing or problem.score_bound >= 2**29 else 4
    return problem.states * state + len(scoring.matrix) * (1 if max(scoring.gain, scoring.loss) < 128 else 8)


def _columns_by_place(cuts: list[int], lanes: int) -> tuple[np.ndarray, np.ndarray]:
    """Each place's column, and whether it is the part's own, and not padding."""
    parts = [
        np.arange(left + 1, right + 1 + (left - right) % lanes).reshape(lanes, -1).T.ravel()
        for left, right in pairwise(cuts)
    ]
    columns = np.concatenate(parts)
    return columns, columns <= np.repeat(cuts[1:], [len(part) for part in parts])


def _chunks(cuts: list[int], lanes: int, side: int) -> tuple[np.ndarray, np.ndarray]:
    """A `Stripe`'s `chunks` and `places`. One chunk ends with each part's last column, for the kernel to read it."""
    chunks, places = [0], [0]
    for left, right in pairwise(cuts):
        length, origin = -(-(right - left) // lanes), places[-1]
        stops = {*range(side, length, side), (right - left - 1) % length + 1, length}
        places += [origin + stop * lanes for stop in sorted(stops)]
        chunks.append(len(places) - 1)
    return np.array(chunks), np.array(places)


def _staggered(length: int, itemsize: int) -> int:
    """A length that sets the table's rows at different places in their pages.

    A load waits for a recent store to the same place in any page, which slows stripes of 2^k columns by over a third.
    """
    size = length * itemsize
    return length if size < _PAGE else (size + (_STAGGER - size) % _PAGE) // itemsize
