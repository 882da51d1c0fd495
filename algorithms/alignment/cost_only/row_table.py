"""A stripe of a row, without its kernel. `RowScan` charges the work."""

from typing import Any

import numpy as np

from scanwave.algorithms.alignment.cost_only.spans import COLUMNS, ROWS
from scanwave.algorithms.alignment.graph import BEST
from scanwave.algorithms.alignment.kernels.rows.advance import Cell
from scanwave.algorithms.alignment.parts.row_table import RowTable


class GuidedRowTable(RowTable):
    """The last row scores 0 on the path, and less than any real cell elsewhere."""

    _first_row: int | None = None

    def advance(self, row: int, letter: int, best: int, gap: int, skip: int) -> Cell:
        self._first_row = letter - row
        return best, gap, skip

    def close(self, row: int, from_left: Cell) -> np.ndarray:
        route, origin = self._route, self._origin
        first_row = self._first_row
        if first_row is None:  # there are no rows, so the path runs along the only one
            first_row, _ = route.cell(route.reaches(COLUMNS, origin + self.cuts[-1]))
        steps = [route.leaves(COLUMNS, origin + cut) for cut in self.cuts[:-1]]
        pointers = np.array(
            [self.free if step < 0 else 4 * min(max(route.cell(step)[ROWS] - first_row, 0), row) for step in steps]
        )
        pointers &= self.free
        self.pointers = np.broadcast_to(pointers[:, None].astype(np.uint32), (len(pointers), 4 * (row + 1)))

        by_column = np.repeat(pointers, np.diff(self.cuts))
        entries = np.repeat(by_column[:, None] - (self.problem.score_bound << self.shift), self.problem.states, axis=1)
        enters, leaves = (route.cell(find(ROWS, first_row + row)) for find in (route.reaches, route.leaves))
        left = origin + self.cuts[0]
        on_path = slice(max(0, enters[COLUMNS] - left - 1), max(0, leaves[COLUMNS] - left))
        entries[on_path, BEST] = by_column[on_path]
        if 0 < (column := route.end[COLUMNS] - left) <= len(by_column):
            score = int(len(route.corners) > 1)  # enough to beat the other ends, which score nothing
            self.peak[:] = score, route.end[ROWS] - first_row, self.cuts[0] + column, by_column[column - 1]
        return entries

    def _lay_out(self, target: Any, start: int, kept_rows: int | None) -> None:
        assert self.problem.guide is not None
        self._route, self._origin = self.problem.guide.route(target), target.first - self.cuts[0]
