"""How a stripe lies in vectors.

Special columns divide a stripe into parts. In a part, each lane owns a segment of adjacent columns: column j of segment
k is at the place `j * lanes + k`. The last segment in use may end in padding, and lanes after it hold nonsense.

A lane holds `(score - base) << shift | pointer`. Taking a maximum then carries the winner's pointer along at no extra
cost. A pointer is `4 * row + state` of the node at which the path left the nearest special column to the left; without
pointers, the shift is 0.

A pointer leaves few bits for the score, but cells that are near each other score alike. So a part's vectors are cut
into chunks, each lane has its own base in each chunk, and every so many rows the bases move to where the scores have
gone. A *whole* number is one that has had its base added back.
"""

from typing import Any, NamedTuple

import numpy as np

from scanwave.algorithms.alignment.graph import BEST
from scanwave.algorithms.alignment.kernels.binding import borrowing
from scanwave.algorithms.alignment.kernels.rows.rules import RowRules
from scanwave.harness.compiling.vectors import lane, lane_count, load, splat, store


class Stripe(NamedTuple):
    rules: RowRules
    cuts: np.ndarray  # the parts' first columns, and the stripe's end
    chunks: np.ndarray  # the parts' first chunks, and the end
    places: np.ndarray  # the chunks' first places, and the end
    profile: np.ndarray  # [query letter, place]: what the pair of letters adds
    table: np.ndarray  # [BEST, GAP or SKIP, place], after a row's first pass
    totals: np.ndarray  # [part, BEST, GAP or SKIP, lane]: what that pass hands to the next lane; whole
    bases: np.ndarray  # [chunk, lane]
    floors: np.ndarray  # [chunk, lane]: the floor, as a lane holds it
    highs: np.ndarray  # [chunk, lane]: the highest number of the last first pass
    last_cell: np.ndarray  # BEST, ACROSS and SKIP, in the last row that was finished; whole, and level
    pointers: np.ndarray  # [part, pointer], from each part's last column; empty if they aren't kept
    peak: np.ndarray  # the best cell so far: score, row, column, pointer


@borrowing
def whole(stripe: Stripe, vector: Any, chunk: int, k: int) -> int:
    return lane(vector, k) + (stripe.bases[chunk, k] << stripe.rules.shift)


@borrowing
def move_bases(stripe: Stripe, part: int, used: int) -> None:
    """Each becomes the score in the middle of its chunk. `used` counts the part's lanes that have columns."""
    rules, like = stripe.rules, stripe.table
    lanes, shifts = lane_count(like), splat(like, rules.shift)
    for chunk in range(stripe.chunks[part], stripe.chunks[part + 1]):
        first, stop = stripe.places[chunk], stripe.places[chunk + 1]
        rise = load(like, stripe.table[BEST], first + (stop - first) // (2 * lanes) * lanes) >> shifts
        for row in stripe.table:
            for at in range(first, stop, lanes):
                store(row, at, load(like, row, at) - (rise << shifts))
        for k in range(used):
            stripe.bases[chunk, k] += lane(rise, k)
            if rules.floors is not None:  # a path that starts on the floor has the highest pointer
                floor = max(rules.floor - stripe.bases[chunk, k], rules.lowest)
                stripe.floors[chunk, k] = ((floor + 1) << rules.shift) - 1


@borrowing
def note_peak(stripe: Stripe, part: int, used: int, row: int) -> None:
    """Of equal scores, the leftmost. Padding may be noted, but it only repeats an earlier row's, which wins the tie."""
    bests, lanes, shift, peak = stripe.table[BEST], lane_count(stripe.table), stripe.rules.shift, stripe.peak
    first, stop = stripe.chunks[part], stripe.chunks[part + 1]
    score, chunk, k = peak[0], -1, -1
    for other_k in range(used):
        for other_chunk in range(first, stop):
            high = (stripe.highs[other_chunk, other_k] >> shift) + stripe.bases[other_chunk, other_k]
            if high > score:
                score, chunk, k = high, other_chunk, other_k
    if chunk >= 0:
        at = stripe.places[chunk] + k
        while bests[at] >> shift != stripe.highs[chunk, k] >> shift:
            at += lanes
        origin, length = stripe.places[first], (stripe.places[stop] - stripe.places[first]) // lanes
        peak[0], peak[1], peak[2] = score, row, stripe.cuts[part] + k * length + (at - origin) // lanes + 1
        peak[3] = bests[at] & ((1 << shift) - 1)
