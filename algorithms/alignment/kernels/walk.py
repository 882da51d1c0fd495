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
from scanwave.algorithms.alignment.kernels.tile import TileRules, fill_and_keep
from scanwave.algorithms.compiling import compiled

Cursor = tuple[int, int, int, int]  # a node's row, column and state, and its score
_Scores = tuple[np.ndarray, np.ndarray, int, int]


@compiled
def walk(
    rules: TileRules, query: np.ndarray, target: np.ndarray, top: np.ndarray, left: np.ndarray, state: int, score: int
) -> tuple[np.ndarray, Cursor]:
    """From the tile's last cell to its top or left border, or to a FREE start. The moves come last first."""
    scores = fill_and_keep(rules, query, target, top, left)
    table, places, span, base = scores
    i, j = len(query), len(target)
    moves, count = np.empty(i + j, np.uint8), 0
    while i > 0 and j > 0:
        if state == BEST:
            if rules.floors is not None and score == rules.floor:
                state = FREE
                break
            before = score - rules.matrix[query[i - 1], target[j - 1]]
            diagonal = table[places[j - 1] + (i - 1) * span] + base
            if before == (left[i - 1, BEST] if j == 1 else top[j - 1, BEST] if i == 1 else diagonal):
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
def _opening_of_gap(rules: TileRules, scores: _Scores, top: np.ndarray, left: np.ndarray, cursor: Cursor) -> Cursor:
    """Where the shortest gap that explains the cursor's score opens, or enters the tile. Row -1 if none does."""
    table, places, span, base = scores
    i, j, state, score = cursor
    across, down = state in (BEST, ACROSS), state in (BEST, DOWN)
    for length in range(state == BEST, max(i, j) + 1):
        extended = score + length * rules.gap_extend
        opened = extended + rules.gap_open
        if across and length < j and table[places[j - length] + i * span] + base == opened:
            return i, j - length, BEST, opened
        if across and length == j and left[i, GAP] == extended:
            return i, 0, ACROSS, extended
        if down and length < i and table[places[j] + (i - length) * span] + base == opened:
            return i - length, j, BEST, opened
        if down and length == i and top[j, GAP] == extended:
            return 0, j, DOWN, extended
    return -1, -1, BEST, 0


@compiled
def _opening_of_skip(rules: TileRules, scores: _Scores, top: np.ndarray, left: np.ndarray, cursor: Cursor) -> Cursor:
    table, places, span, base = scores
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
                if table[places[column] + row * span] + base == opened:
                    return row, column, BEST, opened
    raise AssertionError("no move explains a score in the table")
