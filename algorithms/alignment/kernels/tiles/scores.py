"""A tile in whole scores. They are kept relative to its corner, so narrow lanes stay exact however large they grow."""

import numpy as np

from scanwave.algorithms.alignment.graph import BEST, GAP, SKIP
from scanwave.algorithms.alignment.kernels.segments import codes_by_place, look_up, profile_of
from scanwave.algorithms.alignment.kernels.tiles.peaks import look_for_peak, steps_out_of_reach
from scanwave.algorithms.alignment.kernels.tiles.rules import TileRules
from scanwave.harness.compiling.kernels import compiled
from scanwave.harness.compiling.vectors import (
    aligned,
    lane,
    lane_count,
    load,
    maximum,
    shift_in,
    splat,
    store,
    where,
)


@compiled
def fill(
    rules: TileRules,
    letters: tuple[np.ndarray, np.ndarray],
    borders: tuple[np.ndarray, np.ndarray],
    corner: int,
    keep: int,
    peak: np.ndarray | None,
    origin: tuple[int, int],
) -> tuple[np.ndarray, int]:
    """The borders lack the corner. Returns BEST by place, and the base that it counts from.

    That is the last row; or if `keep` is 1, the top border and then every step, one after the other. A `peak` needs a
    width that is a multiple of the lanes, or less than them.
    """
    query, target = letters
    top, left = borders
    like, lanes, extend, base = rules.lanes, lane_count(rules.lanes), rules.gap_extend, corner + rules.offset
    height, width, codes = len(query), len(target), codes_by_place(rules.lanes, target)
    span, length = len(codes), len(codes) // lanes
    used, stride = -(-width // length), keep * span
    bests, downs, skips = aligned(like, span + (height + used - 1) * stride), aligned(like, span), aligned(like, span)
    profile = profile_of(rules.by_matrix, query, codes, 2 * extend)
    scores = profile[-1]

    match, mismatch = splat(like, rules.match + 2 * extend), splat(like, rules.mismatch + 2 * extend)
    gap_open, tilt, join = splat(like, rules.gap_open), splat(like, extend), splat(like, rules.block_penalty)
    first_floor = max(rules.floor - base, -rules.reach) + extend
    letter = best = across = skip = floors = splat(like, 0)
    beside = splat(like, corner - base)
    if peak is not None:
        on_borders = max(corner, top[:, BEST].max(), left[:, BEST].max())
        next_look = steps_out_of_reach(rules, on_borders, peak)

    for step in range(height + used - 1):
        old, new = step * stride, (step + 1) * stride
        if step < used:  # a gap or a skip is held as it will be on arrival in the next cell
            for j in range(step * length, min(width, (step + 1) * length)):
                at, zero = (j - step * length) * lanes + step, base - extend * (j + 1)
                bests[old + at], downs[at] = top[j, BEST] - zero, top[j, GAP] - zero
                if rules.skips is not None:
                    skips[at] = top[j, SKIP] - zero + extend
            best = load(like, bests, old + span - lanes)

        i = min(step, height - 1)
        zero, letter = base - extend * (i + 1), shift_in(letter, query[i])
        diagonal, beside = beside, shift_in(best, left[i, BEST] - zero)
        across = shift_in(across, left[i, GAP] - zero)
        if rules.skips is not None:
            skip = shift_in(skip, left[i, SKIP] - zero + extend)
        if rules.floors is not None:
            floors = shift_in(floors, first_floor + extend * (i + 1))
        if rules.by_matrix is not None:
            look_up(profile, letter)

        # best[i, j]     = max(best[i-1, j-1] + score, down[i, j], across[i, j], skip[i, j])
        # across[i, j+1] = max(across[i, j], best[i, j] - open), and down[i+1, j] likewise
        # skip[i, j]     = max(skip[i-1, j] + tilt, skip[i, j-1] + tilt, best[i, j] - penalty)
        for at in range(0, span, lanes):
            above, down = load(like, bests, old + at), load(like, downs, at)
            if rules.by_matrix is not None:
                partial = maximum(diagonal + load(like, scores, at), down)
            else:
                partial = maximum(diagonal + where(load(like, codes, at) == letter, match, mismatch), down)
            if rules.floors is not None:
                partial, floors = maximum(partial, floors), floors + tilt
            if rules.skips is not None:
                skip = maximum(skip, maximum(load(like, skips, at), partial - join))
                partial, skip = maximum(partial, skip), skip + tilt
                store(skips, at, skip)
            best, across = maximum(partial, across), maximum(across, partial - gap_open)
            store(bests, new + at, best)
            store(downs, at, maximum(down, best - gap_open))
            diagonal = above

        i = step - used + 1
        if i >= 0:
            zero = base - extend * (i + 1 + width)
            left[i, BEST], left[i, GAP] = lane(best, used - 1) + zero, lane(across, used - 1) + zero
            if rules.skips is not None:
                left[i, SKIP] = lane(skip, used - 1) + zero - extend
        if peak is not None and step >= next_look:
            highest = look_for_peak(rules, bests, base, (step, height, used), peak, origin)
            next_look = step + 1 + steps_out_of_reach(rules, max(highest, on_borders), peak)

        k = step - height + 1
        if k >= 0:
            for j in range(k * length, min(width, (k + 1) * length)):
                at, zero = (j - k * length) * lanes + k, base - extend * (height + j + 1)
                top[j, BEST], top[j, GAP] = bests[new + at] + zero, downs[at] + zero
                if rules.skips is not None:
                    top[j, SKIP] = skips[at] + zero - extend
    return bests, base
