"""GenomeDSM's Smith-Waterman, in which each cell inherits the history of the path that it extends.

The layout is the tile kernel's: a lane for each segment of columns, each one row behind the last. A cell is five 64-bit
fields:

    KEY    the path's score << 32 | BORN - (row + column of START)
    START  the cell of its minimum, which is 0, as row << 32 | column
    HIGH   its maximum since, and END, that cell
    EXACT  as KEY, but of the best path of all

When a region closes, its path starts again from 0. Otherwise its score would take thousands of cells to wear off, and
hide the regions there. EXACT is never cut off like that, and so finds the true optimum.

The paper's counters and flag need no field. It breaks a tie by the larger 2 * matches + 2 * mismatches + gaps, which is
how many antidiagonals the path has crossed, so comparing keys applies its rule. The candidate flag is HIGH >= rise.
"""

from typing import Any, NamedTuple

import numpy as np

from scanwave.algorithms.alignment.kernels.tile import active_lanes, look_up
from scanwave.algorithms.alignment.kernels.vectors import (
    aligned,
    any_lane,
    lane,
    lane_count,
    lane_numbers,
    load,
    maximum,
    shift_in,
    splat,
    store,
    where,
)
from scanwave.algorithms.alignment.scoring import UNKNOWN
from scanwave.algorithms.compiling import compiled, inlined

KEY, EXACT, HIGH, START, END = range(5)
FIELDS = 5
BORN = 2**32 - 1
STRIP = 512  # columns whose cells stay in the first-level cache

Cells = tuple[Any, Any, Any, Any, Any]  # a vector for each field
Candidate = tuple[Any, Any, Any]  # START, END, score


class RegionRules(NamedTuple):
    """A switch is True or None, as for tiles."""

    matrix: np.ndarray
    match: int
    mismatch: int
    gap_open: int
    gap_extend: int
    rise: int
    fall: int
    by_matrix: bool | None
    affine: bool | None  # gaps have an opening cost, so a border holds a second cell: the gap state that crosses it


@compiled
def sweep(
    rules: RegionRules,
    letters: tuple[np.ndarray, np.ndarray],
    borders: tuple[np.ndarray, np.ndarray],
    origin: tuple[int, int],
    peak: np.ndarray,
) -> list[Candidate]:
    """Turn the top border into the bottom one and the left into the right, and return the regions that closed.

    `origin` is the borders' corner in the whole table. `peak` is the best cell so far: its EXACT, row and column.
    """
    query, target = letters
    top, left = borders
    lanes, closed = lane_count(peak), [(np.int64(0), np.int64(0), np.int64(0))][:0]
    top[0] = left[-1]
    j = 0
    while j < len(target):
        columns = min(len(target) - j, STRIP)
        if columns > lanes:
            columns -= columns % lanes
        corner, strip = left[0].copy(), top[j + 1 : j + columns + 1]
        left[0] = strip[-1]
        _fill(
            rules, (query, target[j : j + columns]), (strip, left[1:]), corner, (origin[0], origin[1] + j), peak, closed
        )
        j += columns
    return closed


