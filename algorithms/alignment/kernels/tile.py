"""The tile kernel: from a rectangle's top and left borders to its bottom and right ones.

Each lane owns a segment of adjacent columns and runs one row behind the lane before it, so no lane waits for another.
Scores are kept relative to the tile's corner, which lets narrow lanes stay exact however large the scores grow.
"""

from typing import Any, NamedTuple

import numpy as np

from scanwave.algorithms.alignment.graph import BEST, GAP, SKIP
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


class TileRules(NamedTuple):
    """A switch is True or None. That is a difference of type, so each combination compiles to its own code."""

    lanes: np.ndarray  # empty: it carries the lanes' type
    side: int  # the longest side of a tile whose scores are sure to fit the lanes
    reach: int  # how far from the tile's base a score can be
    rise: int  # the base, less the corner
    matrix: np.ndarray  # [query letter, target letter]
    match: int
    mismatch: int
    gap_open: int
    gap_extend: int
    block_penalty: int
    floor: int  # no cell scores less
    by_matrix: bool | None  # match and mismatch don't describe the matrix
    floors: bool | None
    skips: bool | None
    tracks: bool | None  # note the best cell


@compiled
def sweep(
    rules: TileRules,
    letters: tuple[np.ndarray, np.ndarray],
    borders: tuple[np.ndarray, np.ndarray],
    first_row: int,
    peak: np.ndarray,
    kept: np.ndarray,
    keep_every: int,
) -> None:
    """Turn the top border into the bottom one, and the left into the right, in place, for a band of any size.

    Cell 0 of a border is its corner, of which only BEST counts. `peak` is the best (score, row, column) so far.
    `kept[k]`, where there is one, gets this band's part of column `k * keep_every`.
    """
    query, target = letters
    top, left = borders
    height, width, lanes = len(query), len(target), lane_count(rules.lanes)
    table = aligned(rules.lanes, 4 * min(width + lanes, rules.side))
    top[0, BEST] = left[height, BEST]
    j = 0
    while j < width:
        if j % keep_every == 0 and j // keep_every < len(kept):
            _keep(left, kept[j // keep_every], first_row)
        columns = min(width - j, rules.side, keep_every - j % keep_every)
        if columns > lanes:  # whole segments only, so that the right border falls at the end of one
            columns -= columns % lanes
        corner, left[0, BEST] = left[0, BEST], top[j + columns, BEST]
        for i in range(0, height, rules.side):
            rows = min(height - i, rules.side)
            next_corner = left[i + rows, BEST]
            tile_letters = query[i : i + rows], target[j : j + columns]
            tile_borders = top[j + 1 : j + columns + 1], left[i + 1 : i + rows + 1]
            _fill(rules, tile_letters, tile_borders, corner, table, np.int64(0), peak, (first_row + i, np.int64(j)))
            corner = next_corner
        j += columns


@compiled
def _keep(left: np.ndarray, column: np.ndarray, first_row: int) -> None:
    column[first_row, BEST] = left[0, BEST]
    for i in range(1, len(left)):
        for state in range(left.shape[1]):
            column[first_row + i, state] = left[i, state]


@compiled
def fill_and_keep(
    rules: TileRules, query: np.ndarray, target: np.ndarray, top: np.ndarray, left: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int, int]:
    """All of one tile's BEST scores: that of cell (i, j) is `base + table[places[j] + i * span]`."""
    height, width, lanes = len(query), len(target), lane_count(rules.lanes)
    length = -(-width // lanes)
    span, corner = length * lanes, left[0, BEST]
    table = aligned(rules.lanes, (height + lanes + 4) * span)
    unbeatable = np.full(3, np.iinfo(np.int64).max // 2)
    borders, origin = (top[1:].copy(), left[1:].copy()), (np.int64(0), np.int64(0))
    _fill(rules, (query, target), borders, corner, table, span, unbeatable, origin)
    places = np.zeros(width + 1, np.int64)
    for j in range(width):
        places[j + 1] = (3 + j // length) * span + j % length * lanes + j // length
    return table, places, span, corner + rules.rise


@compiled
def _fill(
    rules: TileRules,
    letters: tuple[np.ndarray, np.ndarray],
    borders: tuple[np.ndarray, np.ndarray],
    corner: int,
    table: np.ndarray,
    stride: int,
    peak: np.ndarray,
    origin: tuple[int, int],
) -> None:
    """One tile; its borders lack the corner. Each step writes BEST `stride` further on: 0 keeps one row."""
    query, target = letters
    top, left = borders
    like, lanes = rules.lanes, lane_count(rules.lanes)
    height, width, extend, base = len(query), len(target), rules.gap_extend, corner + rules.rise
    length = -(-width // lanes)
    span, used = length * lanes, -(-width // length)
    codes, downs, skips, bests = table[:span], table[span : 2 * span], table[2 * span : 3 * span], table[3 * span :]
    scores, highs = aligned(like, span), aligned(like, lanes)

    # Gap states are held as they will be on arrival in the next cell, with that cell's extension already paid.
    table[: 4 * span] = 0
    for k in range(used):
        for j in range(k * length, min(width, (k + 1) * length)):
            at = (j - k * length) * lanes + k
            codes[at], bests[at], downs[at] = target[j], top[j, BEST] - base, top[j, GAP] - extend - base
            if rules.skips is not None:
                skips[at] = top[j, SKIP] - base

    match, mismatch = splat(like, rules.match), splat(like, rules.mismatch)
    gap_first, gap_next = splat(like, rules.gap_open + extend), splat(like, extend)
    join, lowest = splat(like, rules.block_penalty), splat(like, -rules.reach)
    floor = splat(like, max(rules.floor - base, -rules.reach))
    letter = across = skip = splat(like, 0)
    best = load(like, bests, span - lanes)
    beside = shift_in(best, corner - base)

    for step in range(height + used - 1):
        i = min(step, height - 1)
        letter = shift_in(letter, query[i] if query[i] != UNKNOWN else -1)
        diagonal, beside = beside, shift_in(best, left[i, BEST] - base)
        across = shift_in(across, left[i, GAP] - extend - base)
        if rules.skips is not None:
            skip = shift_in(skip, left[i, SKIP] - base)
        if rules.by_matrix is not None:
            look_up(rules.matrix, query, target, step, length, scores)
        active = active_lanes(like, step, height, used)
        ramp = step < used - 1 or step >= height  # some lanes have yet to start, or have finished
        old, new = step * stride, (step + 1) * stride
        highest = lowest

        # best[i, j]     = max(best[i-1, j-1] + score, down[i, j], across[i, j], skip[i, j])
        # across[i, j+1] = max(across[i, j], best[i, j] - open) - extend, and down[i+1, j] likewise
        # skip[i, j]     = max(skip[i-1, j], skip[i, j-1], best[i, j] - penalty)
        for at in range(0, span, lanes):
            above, down = load(like, bests, old + at), load(like, downs, at)
            if rules.by_matrix is not None:
                best = maximum(diagonal + load(like, scores, at), down)
            else:
                best = maximum(diagonal + where(load(like, codes, at) == letter, match, mismatch), down)
            if rules.floors is not None:
                best = maximum(best, floor)
            if rules.tracks is not None:
                highest = maximum(highest, best)
            if rules.skips is not None:
                skip_above = load(like, skips, at)
                skip = maximum(skip, maximum(skip_above, best - join))
                best = maximum(best, skip)
                store(skips, at, where(active, skip, skip_above) if ramp else skip)
            best = maximum(best, across)
            opened = best - gap_first
            across = maximum(across - gap_next, opened)
            below = maximum(down - gap_next, opened)
            if ramp:
                best, below = where(active, best, above), where(active, below, down)
            store(bests, new + at, best)
            store(downs, at, below)
            diagonal = above

        i = step - used + 1
        if i >= 0:
            left[i, BEST], left[i, GAP] = lane(best, used - 1) + base, lane(across, used - 1) + extend + base
            if rules.skips is not None:
                left[i, SKIP] = lane(skip, used - 1) + base
        if rules.tracks is not None:
            needed = max(max(peak[0], 1) - base, -rules.reach)
            if needed <= rules.reach and any_lane(active & (highest >= splat(like, needed))):
                store(highs, 0, where(active, highest, lowest))
                _note_peak(peak, highs, bests[new : new + span], base, origin[0] + step, origin[1])

    for k in range(used):
        for j in range(k * length, min(width, (k + 1) * length)):
            at = (j - k * length) * lanes + k
            top[j, BEST], top[j, GAP] = bests[at] + base, downs[at] + extend + base
            if rules.skips is not None:
                top[j, SKIP] = skips[at] + base


@inlined
def active_lanes(like: np.ndarray, step: int, height: int, used: int) -> Any:
    """Lane k is on row `step - k`, if it has columns and there is such a row."""
    numbers = lane_numbers(like)
    return (splat(like, min(step, used - 1)) >= numbers) & (numbers >= splat(like, step - height + 1))


@compiled
def look_up(
    matrix: np.ndarray, query: np.ndarray, target: np.ndarray, step: int, length: int, scores: np.ndarray
) -> None:
    """The letters' scores for one step, in which lane k is on row `step - k`."""
    lanes = lane_count(scores)
    for k in range(max(0, step - len(query) + 1), min(lanes, step + 1)):
        row, segment = matrix[query[step - k]], target[k * length : (k + 1) * length]
        for j in range(len(segment)):
            scores[j * lanes + k] = row[segment[j]]


@compiled
def _note_peak(peak: np.ndarray, highs: np.ndarray, bests: np.ndarray, base: int, row: int, column: int) -> None:
    """Let one step's highest cell replace `peak` if it scores more, or as much and comes earlier."""
    lanes = len(highs)
    k = lanes - 1 - np.argmax(highs[::-1])  # later lanes are on earlier rows
    j = np.argmax(bests[k::lanes])
    found = highs[k] + base, row - k + 1, column + k * (len(bests) // lanes) + j + 1
    if found[0] > peak[0] or (found[0] == peak[0] and found[1:] < (peak[1], peak[2])):
        peak[0], peak[1], peak[2] = found
