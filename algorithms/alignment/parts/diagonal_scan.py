"""Computing a table one anti-diagonal at a time, over ranks that each hold a stripe of its columns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, FREE, SKIP, End, Node, Piece
from scanwave.algorithms.alignment.kernels.binding import bind
from scanwave.algorithms.alignment.kernels.diagonals import LETTER, MARGIN, Stripe, advance
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.problem import Problem
from scanwave.algorithms.alignment.scoring import UNKNOWN
from scanwave.harness import PROC_NULL, Comm
from scanwave.harness.compiling.vectors import VECTOR_BYTES, aligned

_STATES = (BEST, ACROSS, DOWN, SKIP)


def as_rows(problem: Problem) -> tuple[str, int]:
    """The kind and the units of a cell, on a machine without a cost for it. These ratios are the highest measured."""
    return problem.work_kind("row"), 14 if problem.scoring.matrix_name else 4


class Course(NamedTuple):
    """One rank's part in a pass over a piece. Going `backwards`, rows and columns count from the piece's end."""

    piece: Piece
    columns: range
    left: int = PROC_NULL  # the ranks that have the columns before and after these
    right: int = PROC_NULL
    backwards: bool = False


class DiagonalScan:
    """`target` has the letter that leads to each of the course's columns. None leads to column 0."""

    _advance: Callable[[int], None]  # the kernel, on this stripe

    def __init__(self, comm: Comm, problem: Problem, course: Course, target: np.ndarray) -> None:
        self._comm, self._problem, self._course = comm, problem, course
        self._rows, self._columns = course.piece.height, course.columns
        lanes = np.dtype(np.int32 if problem.score_bound < 2**29 else np.int64)
        self._lowest = -(2 ** (8 * lanes.itemsize - 2))  # stands for all that lies outside the piece
        self._entering, self._leaving = np.full((2, LETTER + 1), self._lowest, lanes)
        self._working_set = min(len(course.columns), self._rows + 1) * ((problem.states + 2) * lanes.itemsize + 2)
        self._kind, units = (problem.work_kind("diagonal"), 1) if problem.prices_diagonals else as_rows(problem)
        self._units_a_cell = units * lanes.itemsize // 4
        self._lay_out(target)

    def cells_before(self, diagonal: int) -> int:
        """How many this stripe has on all earlier anti-diagonals: a triangle, less what sticks out of the stripe."""

        def triangle(side: int) -> int:
            return side * (side + 1) // 2 if side > 0 else 0

        side, width, height = diagonal - self._columns.start, len(self._columns), self._rows + 1
        return triangle(side) - triangle(side - width) - triangle(side - height) + triangle(side - width - height)

    def run(self, diagonals: range, letters: np.ndarray | None) -> None:
        """Each costs a shift to the right, of one cell and its letter. The head has `letters`, if these reach new rows.

        No stripe may begin or finish among them. Each is charged their mean, so that the turns are alike.
        """
        comm, course, columns = self._comm, self._course, self._columns
        if not columns.start <= diagonals.start <= columns.stop + self._rows:
            return
        left = course.left if diagonals.start <= columns.start + self._rows else PROC_NULL
        right = course.right if diagonals.start >= columns.stop else PROC_NULL
        cells = (self.cells_before(diagonals.stop) - self.cells_before(diagonals.start)) / len(diagonals)
        work = comm.work(self._kind, cells * self._units_a_cell, self._working_set)
        entering, leaving, advance, alone = self._entering, self._leaving, self._advance, left == right == PROC_NULL
        for step in comm.steps(len(diagonals)):
            if not alone:
                comm.Sendrecv(leaving, right, recvbuf=entering, source=left)
            with work:
                if letters is not None:
                    entering[LETTER] = letters.item(step)
                advance(diagonals.start + step)

    def end(self) -> End | None:
        """Of the ends that the mode allows, the best in this stripe, once the pass is complete."""
        piece = self._course.piece
        if self._problem.mode.ends is not Ends.AT_CORNER:
            return End(*self._stripe.peak.tolist())
        if piece.width not in self._columns:
            return None
        return End(int(self._leaving[BEST]), piece.height, piece.width)

    def cells(self, diagonal: int) -> np.ndarray:
        """Those of the anti-diagonal that was computed last, by column and then by BEST, ACROSS, DOWN and SKIP."""
        stripe, columns = self._stripe, self._columns_on(diagonal)
        places = slice(MARGIN + columns.start - stripe.first, MARGIN + columns.stop - stripe.first)
        states = stripe.bests[diagonal % 2], stripe.acrosses, stripe.downs, stripe.skips
        return np.stack([each[places] for each in states[: self._problem.states + 1]], axis=1)

    def crossing(self, diagonal: int, forward: np.ndarray, reverse: np.ndarray) -> tuple[int, Node] | None:
        """This stripe's best node on an anti-diagonal, after its score, given the `cells` of a pass from each end.

        Both passes have paid for a gap or a skip in which they meet, so one toll is returned.
        """
        if not len(forward):
            return None
        states, start = _STATES[: forward.shape[1]], self._course.piece.start
        totals = forward + reverse[::-1] + np.array([self._problem.toll(state) for state in states])
        place, index = divmod(int(totals.argmax()), len(states))
        column = self._columns_on(diagonal)[place]
        return int(totals[place, index]), Node(start.row + diagonal - column, start.column + column, states[index])

    def _columns_on(self, diagonal: int) -> range:
        first = max(self._columns.start, diagonal - self._rows)
        return range(first, max(first, min(self._columns.stop, diagonal + 1)))

    def _lay_out(self, target: np.ndarray) -> None:
        problem, scoring, mode, course = self._problem, self._problem.scoring, self._problem.mode, self._course
        like, places = self._entering[:0], MARGIN + len(self._columns)
        start = (course.piece.end if course.backwards else course.piece.start).state
        across, down, skip = (0 if state == start else -problem.toll(state) for state in _STATES[1:])

        codes = np.zeros(places, np.int8)
        codes[places - len(target) :] = target
        if not scoring.matrix_name:
            codes[codes == UNKNOWN] = -1  # which no query letter has
        self._entering[LETTER] = UNKNOWN

        def row(wanted: object = True) -> np.ndarray:
            """Vectors are counted from the last place, so it ends on a cache line."""
            spare = -places % (VECTOR_BYTES // like.itemsize)
            numbers = aligned(like, spare + places if wanted else 0)[spare:]
            numbers[:] = self._lowest
            return numbers

        self._stripe = Stripe(
            first=self._columns.start,
            width=len(self._columns),
            rows=self._rows,
            target=codes,
            letters=np.zeros(2 * places, np.int8),
            bests=(row(), row()),
            acrosses=row(),
            downs=row(),
            skips=row(mode.skips),
            scores=row(scoring.matrix_name),
            matrix=scoring.matrix,
            costs=(scoring.gap_open, scoring.gap_extend, scoring.block_penalty),
            origin=(across, down, skip),
            starts_on_row_0=start == FREE,
            floor=0 if start == FREE and mode.floors else self._lowest,
            ends_anywhere=mode.ends is Ends.ANYWHERE,
            entering=self._entering,
            leaving=self._leaving,
            peak=np.array([self._lowest, 0, 0]),
        )
        self._advance = bind(advance, self._stripe, 1)