@compiled
def _fill(
    rules: RegionRules,
    letters: tuple[np.ndarray, np.ndarray],
    borders: tuple[np.ndarray, np.ndarray],
    corner: np.ndarray,
    origin: tuple[int, int],
    peak: np.ndarray,
    closed: list[Candidate],
) -> None:
    query, target = letters
    top, left = borders
    like, lanes, height, width = peak, lane_count(peak), len(query), len(target)
    length = -(-width // lanes)
    span, used, fields = length * lanes, width // length, top.shape[1]
    table, codes, scores = aligned(like, fields * span), aligned(like, span), aligned(like, span)
    table[:] = codes[:] = scores[:] = 0
    for j in range(width):
        at = j % length * lanes
        codes[at + j // length] = target[j]
        for field in range(fields):
            table[at * fields + field * lanes + j // length] = top[j, field]

    match, mismatch = splat(like, rules.match << 32), splat(like, rules.mismatch << 32)
    gap_open, extend = splat(like, rules.gap_open << 32), splat(like, rules.gap_extend << 32)
    rise, fall = splat(like, rules.rise), splat(like, rules.fall)
    zero, one, half = splat(like, 0), splat(like, 1), splat(like, 32)
    first_columns = zero
    for k in range(lanes):
        first_columns = shift_in(first_columns, origin[1] + (lanes - 1 - k) * length)
    letter = zero
    best = across = _load(table, (span - lanes) * fields)
    beside = _shift_in(best, corner, 0)

    for step in range(height + used - 1):
        i = min(step, height - 1)
        letter = shift_in(letter, query[i] if query[i] != UNKNOWN else -1)
        diagonal, beside = beside, _shift_in(best, left[i], 0)
        across = _shift_in(across, left[i], FIELDS) if rules.affine is not None else beside
        if rules.by_matrix is not None:
            look_up(rules.matrix, query, target, step, length, scores)
        active = active_lanes(like, step, height, used)
        ramp = step < used - 1 or step >= height
        rows = splat(like, origin[0] + step + 1) - lane_numbers(like)
        here, born = (rows << half) + first_columns, splat(like, BORN) - rows - first_columns
        highest = zero

        for at in range(0, span, lanes):
            here, born, place = here + one, born - one, at * fields
            above = _load(table, place)
            down = _load(table, place + FIELDS * lanes) if rules.affine is not None else above
            if rules.by_matrix is not None:
                pair = load(like, scores, at) << half
            else:
                pair = where(load(like, codes, at) == letter, match, mismatch)

            # On a full tie the horizontal arrow wins, then the vertical one, and last the diagonal.
            across, below = _less(across, extend), _less(down, extend)
            key, exact, high, start, end = _better(across, _better(below, _less(diagonal, zero - pair)))
            score = key >> half
            closing = (high >= rise) & ((zero >= score) | (high - score >= fall))
            if any_lane(closing & active):
                _note_closed(closed, where(closing & active, high, zero), start, end, lanes)
            afresh = closing | (zero >= score)
            best = (
                where(afresh, born, key),
                where(exact >> half > zero, exact, born),
                where(afresh, zero, maximum(high, score)),
                where(afresh, here, start),
                where(afresh | (score > high), here, end),
            )
            highest = maximum(highest, exact >> half)

            if rules.affine is not None:
                opened = _less(best, gap_open)
                across, below = _gap_state(opened, across, afresh), _gap_state(opened, below, afresh)
                _store(table, place + FIELDS * lanes, _choose(active, below, down) if ramp else below)
            else:
                across = best
            if ramp:
                best = _choose(active, best, above)
            _store(table, place, best)
            diagonal = above

        i = step - used + 1
        if i >= 0:
            _put_lane(best, used - 1, left[i], 0)
            if rules.affine is not None:
                _put_lane(across, used - 1, left[i], FIELDS)
        if any_lane(active & (highest >= splat(like, max(1, peak[0] >> 32)))):
            _note_peak(peak, where(active, highest, zero), table, fields, (origin[0] + step + 1, origin[1] + 1))

    for j in range(width):
        for field in range(fields):
            top[j, field] = table[j % length * lanes * fields + field * lanes + j // length]


@compiled
def _note_closed(closed: list[Candidate], scores: Any, starts: Any, ends: Any, lanes: int) -> None:
    for k in range(lanes):
        if lane(scores, k):
            closed.append((lane(starts, k), lane(ends, k), lane(scores, k)))


@compiled
def _note_peak(peak: np.ndarray, highs: Any, table: np.ndarray, fields: int, first_cell: tuple[int, int]) -> None:
    """Let one step's highest cell replace `peak` if it scores more, or as much and comes earlier."""
    lanes, k = lane_count(peak), 0
    for other in range(lanes):
        if lane(highs, other) >= lane(highs, k):
            k = other
    keys = table[EXACT * lanes + k :: fields * lanes]
    j = np.argmax(keys >> 32)
    row, column = first_cell[0] - k, first_cell[1] + k * len(keys) + j
    if (-(keys[j] >> 32), row, column) < (-(peak[0] >> 32), peak[1], peak[2]):
        peak[0], peak[1], peak[2] = keys[j], row, column


@inlined
def _load(table: np.ndarray, at: int) -> Cells:
    step = lane_count(table)
    return (
        load(table, table, at),
        load(table, table, at + step),
        load(table, table, at + 2 * step),
        load(table, table, at + 3 * step),
        load(table, table, at + 4 * step),
    )


@inlined
def _store(table: np.ndarray, at: int, cells: Cells) -> None:
    for field in range(FIELDS):
        store(table, at + field * lane_count(table), cells[field])


@inlined
def _shift_in(cells: Cells, entry: np.ndarray, at: int) -> Cells:
    return (
        shift_in(cells[0], entry[at]),
        shift_in(cells[1], entry[at + 1]),
        shift_in(cells[2], entry[at + 2]),
        shift_in(cells[3], entry[at + 3]),
        shift_in(cells[4], entry[at + 4]),
    )


@inlined
def _put_lane(cells: Cells, k: int, entry: np.ndarray, at: int) -> None:
    for field in range(FIELDS):
        entry[at + field] = lane(cells[field], k)


@inlined
def _less(cells: Cells, penalty: Any) -> Cells:
    return cells[KEY] - penalty, cells[EXACT] - penalty, cells[2], cells[3], cells[4]


@inlined
def _choose(mask: Any, first: Cells, second: Cells) -> Cells:
    return (
        where(mask, first[0], second[0]),
        where(mask, first[1], second[1]),
        where(mask, first[2], second[2]),
        where(mask, first[3], second[3]),
        where(mask, first[4], second[4]),
    )


@inlined
def _better(preferred: Cells, other: Cells) -> Cells:
    key, _, high, start, end = _choose(preferred[KEY] >= other[KEY], preferred, other)
    return key, maximum(preferred[EXACT], other[EXACT]), high, start, end


@inlined
def _gap_state(opened: Cells, extended: Cells, afresh: Any) -> Cells:
    """A path that starts again leaves no gap running."""
    return _better(
        opened, (where(afresh, opened[KEY], extended[KEY]), extended[1], extended[2], extended[3], extended[4])
    )
