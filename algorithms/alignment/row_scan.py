"""Computing a table row by row over a group of ranks, with a parallel prefix on each row (Aluru and others)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from scanwave.algorithms.alignment.edges import Edge
from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, FREE, GAP, SKIP, End, better_end
from scanwave.algorithms.alignment.kernels.row import CLOSING, Stripe, advance
from scanwave.algorithms.alignment.kernels.vectors import VECTOR_BYTES, aligned
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.problem import Problem
from scanwave.harness import PROC_NULL, Comm


def pointer_bits(problem: Problem) -> int:
    return (4 * max(problem.rows, problem.columns) + 3).bit_length()


class RowScan:
    """One rank's stripe of a piece. Rows and columns count from the piece's start.

    `cuts` are the stripe's special columns, with its left border first. With `pointing`, every cell knows where its
    path left the special column before it, and the special columns' pointers are kept for `kept_rows` rows.
    """

    def __init__(
        self,
        comm: Comm,
        problem: Problem,
        target: np.ndarray,
        cuts: list[int],
        start: int,
        *,
        pointing: bool = False,
        kept_rows: int | None = None,
        locating: bool = False,
    ) -> None:
        self.comm, self.problem, self.cuts = comm, problem, cuts
        self.shift = pointer_bits(problem) if pointing else 0
        self.free = (1 << self.shift) - 1  # the pointer of a path that starts after the special column
        self.rows_done = 0
        self._kind = problem.work_kind("pointer_row" if pointing else "row")
        self._side = Edge(problem, start, DOWN)
        self._stripe = self._lay_out(target, start, kept_rows, locating)
        self.pointers = self._stripe.pointers
        best, across, *skip = Edge(problem, start, ACROSS).cell(cuts[0])
        self._from_left = best, across + cuts[0] * problem.scoring.gap_extend, sum(skip)

    def feed(self, query: np.ndarray) -> None:
        """Compute the rows of these letters. Each costs a shift to the right, and one prefix or, with skips, two."""
        comm, stripe, width = self.comm, self._stripe, self.cuts[-1] - self.cuts[0]
        working_set = stripe.table[: self.problem.states].nbytes + stripe.profile.nbytes
        left = comm.rank - 1 if comm.rank else PROC_NULL
        right = comm.rank + 1 if comm.rank + 1 < comm.size else PROC_NULL
        for step in comm.steps(len(query)):
            with comm.work(self._kind, width, working_set):
                best, gap, skip = advance(stripe, self.rows_done, query.item(step), *self._from_left)
            self.rows_done += 1
            if comm.rank == 0:
                edge = self._side.best(self.rows_done)
                self._from_left = edge, edge - stripe.gap_open, self._from_left[SKIP]
                gap = max(gap, edge - stripe.gap_open)
            if comm.size > 1:
                best = comm.sendrecv(best, right, source=left)
                skip = comm.exscan(skip, max) if stripe.skips else 0
                gap = comm.exscan(gap, max)
                if comm.rank > 0:
                    self._from_left = best, gap, skip

    def close(self) -> np.ndarray:
        """Finish the last row, and return it without its left border. Each entry is `score << shift | pointer`."""
        stripe = self._stripe
        advance(stripe, self.rows_done, CLOSING, *self._from_left)
        row = np.empty((self.cuts[-1] - self.cuts[0], self.problem.states), np.int64)
        for (left, right), (first, stop) in self._parts(stripe.places):
            for state, scores in enumerate(stripe.table[: self.problem.states, first:stop]):
                row[left:right, state] = scores.reshape(-1, self._lanes).T.reshape(-1)[: right - left]
        return row

    def end(self, ends: Ends, state: int = BEST) -> tuple[End, int]:
        """Finish, and agree with the group on the best end. Its pointer is right on the rank that holds its column."""
        row = self.close()
        mine, pointer = None, self.free
        if ends is Ends.ANYWHERE:
            *cell, pointer = self._stripe.peak.tolist()
            mine = End(*cell)
        elif ends is Ends.ON_LAST_ROW or self.comm.rank == self.comm.size - 1:
            at = int((row[:, BEST] >> self.shift).argmax()) if ends is Ends.ON_LAST_ROW else len(row) - 1
            entry = int(self._stripe.last_cell[ACROSS] if state == ACROSS else row[at, GAP if state == DOWN else state])
            mine, pointer = End(entry >> self.shift, self.rows_done, self.cuts[0] + at + 1), entry & self.free
        return self.comm.allreduce(mine, better_end), pointer

    def _parts(self, places: np.ndarray) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
        """Each part's columns within the stripe, and its places in the table."""
        return zip(pairwise(cut - self.cuts[0] for cut in self.cuts), pairwise(places), strict=True)

    def _lay_out(self, target: np.ndarray, start: int, kept_rows: int | None, locating: bool) -> Stripe:
        scoring, mode, cuts = self.problem.scoring, self.problem.mode, np.array(self.cuts)
        narrow = not self.shift and self.problem.score_bound < 2**29
        like, lowest = (np.empty(0, np.int32), -(2**30)) if narrow else (np.empty(0, np.int64), -(2**62))
        lanes = self._lanes = VECTOR_BYTES // like.itemsize
        places = np.concatenate([[0], np.cumsum(-(-np.diff(cuts) // lanes) * lanes)])

        small = max(scoring.gain, scoring.loss) < 128
        profile = np.zeros((len(scoring.matrix), places[-1]), np.int8 if small else np.int64)
        for (left, right), (first, stop) in self._parts(places):
            scores = np.zeros((len(profile), stop - first), profile.dtype)
            scores[:, : right - left] = scoring.matrix.astype(profile.dtype)[:, target[left:right]]
            profile[:, first:stop] = scores.reshape(len(profile), lanes, -1).swapaxes(1, 2).reshape(len(profile), -1)

        # Row 0 is finished like any other, from the left; its cells hold nothing of their own but a free start.
        table = aligned(like, 3 * int(places[-1] + lanes * (len(cuts) - 1))).reshape(3, -1)
        table[:] = lowest
        if start == FREE:
            table[BEST, : places[-1]] = self.free
        floors, skips, tracks = mode.switches(start, locating)
        return Stripe(
            table=table,
            profile=profile,
            cuts=cuts,
            places=places,
            last_cell=np.zeros(3, np.int64),
            pointers=np.empty((0, 0) if kept_rows is None else (len(cuts) - 1, 4 * (kept_rows + 1)), np.uint32),
            peak=np.zeros(4, np.int64),
            shift=self.shift,
            gap_open=scoring.gap_open,
            gap_extend=scoring.gap_extend,
            block_penalty=scoring.block_penalty,
            floor=self.free if start == FREE else lowest,
            lowest=lowest,
            floors=floors,
            skips=skips,
            tracks=tracks,
        )
