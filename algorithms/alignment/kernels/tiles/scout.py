"""Finding where a best path crosses the kept lines of a grid, without finding its moves.

From a node of the path, its tile is swept backwards. The path leaves the tile where that sweep's score and the kept one
add up to the node's own. No score inside the tile is stored, so this goes at the speed of a sweep, and not of a walk.
"""

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, FREE, GAP, SKIP
from scanwave.algorithms.alignment.kernels.tiles.rules import TileRules
from scanwave.algorithms.alignment.kernels.tiles.sweep import sweep
from scanwave.algorithms.alignment.kernels.tiles.walk import Cursor
from scanwave.harness.compiling.kernels import compiled, inlined

_Arrays = tuple[np.ndarray, np.ndarray]
_Costs = tuple[int, int, int]  # to open a gap, to extend it, and to skip. Unlike the rules, they have only one type


@compiled
def scout(
    rules: TileRules, letters: _Arrays, lines: _Arrays, steps: tuple[int, int], cursor: Cursor, peak: np.ndarray | None
) -> list[Cursor]:
    """A cursor for each tile, at which the path leaves it. The last is on the top or left border, or is a FREE start.

    `lines` are the kept rows and columns, and `peak` is room for three numbers, if the rules track one.
    """
    costs, found = (rules.gap_open, rules.gap_extend, rules.block_penalty), []
    while cursor[0] > 0 and cursor[1] > 0 and cursor[2] != FREE:
        i, j, state, score = cursor
        total = score + _toll(costs, state)
        if peak is not None:  # a cell that reaches the total is where the path starts
            peak[0], peak[1], peak[2] = total - 1, 0, 0
        backwards, borders = _turned_round(costs, letters, lines, steps, cursor)
        sweep(rules, backwards, borders, np.int64(0), peak, lines[1][:0], steps[1])
        if rules.floors is not None and peak is not None and peak[0] == total:
            cursor = i - peak[1], j - peak[2], FREE, 0
        else:
            cursor = _way_out(costs, lines, steps, cursor, borders)
        found.append(cursor)
    return found


@compiled
def _turned_round(
    costs: _Costs, letters: _Arrays, lines: _Arrays, steps: tuple[int, int], cursor: Cursor
) -> tuple[_Arrays, _Arrays]:
    """The letters and the two first borders of the cursor's tile, as a piece that starts there and runs backwards."""
    (query, target), (i, j, state, _), states = letters, cursor, lines[0].shape[2]
    rows, left = _side(costs, query[i - 1 - (i - 1) % steps[0] : i], state == DOWN, state == SKIP, states)
    columns, top = _side(costs, target[j - 1 - (j - 1) % steps[1] : j], state == ACROSS, state == SKIP, states)
    return (rows, columns), (top, left)


@compiled
def _side(costs: _Costs, letters: np.ndarray, in_gap: bool, in_skip: bool, states: int) -> _Arrays:
    backwards, border = np.empty(len(letters), np.uint8), np.empty((len(letters) + 1, states), np.int64)
    for k in range(len(letters)):
        backwards[k] = letters[len(letters) - 1 - k]
    for k in range(len(border)):
        _reach(costs, border[k], in_gap, in_skip, k)
        border[k, GAP] = border[k, BEST] - costs[0]
    return backwards, border


@compiled
def _way_out(costs: _Costs, lines: _Arrays, steps: tuple[int, int], cursor: Cursor, backward: _Arrays) -> Cursor:
    """The node at which a best path first meets the top or left border of the cursor's tile.

    The backward sweep ended on those two borders, and its cell k of each is k rows or columns from the cursor.
    """
    (last_row, last_column, start, score), (bottom, right) = cursor, backward
    down, across = (last_row - 1) // steps[0], (last_column - 1) // steps[1]
    top, left, row, column = lines[0][down], lines[1][across], down * steps[0], across * steps[1]
    _reach(costs, right[0], start == ACROSS, start == SKIP, last_column - column)
    _reach(costs, bottom[0], start == DOWN, start == SKIP, last_row - row)
    total = score + _toll(costs, start)
    for i in range(last_row, row, -1):
        for state in range(left.shape[1]):
            if left[i, state] + right[last_row - i, state] + _toll(costs, state) == total:
                return i, column, state, left[i, state]
    for j in range(last_column, column, -1):
        for state in range(top.shape[1]):
            if top[j, state] + bottom[last_column - j, state] + _toll(costs, state) == total:
                k = j
                while state == SKIP and k > column + 1 and top[k - 1, SKIP] == top[j, SKIP]:  # as a walk does
                    k -= 1
                return row, k, DOWN if state == GAP else state, top[j, state]
    if left[row, BEST] + right[last_row - row, BEST] != total:
        raise AssertionError("no path through a tile explains its score")
    return row, column, BEST, left[row, BEST]


@inlined
def _toll(costs: _Costs, state: int) -> int:
    """Both sweeps have paid for a gap or a skip in which they meet, so this much is returned."""
    return 0 if state == BEST else costs[2] if state == SKIP else costs[0]


@inlined
def _reach(costs: _Costs, cell: np.ndarray, in_gap: bool, in_skip: bool, distance: int) -> None:
    """The scores of a cell in line with a start, as an `Edge` has them. GAP is the gap that leads there."""
    gap_open, gap_extend, block_penalty = costs
    cell[GAP] = (0 if in_gap else -gap_open) - distance * gap_extend
    cell[BEST] = cell[GAP] if distance else 0
    if len(cell) > SKIP:
        cell[SKIP] = 0 if in_skip else -block_penalty
        cell[BEST] = max(cell[BEST], cell[SKIP])
