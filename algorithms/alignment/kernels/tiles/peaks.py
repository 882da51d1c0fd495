"""Finding a tile's best cell. Scores climb only so fast, so most steps are known to fall short without a look."""

import numpy as np

from scanwave.algorithms.alignment.kernels.segments import active_lanes
from scanwave.algorithms.alignment.kernels.tiles.rules import TileRules
from scanwave.harness.compiling.kernels import compiled, inlined
from scanwave.harness.compiling.vectors import (
    highest_lane,
    lane_count,
    lane_numbers,
    load,
    maximum,
    splat,
    where,
)


@inlined
def steps_out_of_reach(rules: TileRules, highest: int, peak: np.ndarray) -> int:
    """How many steps can't equal the peak, given the highest score of the last step and of the borders.

    A lane's diagonal comes from the step before that one, and may be higher by a gap of one letter.
    """
    shortfall = max(peak[0], 1) - highest - rules.gap_open - rules.gap_extend
    return max(0, shortfall - 1) // max(1, rules.gain)


@compiled
def look_for_peak(
    rules: TileRules,
    bests: np.ndarray,
    base: int,
    when: tuple[int, int, int],
    peak: np.ndarray,
    origin: tuple[int, int],
) -> int:
    """Returns one step's highest score. Its cell replaces `peak` if it scores more, or as much and comes earlier."""
    (step, height, used), like, lanes, extend = when, bests, lane_count(bests), rules.gap_extend
    length = len(bests) // lanes
    tilt = splat(like, extend * (step + 2)) + lane_numbers(like) * splat(like, extend * (length - 1))
    highs = lowest = splat(like, -rules.reach)
    for at in range(0, len(bests), lanes):
        highs, tilt = maximum(highs, load(like, bests, at) - tilt), tilt + splat(like, extend)
    highs = where(active_lanes(like, step, height, used), highs, lowest)
    highest = highest_lane(highs)
    if highest + base >= max(peak[0], 1):
        k = highest_lane(where(highs == splat(like, highest), lane_numbers(like), lowest))  # on the earliest row
        row, column = step - k + 1, k * length + 1
        while bests[(column - 1 - k * length) * lanes + k] - extend * (row + column) != highest:
            column += 1
        found = highest + base, origin[0] + row, origin[1] + column
        if found[0] > peak[0] or found[1:] < (peak[1], peak[2]):
            peak[0], peak[1], peak[2] = found
    return highest + base
