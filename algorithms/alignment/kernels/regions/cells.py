"""A cell's five fields, and vectors of cells.

    KEY    the path's score << 32 | its age, which is BORN - (row + column of START)
    START  the cell of its minimum, which is 0, as row << 32 | column
    HIGH   its maximum since, and END, that cell
    EXACT  as KEY, but of the best path of all

When a region closes, its path starts again from 0. Otherwise its score would take thousands of cells to wear off, and
hide the regions there. EXACT is never cut off like that, and so finds the true optimum.

The paper's counters and flag need no field. It breaks a tie by the larger 2 * matches + 2 * mismatches + gaps, which is
how many antidiagonals the path has crossed, so comparing keys applies its rule. The candidate flag is HIGH >= rise.
"""

from typing import Any

import numpy as np

from scanwave.harness.compiling.kernels import inlined
from scanwave.harness.compiling.vectors import lane, lane_count, load, maximum, shift_in, store, where

KEY, EXACT, HIGH, START, END = range(5)
FIELDS = 5
BORN = 2**32 - 1

Cells = tuple[Any, Any, Any, Any, Any]  # a vector for each field


@inlined
def load_cells(table: np.ndarray, at: int) -> Cells:
    step = lane_count(table)
    return (
        load(table, table, at),
        load(table, table, at + step),
        load(table, table, at + 2 * step),
        load(table, table, at + 3 * step),
        load(table, table, at + 4 * step),
    )


@inlined
def store_cells(table: np.ndarray, at: int, cells: Cells) -> None:
    for field in range(FIELDS):
        store(table, at + field * lane_count(table), cells[field])


@inlined
def shift_cell_in(cells: Cells, entry: np.ndarray, at: int) -> Cells:
    return (
        shift_in(cells[0], entry[at]),
        shift_in(cells[1], entry[at + 1]),
        shift_in(cells[2], entry[at + 2]),
        shift_in(cells[3], entry[at + 3]),
        shift_in(cells[4], entry[at + 4]),
    )


@inlined
def put_lane(cells: Cells, k: int, entry: np.ndarray, at: int) -> None:
    for field in range(FIELDS):
        entry[at + field] = lane(cells[field], k)


@inlined
def less(cells: Cells, penalty: Any) -> Cells:
    return cells[KEY] - penalty, cells[EXACT] - penalty, cells[2], cells[3], cells[4]


@inlined
def better(preferred: Cells, other: Cells) -> Cells:
    beaten = other[KEY] > preferred[KEY]
    return (
        maximum(preferred[KEY], other[KEY]),
        maximum(preferred[EXACT], other[EXACT]),
        where(beaten, other[HIGH], preferred[HIGH]),
        where(beaten, other[START], preferred[START]),
        where(beaten, other[END], preferred[END]),
    )


@inlined
def gap_state(opened: Cells, extended: Cells, alive: Any) -> Cells:
    """A path that starts again leaves no gap running."""
    return better(
        opened, (where(alive, extended[KEY], opened[KEY]), extended[1], extended[2], extended[3], extended[4])
    )
