"""Following a best path back through one small tile.

Only the BEST scores are kept. A gap or a skip is found by looking for the cell at which it was opened.
"""

import numpy as np

from scanwave.algorithms.alignment.graph import (
    ACROSS,
    BEST,
    DELETE,
    DOWN,
    FREE,
    GAP,
    INSERT,
    PAIR,
    SKIP,
    SKIP_QUERY,
    SKIP_TARGET,
)
from scanwave.algorithms.alignment.kernels.tiles.rules import TileRules
from scanwave.algorithms.alignment.kernels.tiles.scores import fill
from scanwave.harness.compiling.kernels import compiled, inlined
from scanwave.harness.compiling.vectors import lane_count

Cursor = tuple[int, int, int, int]  # a node's row, column and state, and its score
_Scores = tuple[np.ndarray, np.ndarray, int, int, int]


@compiled
def walk(
    rules: TileRules, query: np.ndarray, target: np.ndarray, top: np.ndarray, left: np.ndarray, state: int, score: int
) -> tuple[np.ndarray, Cursor]:
    """From the tile's last cell to its top or left border, or to a FREE start. The moves come last first."""
    scores = _all_scores(rules, query, target, top, left)
    i, j = len(query), len(target)
    moves, count = np.empty(i + j, np.uint8), 0
    while i > 0 and j > 0:
        if state == BEST:
            if rules.floors is not None and score == rules.floor:
                state = FREE
                break
            before = score - rules.matrix[query[i - 1], target[j - 1]]
            if before == (left[i - 1, BEST] if j == 1 else top[j - 1, BEST] if i == 1 else _best(scores, i - 1, j - 1)):
                moves[count] = PAIR
                i, j, score, count = i - 1, j - 1, before, count + 1
                continue
        row, column, next_state, score_before = _opening_of_gap(rules, scores, top, left, (i, j, state, score))
        inserts, deletes = INSERT, DELETE
        if row < 0:
            row, column, next_state, score_before = _opening_of_skip(rules, scores, top, left, (i, j, state, score))
            inserts, deletes = SKIP_QUERY, SKIP_TARGET
        moves[count : count + i - row] = inserts
        count += i - row
        moves[count : count + j - column] = deletes
        count += j - column
        i, j, state, score = row, column, next_state, score_before
    return moves[:count], (i, j, state, score)


@compiled
def _all_scores(rules: TileRules, query: np.ndarray, target: np.ndarray, top: np.ndarray, left: np.ndarray) -> _Scores:
    lanes = lane_count(rules.lanes)
    borders, origin = (top[1:].copy(), left[1:].copy()), (np.int64(0), np.int64(0))
    table, base = fill(rules, (query, target), borders, left[0, BEST], np.int64(1), None, origin)
    length = -(-len(target) // lanes)
    places = np.zeros(lanes * length + 1, np.int64)
    for k in range(lanes):
        for j in range(length):
            places[k * length + j + 1] = (k * length + j) * lanes + k  # lane k is k steps late
    return table, places, length * lanes, base, rules.gap_extend


@inlined
def _best(scores: _Scores, i: int, j: int) -> int:
    table, places, span, base, tilt = scores
    return table[places[j] + i * span] + base - tilt * (i + j)


@compiled
def _opening_of_gap(rules: TileRules, scores: _Scores, top: np.ndarray, left: np.ndarray, cursor: Cursor) -> Cursor:
    """Where the shortest gap that explains the cursor's score opens, or enters the tile. Row -1 if none does."""
    i, j, state, score = cursor
    across, down = state in (BEST, ACROSS), state in (BEST, DOWN)
    for length in range(state == BEST, max(i, j) + 1):
        extended = score + length * rules.gap_extend
        opened = extended + rules.gap_open
        if across and length < j and _best(scores, i, j - length) == opened:
            return i, j - length, BEST, opened
        if across and length == j and left[i, GAP] == extended:
            return i, 0, ACROSS, extended
        if down and length < i and _best(scores, i - length, j) == opened:
            return i - length, j, BEST, opened
        if down and length == i and top[j, GAP] == extended:
            return 0, j, DOWN, extended
    return -1, -1, BEST, 0


@compiled
def _opening_of_skip(rules: TileRules, scores: _Scores, top: np.ndarray, left: np.ndarray, cursor: Cursor) -> Cursor:
    i, j, _, score = cursor
    if rules.skips is not None:
        if left[i, SKIP] == score:
            return i, 0, SKIP, score
        if top[j, SKIP] == score:
            while j > 1 and top[j - 1, SKIP] == score:  # as far left as can be, for the tiles above are then narrower
                j -= 1
            return 0, j, SKIP, score
        opened = score + rules.block_penalty
        for row in range(1, i + 1):
            for column in range(1, j + 1):
                if _best(scores, row, column) == opened:
                    return row, column, BEST, opened
    raise AssertionError("no move explains a score in the table")
