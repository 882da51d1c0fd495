"""One tile of cells, in the tile's own numbers (see `sweep.py`)."""

from typing import Any, NamedTuple

import numpy as np

from scanwave.algorithms.alignment.kernels.regions.cells import (
    EXACT,
    FIELDS,
    better,
    gap_state,
    less,
    load_cells,
    put_lane,
    shift_cell_in,
    store_cells,
)
from scanwave.algorithms.alignment.kernels.segments import active_lanes, codes_by_place, look_up, profile_of
from scanwave.harness.compiling.kernels import compiled
from scanwave.harness.compiling.vectors import (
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

COLUMN_BITS = 16  # of a START or an END

Candidate = tuple[Any, Any, Any]  # START, END, score


class RegionRules(NamedTuple):
    """A switch may be None, as for tiles."""

    match: int
    mismatch: int
    gain: int  # the most that a step can add to a score
    drop: int  # and the most that it can take away
    gap_open: int
    gap_extend: int
    rise: int
    fall: int
    by_matrix: np.ndarray | None
    affine: bool | None  # gaps have an opening cost, so a border holds a second cell: the gap state that crosses it


@compiled
def fill(
    rules: RegionRules, letters: tuple[np.ndarray, np.ndarray], rim: np.ndarray, age_bits: int, peak: np.ndarray
) -> list[Candidate]:
    """Turn the rim's top into the bottom and its left into the right, and return the regions that closed.

    `rim` is the corner, the top and then the left. `peak` is the best cell so far: its score, row, column and age.
    The width is a multiple of the lanes, or less than them.
    """
    query, target = letters
    like, lanes, height, width = rim, lane_count(rim), len(query), len(target)
    top, left = rim[1 : width + 1], rim[width + 1 :]
    length = -(-width // lanes)
    span, used, fields = length * lanes, width // length, rim.shape[1]
    table, codes = aligned(like, fields * span), codes_by_place(like, target)
    closings, closed = aligned(like, 3 * span), [(np.int64(0), np.int64(0), np.int64(0))][:0]
    profile = profile_of(rules.by_matrix, query, codes, 0)
    scores = profile[-1]
    table[:] = closings[:] = 0

    # Each step is a penalty on a key: it takes from the score, and adds the antidiagonals that it crosses to the age.
    match, mismatch = splat(like, (-rules.match << age_bits) - 2), splat(like, (-rules.mismatch << age_bits) - 2)
    gap_open, extend = splat(like, rules.gap_open << age_bits), splat(like, (rules.gap_extend << age_bits) - 1)
    rise, fall = splat(like, rules.rise - 1), splat(like, rules.fall - 1)
    zero, one, shift, oldest = splat(like, 0), splat(like, 1), splat(like, age_bits), splat(like, (1 << age_bits) - 1)
    first_columns = zero
    for k in range(lanes):
        first_columns = shift_in(first_columns, (lanes - 1 - k) * length)
    letter = zero
    best = across = zero, zero, zero, zero, zero
    beside = shift_cell_in(best, rim[0], 0)

    for step in range(height + used - 1):
        if step < used:
            for j in range(length):
                for field in range(fields):
                    table[(j * fields + field) * lanes + step] = top[step * length + j, field]
            best = load_cells(table, (span - lanes) * fields)

        i = min(step, height - 1)
        letter = shift_in(letter, query[i])
        diagonal, beside = beside, shift_cell_in(best, left[i], 0)
        across = shift_cell_in(across, left[i], FIELDS) if rules.affine is not None else beside
        if rules.by_matrix is not None:
            look_up(profile, letter)
        active = active_lanes(like, step, height, used)
        rows = splat(like, step + 1) - lane_numbers(like)
        here = (rows << splat(like, COLUMN_BITS)) + first_columns
        highest, any_closed = zero, False

        for at in range(0, span, lanes):
            here, place = here + one, at * fields
            above = load_cells(table, place)
            down = load_cells(table, place + FIELDS * lanes) if rules.affine is not None else above
            if rules.by_matrix is not None:
                pair = splat(like, -2) - (load(like, scores, at) << shift)
            else:
                pair = where(load(like, codes, at) == letter, match, mismatch)

            # On a full tie the horizontal arrow wins, then the vertical one, and last the diagonal.
            across, below = less(across, extend), less(down, extend)
            key, exact, high, start, end = better(across, better(below, less(diagonal, pair)))
            score = key >> shift
            if any_lane(high > rise):  # rare, so the next cell need not wait for what follows
                closing = active & (high > rise) & ((zero >= score) | (high - score > fall))
                store(closings, 3 * at, where(closing, high, zero))
                store(closings, 3 * at + lanes, start)
                store(closings, 3 * at + 2 * lanes, end)
                key, any_closed = where(closing, zero, key), any_closed or any_lane(closing)
            alive = key > oldest
            best = (
                where(alive, key, zero),
                where(exact > oldest, exact, zero),
                where(alive, maximum(high, score), zero),
                where(alive, start, here),
                where(score > high, here, end),  # which means nothing until HIGH is above 0
            )
            highest = maximum(highest, exact)

            if rules.affine is not None:
                opened = less(best, gap_open)
                across, below = gap_state(opened, across, alive), gap_state(opened, below, alive)
                store_cells(table, place + FIELDS * lanes, below)
            else:
                across = best
            store_cells(table, place, best)
            diagonal = above

        i = step - used + 1
        if i >= 0:
            put_lane(best, used - 1, left[i], 0)
            if rules.affine is not None:
                put_lane(across, used - 1, left[i], FIELDS)
        if any_closed:
            _note_closed(closed, closings)
        highest = where(active, highest >> shift, zero)
        if any_lane(highest >= splat(like, min(max(1, peak[0]), np.iinfo(like.dtype).max))):
            _note_peak(peak, highest, table, fields, step + 1, age_bits)

        k = step - height + 1
        if k >= 0:
            for j in range(length):
                for field in range(fields):
                    top[k * length + j, field] = table[(j * fields + field) * lanes + k]
    return closed


@compiled
def _note_closed(closed: list[Candidate], closings: np.ndarray) -> None:
    lanes = lane_count(closings)
    for at in range(0, len(closings), 3 * lanes):
        if any_lane(load(closings, closings, at) > splat(closings, 0)):
            for k in range(at, at + lanes):
                if closings[k]:
                    closed.append(
                        (np.int64(closings[k + lanes]), np.int64(closings[k + 2 * lanes]), np.int64(closings[k]))
                    )
                    closings[k] = 0


@compiled
def _note_peak(peak: np.ndarray, highs: Any, table: np.ndarray, fields: int, first_row: int, age_bits: int) -> None:
    """Let one step's highest cell replace `peak` if it scores more, or as much and comes earlier."""
    lanes, k, j = lane_count(table), 0, 0
    for other in range(lanes):
        if lane(highs, other) >= lane(highs, k):
            k = other
    keys, score = table[EXACT * lanes + k :: fields * lanes], lane(highs, k)
    while keys[j] >> age_bits != score:
        j += 1
    row, column = first_row - k, k * len(keys) + j + 1
    if (-score, row, column) < (-peak[0], peak[1], peak[2]):
        peak[0], peak[1], peak[2], peak[3] = score, row, column, keys[j] - (score << age_bits)
