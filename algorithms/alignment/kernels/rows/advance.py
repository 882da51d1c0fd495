"""From one row of a stripe to the next.

The first pass finds what each cell gets from the row above, and the total that the stripe hands to its right. Once the
prefix has brought the total from the left, the second pass adds what comes along the row. One call does the second pass
of a row and the first of the next, so the stripe goes through the cache once a row.
"""

from typing import Any

from scanwave.algorithms.alignment.graph import ACROSS, BEST, GAP, SKIP
from scanwave.algorithms.alignment.kernels.binding import borrowing
from scanwave.algorithms.alignment.kernels.rows.stripe import Stripe, move_bases, note_peak, whole
from scanwave.harness.compiling.kernels import compiled
from scanwave.harness.compiling.vectors import lane_count, load, maximum, splat, store

CLOSING = -1  # in place of a letter: finish the row and start no other
_NOTHING = -(2**62)

Cell = tuple[int, int, int]  # BEST, ACROSS, SKIP


@compiled
def advance(held: Any, i: int, letter: int, best: int, gap: int, skip: int) -> Cell:
    """Finish row i with what came from the left. Start row i + 1, of this letter, and return what goes to the right.

    `best` is the neighbouring cell after the first pass. `gap` and `skip` are prefixes over all that lies to the left.
    A gap travels as score + column * gap_extend, which makes its prefix a plain maximum. Nothing travels tilted.
    """
    return _advance(held.value, i, letter, (best, gap, skip))


