"""A tiled wavefront on messages.

Each rank sweeps its stripe a block of rows at a time, and hands each block's right border to the next rank. It keeps a
grid of rows and columns on the way, so the traceback recomputes only the few tiles that the path crosses.
"""

from math import isqrt

import numpy as np

from scanwave.algorithms.alignment.edges import Edge, moves_from_start
from scanwave.algorithms.alignment.graph import ACROSS, DOWN, FREE, End, Path, better_end
from scanwave.algorithms.alignment.grid import Grid
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.schemes.stripes import gather_path, own_columns, scatter_stripes
from scanwave.algorithms.alignment.tiles import Descent, tile_rules
from scanwave.harness import Comm, Request

_GRID_BYTES = 128 * 2**20  # a rank's grid is thinned to stay near this, but never below _FEWEST_LINES
_FEWEST_LINES = 4
_BLOCK_OVERHEAD_ROWS, _LINE_OVERHEAD_COLUMNS = 64, 128


def wavefront(comm: Comm, problem: Problem, pair: Pair | None) -> Path | None:
    query, target = stripe = scatter_stripes(comm, pair)
    first, last = own_columns(comm, problem.columns)
    rules, top = tile_rules(problem, problem.mode.start), Edge(problem, problem.mode.start, ACROSS).border(first, last)
    if problem.score_only:
        table = Descent(comm, problem, rules, target, top)
    else:
        table = Grid(comm, problem, rules, stripe, top, _grid_lines(problem, comm.size))

    with comm.phase("wavefront", len(query) * len(target)):
        _sweep_in_turn(comm, problem, table, query)
        may_hold_end = problem.mode.ends is not Ends.AT_CORNER or last == problem.columns
        end = comm.allreduce(table.end(first) if may_hold_end else None, better_end)
    if not isinstance(table, Grid):
        return Path(end, None)
    with comm.phase("traceback"):
        moves = _trace_in_turn(comm, problem, table, end)
    return gather_path(comm, end, moves)


def _sweep_in_turn(comm: Comm, problem: Problem, table: Descent, query: np.ndarray) -> None:
    block_rows = problem.block_rows or _best_block_rows(problem.rows, comm.size)
    side = Edge(problem, problem.mode.start, DOWN)
    sending: list[Request] = []
    for block in comm.steps(-(-problem.rows // block_rows)):
        row = block * block_rows
        letters = query[row : row + block_rows]
        left = side.border(row, row + len(letters)) if comm.rank == 0 else comm.recv(source=comm.rank - 1)
        right = table.advance(letters, left)
        if comm.rank + 1 < comm.size:
            Request.waitall(sending)
            sending = [comm.isend(right, comm.rank + 1)]
    Request.waitall(sending)


def _trace_in_turn(comm: Comm, problem: Problem, grid: Grid, end: End) -> bytes:
    """Each rank traces its stripe's part of the path, from where the rank to its right left off."""
    first, last = own_columns(comm, problem.columns)
    node, score = comm.recv(source=comm.rank + 1) if last < end.column else (end.node, end.score)
    moves, beginning = bytearray(), b""
    if node.state != FREE and (first < node.column or comm.rank == 0):
        node, score = grid.trace(node._replace(column=node.column - first), score, moves)
        node = node._replace(column=node.column + first)
        if node.row == 0 or node.column == 0:
            beginning = moves_from_start(problem, problem.mode.start, node)
            node = node._replace(state=FREE)
    if 0 < first < end.column:
        comm.send((node, score), comm.rank - 1)
    return beginning + moves[::-1]


def _best_block_rows(rows: int, ranks: int) -> int:
    """Tall blocks make the last rank start late, and each block has an overhead: this balances the two."""
    return min(4096, max(32, 1 << isqrt(rows * _BLOCK_OVERHEAD_ROWS // max(1, ranks - 1)).bit_length() - 1))


def _grid_lines(problem: Problem, ranks: int) -> tuple[int, int]:
    """With k columns a rank and k * ranks rows, the traceback redoes at most 2 / k of one rank's sweep.

    Each line also slows the sweep a little, and takes memory.
    """
    worthwhile = isqrt(problem.columns // (ranks * _LINE_OVERHEAD_COLUMNS))
    affordable = _GRID_BYTES // (4 * problem.states * (problem.rows + problem.columns))
    lines = max(_FEWEST_LINES, min(worthwhile, affordable))
    return lines * ranks, lines
