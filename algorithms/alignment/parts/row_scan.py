"""Computing a table row by row over a group of ranks, with a parallel prefix on each row (Aluru and others)."""

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, GAP, End, better_end
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.parts.edges import Edge
from scanwave.algorithms.alignment.parts.tables import tables
from scanwave.algorithms.alignment.problem import Problem
from scanwave.harness import PROC_NULL, Comm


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
        self._table = tables(problem).row_table(problem, target, cuts, start, pointing, kept_rows, locating)
        self.shift, self.free = self._table.shift, self._table.free
        self.rows_done = 0
        self._kind = problem.work_kind("pointer_row" if pointing else "row")
        self._side = Edge(problem, start, DOWN)
        best, across, *skip = Edge(problem, start, ACROSS).cell(cuts[0])
        self._from_left = best, across + cuts[0] * problem.scoring.gap_extend, sum(skip)

    @property
    def pointers(self) -> np.ndarray:
        """By the part of the stripe, and then by the pointer to a node on its right border."""
        return self._table.pointers

    def feed(self, query: np.ndarray) -> None:
        """Compute the rows of these letters. Each costs a shift to the right, and one prefix or, with skips, two."""
        comm, table, width = self.comm, self._table, self.cuts[-1] - self.cuts[0]
        gap_open, skips = self.problem.scoring.gap_open, self.problem.mode.skips
        is_first, alone, first_row = comm.rank == 0, comm.size == 1, self.rows_done
        left = PROC_NULL if is_first else comm.rank - 1
        right = comm.rank + 1 if comm.rank + 1 < comm.size else PROC_NULL
        # Slower variants of the kernel share its kind of work. A machine that tells them apart does so by `edge`.
        work = comm.work(self._kind, width, table.working_set, width * (table.rules.effort - 1))
        advance, letter, side = table.advance, query.item, self._side.best
        shift, prefix = comm.prepare_sendrecv(right, left), comm.prepare_exscan(max)
        best_in, gap_in, skip_in = self._from_left
        for step in comm.steps(len(query)):
            with work:
                best, gap, skip = advance(first_row + step, letter(step), best_in, gap_in, skip_in)
            if is_first:
                best_in = side(first_row + step + 1)
                gap_in = best_in - gap_open
                gap = gap if gap > gap_in else gap_in
            if not alone:
                best = shift(best)
                skip = prefix(skip) if skips else 0
                gap = prefix(gap)
                if not is_first:
                    best_in, gap_in, skip_in = best, gap, skip
        self.rows_done += len(query)
        self._from_left = best_in, gap_in, skip_in

    def close(self) -> np.ndarray:
        return self._table.close(self.rows_done, self._from_left)

    def end(self, ends: Ends, state: int = BEST) -> tuple[End, int]:
        """Finish, and agree with the group on the best end. Its pointer is right on the rank that holds its column."""
        row = self.close()
        mine, pointer = None, self.free
        if ends is Ends.ANYWHERE:
            *cell, pointer = self._table.peak.tolist()
            mine = End(*cell)
        elif ends is Ends.ON_LAST_ROW or self.comm.rank == self.comm.size - 1:
            at = int((row[:, BEST] >> self.shift).argmax()) if ends is Ends.ON_LAST_ROW else len(row) - 1
            entry = int(self._table.last_cell[ACROSS] if state == ACROSS else row[at, GAP if state == DOWN else state])
            mine, pointer = End(entry >> self.shift, self.rows_done, self.cuts[0] + at + 1), entry & self.free
        return self.comm.allreduce(mine, better_end), pointer
