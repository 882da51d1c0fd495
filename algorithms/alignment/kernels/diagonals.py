"""The anti-diagonal kernel. No cell of an anti-diagonal needs another, so a vector is simply a run of them."""

from typing import Any, NamedTuple

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, SKIP
from scanwave.algorithms.alignment.kernels.binding import borrowing
from scanwave.harness.compiling.kernels import compiled
from scanwave.harness.compiling.vectors import (
    any_lane,
    highest_lane,
    lane_count,
    lane_numbers,
    load,
    maximum,
    splat,
    store,
    where,
)

LETTER = 3  # a cell that travels has BEST, ACROSS and SKIP, and then its row's letter
MARGIN = 32  # places before a stripe's first column, into which its last vector may spill


class Stripe(NamedTuple):
    """Some columns of a piece, with the piece's row 0 and perhaps its column 0. An array has a place for each.

    A place holds the latest cell of its column. The one before the first column is the left neighbour's last.
    """

    first: int  # column
    width: int
    rows: int  # the last one's number
    target: np.ndarray
    letters: np.ndarray  # a ring of the query's, written backwards and twice, so that any anti-diagonal's lie in a run
    bests: tuple[np.ndarray, np.ndarray]  # of the even anti-diagonals, and of the odd
    acrosses: np.ndarray
    downs: np.ndarray
    skips: np.ndarray  # empty if there are none
    scores: np.ndarray  # room for those of the letters; empty if match and mismatch describe the matrix
    matrix: np.ndarray
    costs: tuple[int, int, int]  # to open a gap, to extend it, and to skip
    origin: tuple[int, int, int]  # ACROSS, DOWN and SKIP where a path starts. BEST is 0 there
    starts_on_row_0: bool  # and not only in its first cell
    floor: int  # no cell scores less
    ends_anywhere: bool  # and not only on the last row
    entering: np.ndarray  # the left neighbour's last cell on the anti-diagonal before
    leaving: np.ndarray
    peak: np.ndarray  # the best end so far: its score, row and column


@compiled
def advance(held: Any, diagonal: int) -> None:
    """Compute the cells whose row and column add up to `diagonal`."""
    stripe = held.value
    first_row = diagonal - stripe.first  # that of the stripe's first column
    low, high = MARGIN + max(0, first_row - stripe.rows), MARGIN + min(first_row, stripe.width - 1)
    if low > high:
        return
    bests, ring = stripe.bests[diagonal % 2], len(stripe.letters) // 2
    turn = -(first_row + MARGIN) % ring  # a place's letter is at `turn + place`
    if low == MARGIN:
        stripe.bests[1 - diagonal % 2][low - 1] = stripe.entering[BEST]  # for the anti-diagonal after this one
        stripe.acrosses[low - 1] = stripe.entering[ACROSS]
        if len(stripe.skips):
            stripe.skips[low - 1] = stripe.entering[SKIP]
        stripe.letters[-first_row % ring] = stripe.letters[-first_row % ring + ring] = stripe.entering[LETTER]
    if len(stripe.scores):
        _look_up(stripe, stripe.letters[turn:], low, high)

    highest = _fill(stripe, bests, stripe.letters[turn:], low, high)

    if first_row < stripe.width and (diagonal == 0 or stripe.starts_on_row_0):
        bests[high], highest = 0, max(highest, 0)
        stripe.acrosses[high], stripe.downs[high] = stripe.origin[:2]
        if len(stripe.skips):
            stripe.skips[high] = stripe.origin[2]
    if stripe.ends_anywhere and highest >= stripe.peak[0]:
        _offer_end(stripe, highest, first_row, _last_place_of(highest, bests, high))
    elif first_row >= stripe.rows:
        _offer_end(stripe, bests[low], first_row, low)
    stripe.leaving[BEST], stripe.leaving[ACROSS] = bests[high], stripe.acrosses[high]
    stripe.leaving[SKIP] = stripe.skips[high] if len(stripe.skips) else 0
    stripe.leaving[LETTER] = stripe.letters[turn + high]


@borrowing
def _fill(stripe: Stripe, bests: np.ndarray, letters: np.ndarray, low: int, high: int) -> int:
    """From right to left, so that a place is read as a neighbour before it is written. Returns the highest score.

        best[i, j]   = max(best[i-1, j-1] + score, across[i, j-1] - extend, down[i-1, j] - extend, skip from either)
        across[i, j] = max(across[i, j-1] - extend, best[i, j] - open), and down[i, j] and skip[i, j] likewise

    The last vector's lanes below `low` compute nonsense that nothing uses.
    """
    like, lanes, matrix = bests, lane_count(bests), stripe.matrix
    acrosses, downs, skips, scores = stripe.acrosses, stripe.downs, stripe.skips, stripe.scores
    gap_open, extend, join = splat(like, stripe.costs[0]), splat(like, stripe.costs[1]), splat(like, stripe.costs[2])
    match, mismatch, floor = splat(like, matrix[1, 1]), splat(like, matrix[0, 0]), splat(like, stripe.floor)
    highs = earlier = best = floor
    for at in range(high + 1 - lanes, low - lanes, -lanes):
        if len(scores):
            score = load(like, scores, at)
        else:
            score = where(load(like, letters, at) == load(like, stripe.target, at), match, mismatch)
        across, down = load(like, acrosses, at - 1) - extend, load(like, downs, at) - extend
        best = maximum(maximum(load(like, bests, at - 1) + score, floor), maximum(across, down))
        if len(skips):
            skip = maximum(load(like, skips, at - 1), load(like, skips, at))
            best = maximum(best, skip)
            store(skips, at, maximum(skip, best - join))
        store(bests, at, best)
        store(acrosses, at, maximum(across, best - gap_open))
        store(downs, at, maximum(down, best - gap_open))
        earlier, highs = highs, maximum(highs, best)
    real = lane_numbers(like) >= splat(like, (low - high - 1) % lanes)
    return highest_lane(maximum(earlier, where(real, best, floor)))


@borrowing
def _look_up(stripe: Stripe, letters: np.ndarray, low: int, high: int) -> None:
    for place in range(np.uint64(low), np.uint64(high + 1)):  # unsigned, so that no index is tested for its sign
        stripe.scores[place] = stripe.matrix[np.uint8(letters[place]), np.uint8(stripe.target[place])]


@borrowing
def _last_place_of(score: int, bests: np.ndarray, place: int) -> int:
    lanes = lane_count(bests)
    while not any_lane(load(bests, bests, place + 1 - lanes) == splat(bests, score)):
        place -= lanes
    while bests[place] != score:
        place -= 1
    return place


@borrowing
def _offer_end(stripe: Stripe, score: int, first_row: int, place: int) -> None:
    """A tie goes to the earlier row. Within one, the earlier column has come first."""
    peak, row = stripe.peak, first_row - (place - MARGIN)
    if score > peak[0] or (score == peak[0] and row < peak[1]):
        peak[0], peak[1], peak[2] = score, row, stripe.first + place - MARGIN
