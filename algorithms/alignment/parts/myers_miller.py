"""Myers and Miller's alignment in linear space, for any piece on one rank."""

from scanwave.algorithms.alignment.cost_only.repeats import solve_once
from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, FREE, GAP, SKIP, End, Node
from scanwave.algorithms.alignment.kernels.tiles.rules import SMALL_TILE
from scanwave.algorithms.alignment.parts.descent import Descent
from scanwave.algorithms.alignment.parts.edges import Edge, moves_from_start
from scanwave.algorithms.alignment.parts.grid import spacing
from scanwave.algorithms.alignment.parts.tables import tables
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.harness import Comm

_SMALL_PIECE = 4 * SMALL_TILE


def descend(comm: Comm, problem: Problem, pair: Pair, start: int, locating: bool = False) -> Descent:
    """Sweep a whole piece, keeping only its last row."""
    height, side = len(pair.query), Edge(problem, start, DOWN)
    top = Edge(problem, start, ACROSS).border(0, len(pair.target))
    descent = tables(problem).descent(comm, problem, start, pair.target, top, locating)
    descent.advance(pair.query, side.border(0, height))
    descent.bottom[0] = side.cell(height)
    return descent


def solve(comm: Comm, problem: Problem, pair: Pair, start: int, end: int) -> tuple[int, bytes]:
    """The score and moves of a best path from the first cell to the last, in the given states."""
    if problem.guide and start != FREE and len(pair.query) and len(pair.target):
        return solve_once(_halve, comm, problem, pair, start, end)
    return _halve(comm, problem, pair, start, end)


def _halve(comm: Comm, problem: Problem, pair: Pair, start: int, end: int) -> tuple[int, bytes]:
    query, target = pair
    if start == FREE:  # Huang: the best end of the reversed problem is where this one starts
        back: End = descend(comm, problem, pair.backwards(), end, locating=True).end()
        return solve(
            comm, problem, Pair(query[len(query) - back.row :], target[len(target) - back.column :]), BEST, end
        )
    if min(len(query), len(target)) <= _SMALL_PIECE:
        return solve_small(comm, problem, pair, start, end)
    middle = len(query) // 2
    forward = descend(comm, problem, Pair(query[:middle], target), start)
    score, column, state = forward.crossing(descend(comm, problem, Pair(query[middle:], target).backwards(), end))
    del forward  # or every level of the recursion would keep a row
    _, upper = solve(comm, problem, Pair(query[:middle], target[:column]), start, state)
    _, lower = solve(comm, problem, Pair(query[middle:], target[column:]), state, end)
    return score - problem.toll(end), upper + lower


def solve_small(comm: Comm, problem: Problem, pair: Pair, start: int, end: int) -> tuple[int, bytes]:
    height, width = len(pair.query), len(pair.target)
    if not height or not width:
        direction = DOWN if height or (not width and end == DOWN) else ACROSS
        edge = Edge(problem, start, direction).cell(height + width)
        score = edge[GAP] if end == direction else edge[SKIP] if end == SKIP else edge[BEST] - problem.toll(end)
        return score, moves_from_start(problem, start, Node(height, width, end))
    top = Edge(problem, start, ACROSS).border(0, width)
    grid = tables(problem).grid(comm, problem, start, pair, top, (spacing(height, 4), spacing(width, 4)))
    right = grid.advance(pair.query, Edge(problem, start, DOWN).border(0, height))
    score = int(grid.bottom[-1, GAP] if end == DOWN else right[-1, end])
    moves = bytearray()
    node, _ = grid.trace(Node(height, width, end), score, moves)
    return score, moves_from_start(problem, start, node) + moves[::-1]
