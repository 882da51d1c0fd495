"""Myers and Miller's alignment in linear space, for any piece on one rank."""

import numpy as np

from scanwave.algorithms.alignment.edges import Edge, moves_from_start
from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, FREE, GAP, SKIP, End, Node
from scanwave.algorithms.alignment.grid import Grid
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.tiles import SMALL_TILE, Descent, tile_rules
from scanwave.harness import Comm

_SMALL_PIECE = 4 * SMALL_TILE
_ROW_STATES = (BEST, DOWN, SKIP)  # what a row's BEST, GAP and SKIP are


def descend(comm: Comm, problem: Problem, pair: Pair, start: int, locating: bool = False) -> Descent:
    """Sweep a whole piece, keeping only its last row."""
    height, side = len(pair.query), Edge(problem, start, DOWN)
    top = Edge(problem, start, ACROSS).border(0, len(pair.target))
    descent = Descent(comm, problem, tile_rules(problem, start, locating), pair.target, top)
    descent.advance(pair.query, side.border(0, height))
    descent.bottom[0] = side.cell(height)
    return descent


def solve(comm: Comm, problem: Problem, pair: Pair, start: int, end: int) -> tuple[int, bytes]:
    """The score and moves of a best path from the first cell to the last, in the given states."""
    query, target = pair
    if start == FREE:  # Huang: the best end of the reversed problem is where this one starts
        back: End = descend(comm, problem, pair.backwards(), end, locating=True).end()
        return solve(
            comm, problem, Pair(query[len(query) - back.row :], target[len(target) - back.column :]), BEST, end
        )
    if min(len(query), len(target)) <= _SMALL_PIECE:
        return solve_small(comm, problem, pair, start, end)
    middle = len(query) // 2
    score, column, state = crossing(
        problem,
        descend(comm, problem, Pair(query[:middle], target), start).bottom,
        descend(comm, problem, Pair(query[middle:], target).backwards(), end).bottom[::-1],
    )
    _, upper = solve(comm, problem, Pair(query[:middle], target[:column]), start, state)
    _, lower = solve(comm, problem, Pair(query[middle:], target[column:]), state, end)
    return score - problem.toll(end), upper + lower


def crossing(problem: Problem, forward: np.ndarray, backward: np.ndarray) -> tuple[int, int, int]:
    """The score, column and state at which a best path crosses a row, as far left as can be.

    Both passes have paid for a gap or a skip that spans the row, so one toll is returned.
    """
    totals = forward + backward
    totals += [problem.toll(state) for state in _ROW_STATES[: problem.states]]
    column, index = divmod(int(totals.argmax()), problem.states)
    return int(totals[column, index]), column, _ROW_STATES[index]


def solve_small(comm: Comm, problem: Problem, pair: Pair, start: int, end: int) -> tuple[int, bytes]:
    height, width = len(pair.query), len(pair.target)
    if not height or not width:
        direction = DOWN if height or (not width and end == DOWN) else ACROSS
        edge = Edge(problem, start, direction).cell(height + width)
        score = edge[GAP] if end == direction else edge[SKIP] if end == SKIP else edge[BEST] - problem.toll(end)
        return score, moves_from_start(problem, start, Node(height, width, end))
    grid = Grid(comm, problem, tile_rules(problem, start), pair, Edge(problem, start, ACROSS).border(0, width), (4, 4))
    right = grid.advance(pair.query, Edge(problem, start, DOWN).border(0, height))
    score = int(grid.bottom[-1, GAP] if end == DOWN else right[-1, end])
    moves = bytearray()
    node, _ = grid.trace(Node(height, width, end), score, moves)
    return score, moves_from_start(problem, start, node) + moves[::-1]
