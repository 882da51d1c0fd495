"""The row kernel: one rank's stripe of one row, in the two passes that a parallel prefix needs.

The first pass finds what each cell gets from the row above, and the total that the stripe hands to its right. Once the
prefix has brought the total from the left, the second pass adds what comes along the row. One call does the second pass
of a row and the first of the next, so the stripe goes through the cache once a row.

Each lane owns a segment of adjacent columns. Where pointers are wanted, a lane holds `score << shift | pointer`: taking
a maximum then carries the winner's pointer along at no extra cost. A pointer is `4 * row + state` of the node at which
the path left the nearest special column to the left.
"""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, GAP, SKIP
from scanwave.algorithms.alignment.kernels.vectors import (
    any_lane,
    lane,
    lane_count,
    load,
    maximum,
    shift_in,
    splat,
    store,
)
from scanwave.algorithms.compiling import compiled

CLOSING = -1  # in place of a letter: finish the row and start no other

Cell = tuple[int, int, int]  # BEST, ACROSS, SKIP


class Stripe(NamedTuple):
    """Special columns divide a stripe into parts. A switch is True or None, as for tiles."""

    table: np.ndarray  # [BEST, GAP or SKIP][place]; after the places, a vector of lane totals for each part
    profile: np.ndarray  # [query letter][place]
    cuts: np.ndarray  # the parts' first columns, and the stripe's end
    places: np.ndarray  # the same, as places in the table
    last_cell: np.ndarray  # BEST, ACROSS and SKIP, in the last row that was finished
    pointers: np.ndarray  # [part][pointer], from each part's last column; empty if they aren't kept
    peak: np.ndarray  # the best cell so far: score, row, column, pointer
    shift: int
    gap_open: int
    gap_extend: int
    block_penalty: int
    floor: int  # shifted, and with its pointer
    lowest: int  # below every score, with room to fall further
    floors: bool | None
    skips: bool | None
    tracks: bool | None


@compiled
def advance(stripe: Stripe, i: int, letter: int, best: int, gap: int, skip: int) -> Cell:
    """Finish row i with what came from the left. Start row i + 1, of this letter, and return what goes to the right.

    `best` is the neighbouring cell after the first pass. `gap` and `skip` are prefixes over all that lies to the left.
    A gap travels as score + column * gap_extend, which makes its prefix a plain maximum.
    """
    cuts, shift, cell = stripe.cuts, stripe.shift, stripe.last_cell
    mask = (1 << shift) - 1
    across = gap - cuts[0] * stripe.gap_extend
    best = max(best, across, skip) if stripe.skips is not None else max(best, across)
    across = max(across, best - stripe.gap_open)
    best_out = gap_out = skip_out = stripe.lowest >> shift
    for part in range(len(cuts) - 1):
        entering = (
            best << shift | (4 * i + BEST) & mask,
            across << shift | (4 * i + ACROSS) & mask,
            skip << shift | (4 * i + SKIP) & mask,
        )
        (cell[BEST], cell[ACROSS], cell[SKIP]), totals = _advance_part(stripe, part, i, letter, entering)
        best_out, gap_out, skip_out = totals[BEST], max(gap_out, totals[GAP]), max(skip_out, totals[SKIP])
        if len(stripe.pointers):
            for state in (BEST, ACROSS, SKIP):
                stripe.pointers[part, 4 * i + state] = cell[state] & mask
        best, across, skip = cell[BEST] >> shift, cell[ACROSS] >> shift, cell[SKIP] >> shift
    return best_out, gap_out, skip_out