@borrowing
def _advance(stripe: Stripe, i: int, letter: int, from_left: Cell) -> Cell:
    best, gap, skip = from_left
    rules, cuts, shift, tilt = stripe.rules, stripe.cuts, stripe.rules.shift, stripe.rules.tilt
    lanes, mask = lane_count(stripe.table), (1 << shift) - 1
    best, across = best + (i + cuts[0]) * tilt, gap + i * tilt - cuts[0] * rules.gap_extend
    best = max(best, across, skip) if rules.skips is not None else max(best, across)
    across = max(across, best - rules.gap_open)
    best_out = gap_out = skip_out = _NOTHING
    for part in range(len(cuts) - 1):
        width = cuts[part + 1] - cuts[part]
        length = -(-width // lanes)
        used = -(-width // length)
        if i % rules.side == 0:
            move_bases(stripe, part, used)
        entering = (
            best << shift | (4 * i + BEST) & mask,
            across << shift | (4 * i + ACROSS) & mask,
            skip << shift | (4 * i + SKIP) & mask,
        )
        _prefix_over_lanes(stripe, part, length, used, entering)
        leaving = _sweep(stripe, part, letter, (width - 1) % length, used - 1)
        best, across, skip = leaving[BEST] >> shift, leaving[ACROSS] >> shift, leaving[SKIP] >> shift
        for state in (BEST, ACROSS, SKIP):
            stripe.last_cell[state] = leaving[state] - ((i + cuts[part + 1]) * tilt << shift)
            if len(stripe.pointers):
                stripe.pointers[part, 4 * i + state] = leaving[state] & mask
        if letter == CLOSING:
            continue

        if rules.tracks is not None:
            note_peak(stripe, part, used, i + 1)
        best_out = stripe.totals[part, BEST, used - 1] >> shift
        for k in range(used):
            column = cuts[part] + min(width, (k + 1) * length)
            gap_out = max(gap_out, (stripe.totals[part, GAP, k] >> shift) + column * rules.gap_extend)
            if rules.skips is not None:
                skip_out = max(skip_out, stripe.totals[part, SKIP, k] >> shift)
    return best_out - (i + 1 + cuts[-1]) * tilt, gap_out - (i + 1) * tilt, skip_out


@borrowing
def _prefix_over_lanes(stripe: Stripe, part: int, length: int, used: int, entering: Cell) -> None:
    """Turn each lane's totals into the cell just left of its segment, less its first base."""
    rules, totals = stripe.rules, stripe.totals
    best, across, skip = entering
    extension = length * rules.gap_extend << rules.shift
    for k in range(used):
        base = stripe.bases[stripe.chunks[part], k] << rules.shift
        own_best, own_gap, own_skip = totals[part, BEST, k], totals[part, GAP, k], totals[part, SKIP, k]
        best = max(best, across, skip) if rules.skips is not None else max(best, across)
        totals[part, BEST, k], totals[part, GAP, k], totals[part, SKIP, k] = best - base, across - base, skip - base
        best, across, skip = own_best, max(across - extension, own_gap), max(skip, own_skip)


@borrowing
def _sweep(stripe: Stripe, part: int, letter: int, last_j: int, last_lane: int) -> Cell:
    """Both passes over a part. Returns its last cell, whole: column `last_j` of the last lane, where a chunk ends."""
    rules, like, totals = stripe.rules, stripe.table, stripe.totals
    bests, downs, skips, profile = like[BEST], like[GAP], like[-1], stripe.profile[max(letter, 0)]
    lanes, shift, first, stop = lane_count(like), rules.shift, stripe.chunks[part], stripe.chunks[part + 1]
    gap_open, extend = splat(like, rules.gap_open << shift), splat(like, rules.gap_extend << shift)
    join, lowest = splat(like, rules.block_penalty << shift), splat(like, rules.lowest << shift)
    shifts, base = splat(like, shift), load(like, stripe.bases, first * lanes)

    diagonal, across = load(like, totals[part, BEST], 0), load(like, totals[part, GAP], 0)
    skip = load(like, totals[part, SKIP], 0)
    partial = gap_total = skip_total = lowest
    leaving = last_totals = (0, 0, 0)
    for chunk in range(first, stop):
        last_base, base = base, load(like, stripe.bases, chunk * lanes)
        rise = (base - last_base) << shifts
        diagonal, across, skip = diagonal - rise, across - rise, skip - rise
        gap_total, skip_total = gap_total - rise, skip_total - rise
        floor, highest = load(like, stripe.floors, chunk * lanes), lowest
        for at in range(stripe.places[chunk], stripe.places[chunk + 1], lanes):
            # Row i: across[j] = max(across[j-1] - extend, partial[j] - open), and best[j] = max(partial[j], across[j]).
            partial = load(like, bests, at)
            if rules.tracks is not None:
                across = across - extend
            across = maximum(across, partial - gap_open)
            best = maximum(partial, across)
            if rules.skips is not None:
                skip = maximum(skip, load(like, skips, at))
                best = maximum(best, skip)
            down = maximum(load(like, downs, at), best - gap_open)
            if letter == CLOSING:
                store(bests, at, best)
                store(downs, at, down)
                if rules.skips is not None:
                    store(skips, at, skip)
                diagonal = best
                continue

            # Row i + 1: partial[j] = max(best[j-1] + score, down[j] - extend), which needs nothing from its own row.
            if rules.tracks is not None:
                down, gap_total = down - extend, gap_total - extend
            partial = maximum(diagonal + (load(like, profile, at) << shifts), down)
            diagonal = best
            if rules.floors is not None:
                partial = maximum(partial, floor)
            if rules.skips is not None:
                skip_below = maximum(skip, partial - join)
                skip_total = maximum(skip_total, skip_below)
                store(skips, at, skip_below)
            gap_total, highest = maximum(gap_total, partial), maximum(highest, partial)
            store(bests, at, partial)
            store(downs, at, down)

        if rules.tracks is not None:
            store(stripe.highs, chunk * lanes, highest)
        if stripe.places[chunk + 1] == stripe.places[first] + (last_j + 1) * lanes:
            leaving = _cell(stripe, (diagonal, maximum(across, diagonal - gap_open), skip), chunk, last_lane)
            last_totals = _cell(stripe, (partial, gap_total - gap_open, skip_total), chunk, last_lane)

    for k in range(last_lane + 1):
        cell = _cell(stripe, (partial, gap_total - gap_open, skip_total), stop - 1, k) if k < last_lane else last_totals
        totals[part, BEST, k], totals[part, GAP, k], totals[part, SKIP, k] = cell
    return leaving


@borrowing
def _cell(stripe: Stripe, states: tuple[Any, Any, Any], chunk: int, k: int) -> Cell:
    best, across, skip = states
    whole_skip = whole(stripe, skip, chunk, k) if stripe.rules.skips is not None else 0
    return whole(stripe, best, chunk, k), whole(stripe, across, chunk, k), whole_skip
