"""A tile in lanes of one byte, which hold the differences between neighbouring cells (Suzuki and Kasahara, 2018)."""

import numpy as np

from scanwave.algorithms.alignment.graph import BEST, GAP
from scanwave.algorithms.alignment.kernels.segments import codes_by_place, look_up, profile_of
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
    rules: TileRules, letters: tuple[np.ndarray, np.ndarray], borders: tuple[np.ndarray, np.ndarray], corner: int
) -> None:
    """The borders lack the corner. They hold whole scores, before and after.

    The width is a multiple of the lanes, or less than them.
    """
    query, target = letters
    top, left = borders
    like, lanes, extend = rules.lanes, lane_count(rules.lanes), rules.gap_extend
    height, width, codes = len(query), len(target), codes_by_place(rules.lanes, target)
    span, length = len(codes), len(codes) // lanes
    used, steps, downs = width // length, aligned(like, span), aligned(like, span)
    profile = profile_of(rules.by_matrix, query, codes, 2 * extend)
    scores = profile[-1]

    last_top = last_left = corner
    last_right, last_bottom = top[-1, BEST], left[-1, BEST]

    match, mismatch = splat(like, rules.match + 2 * extend), splat(like, rules.mismatch + 2 * extend)
    gap_open = splat(like, rules.gap_open)
    letter = beside = across = splat(like, 0)

    for step in range(height + used - 1):
        if step < used:
            for j, cell in enumerate(top[step * length : (step + 1) * length]):
                at = j * lanes + step
                steps[at], downs[at] = cell[BEST] - last_top + extend, cell[GAP] - last_top + extend
                last_top = cell[BEST]

        i = min(step, height - 1)
        letter = shift_in(letter, query[i])
        beside = shift_in(beside, left[i, BEST] - last_left + extend)
        across = shift_in(across, left[i, GAP] - last_left + extend)
        last_left = left[i, BEST]
        if rules.by_matrix is not None:
            look_up(profile, letter)

        # Each number is a score less that of the diagonal cell, best[i-1, j-1]. `above` and `beside` are the other two
        # neighbours. One of them is the diagonal of the next cell, across or down, and is taken off what goes there.
        for at in range(0, span, lanes):
            above, down = load(like, steps, at), load(like, downs, at)
            if rules.by_matrix is not None:
                partial = maximum(load(like, scores, at), down)
            else:
                partial = maximum(where(load(like, codes, at) == letter, match, mismatch), down)
            best = maximum(partial, across)
            across = maximum(across, partial - gap_open) - above
            store(steps, at, best - beside)
            store(downs, at, maximum(down, best - gap_open) - beside)
            beside = best - above

        i = step - used + 1
        if i >= 0:
            left[i, GAP] = last_right + lane(across, used - 1) - extend
            left[i, BEST] = last_right = last_right + lane(beside, used - 1) - extend

        k = step - height + 1
        if k >= 0:
            for j, cell in enumerate(top[k * length : (k + 1) * length]):
                cell[GAP] = last_bottom + downs[j * lanes + k] - extend
                cell[BEST] = last_bottom = last_bottom + steps[j * lanes + k] - extend