@compiled
def _advance_part(stripe: Stripe, part: int, i: int, letter: int, entering: Cell) -> tuple[Cell, Cell]:
    """Given row i's cell just left of the part, returns its last one, and the part's totals for row i + 1."""
    like = bests = stripe.table[BEST]
    downs, skips, profile = stripe.table[GAP], stripe.table[SKIP], stripe.profile[max(letter, 0)]
    lanes, shift = lane_count(like), stripe.shift
    first, stop = stripe.places[part], stripe.places[part + 1]
    length, width = (stop - first) // lanes, stripe.cuts[part + 1] - stripe.cuts[part]
    last_lane, last_place = (width - 1) // length, first + (width - 1) % length * lanes
    totals = stripe.places[-1] + part * lanes

    # The prefix over the lanes: what enters each segment from the left.
    carried_gap, carried_skip = entering[ACROSS], entering[SKIP]
    for at in range(totals, totals + last_lane + 1):
        downs[at], carried_gap = carried_gap, max(carried_gap - (length * stripe.gap_extend << shift), downs[at])
        if stripe.skips is not None:
            skips[at], carried_skip = carried_skip, max(carried_skip, skips[at])
    across, skip = load(like, downs, totals), load(like, skips, totals)
    diagonal = maximum(shift_in(load(like, bests, stop - lanes), entering[BEST]), across)
    if stripe.skips is not None:
        diagonal = maximum(diagonal, skip)

    gap_open, extend = splat(like, stripe.gap_open << shift), splat(like, stripe.gap_extend << shift)
    join, floor, shifts = splat(like, stripe.block_penalty << shift), splat(like, stripe.floor), splat(like, shift)
    gap_total = skip_total = highest = splat(like, stripe.lowest)
    leaving, last_totals = entering, (stripe.lowest, stripe.lowest)
    for at in range(first, stop, lanes):
        # Row i: across[j] = max(across[j-1] - extend, partial[j] - open), and best[j] = max(partial[j], across[j]).
        partial = load(like, bests, at)
        across = maximum(across - extend, partial - gap_open)
        best = maximum(partial, across)
        if stripe.skips is not None:
            skip = maximum(skip, load(like, skips, at))
            best = maximum(best, skip)
        down = maximum(load(like, downs, at), best - gap_open)
        if at == last_place:
            leaving = lane(best, last_lane), lane(maximum(across, best - gap_open), last_lane), lane(skip, last_lane)
        if letter == CLOSING:
            store(bests, at, best)
            store(downs, at, down)
            store(skips, at, skip)
            continue

        # Row i + 1: partial[j] = max(best[j-1] + score, down[j] - extend), which needs nothing from its own row.
        down = down - extend
        partial = maximum(diagonal + (load(like, profile, at) << shifts), down)
        diagonal = best
        if stripe.floors is not None:
            partial = maximum(partial, floor)
        if stripe.tracks is not None:
            highest = maximum(highest, partial)
        if stripe.skips is not None:
            skip_below = maximum(skip, partial - join)
            skip_total = maximum(skip_total, skip_below)
            store(skips, at, skip_below)
        gap_total = maximum(gap_total - extend, partial - gap_open)
        store(bests, at, partial)
        store(downs, at, down)
        if at == last_place:
            last_totals = lane(gap_total, last_lane), lane(skip_total, last_lane)

    store(downs, totals, gap_total)
    store(skips, totals, skip_total)
    downs[totals + last_lane], skips[totals + last_lane] = last_totals  # less the padding that ends the last lane
    gap_out = skip_out = stripe.lowest >> shift
    for k in range(last_lane + 1):
        column = stripe.cuts[part] + min(width, (k + 1) * length)
        gap_out = max(gap_out, (downs[totals + k] >> shift) + column * stripe.gap_extend)
        skip_out = max(skip_out, skips[totals + k] >> shift)
    if stripe.tracks is not None and any_lane(highest >= splat(like, (stripe.peak[0] + 1) << shift)):
        store(bests, totals, highest)
        _note_peak(stripe, bests[totals : totals + last_lane + 1], bests[first:stop], i + 1, stripe.cuts[part])
    return leaving, (bests[last_place + last_lane] >> shift, gap_out, skip_out)


@compiled
def _note_peak(stripe: Stripe, highs: np.ndarray, bests: np.ndarray, row: int, first_column: int) -> None:
    """Padding may be noted, but it only repeats a score of an earlier row, which wins the tie."""
    lanes, shift, peak = lane_count(bests), stripe.shift, stripe.peak
    k = 0
    for other in range(len(highs)):
        if highs[other] >> shift > highs[k] >> shift:
            k = other
    if highs[k] >> shift > peak[0]:
        j = 0
        while bests[j * lanes + k] >> shift != highs[k] >> shift:
            j += 1
        peak[0], peak[1], peak[2] = highs[k] >> shift, row, first_column + k * (len(bests) // lanes) + j + 1
        peak[3] = bests[j * lanes + k] & ((1 << shift) - 1)
