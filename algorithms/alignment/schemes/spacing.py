"""How a wavefront cuts its stripe: into blocks for the sweep, and into tiles for the traceback."""

from math import isqrt, log2, sqrt

from scanwave.algorithms.alignment.parts.grid import spacing
from scanwave.algorithms.alignment.problem import BlockCost, Problem

_REAL_RAMP = 128  # as in a BlockCost
_REGION_CELL = 16  # in the tile kernel's cells
_MOST_BLOCK_ROWS = 4096
_LONE_BLOCK_ROWS = 2**15  # with nobody to hand over to and no lines to keep, blocks only bound the memory

_GRID_BYTES = 128 * 2**20  # a rank's grid is thinned to stay near this, but never below _FEWEST_LINES
_FEWEST_LINES = 4
_LINE_OVERHEAD_COLUMNS = 128  # what keeping a column costs the tile kernel


def choose_block_rows(problem: Problem, ranks: int, real_handover: int) -> int:
    """Tall blocks make the last rank start late, and each block has a cost of its own: unless told, balance the two.

    `real_handover` is what passing on a border costs between real ranks, as the time of so many cells of a tile.
    """
    if problem.block_rows or ranks == 1:
        only_sweeps = problem.score_only and not problem.mode.many
        return min(problem.rows, problem.block_rows or (_LONE_BLOCK_ROWS if only_sweeps else _MOST_BLOCK_ROWS))
    real = BlockCost(real_handover / (_REGION_CELL if problem.mode.many else 1), 0, _REAL_RAMP)
    (handover, call, ramp), width = problem.block_cost or real, problem.columns // ranks

    def balance(per_block: float, per_row: float) -> int:
        return min(problem.rows, _as_block(sqrt(problem.rows * per_block / (per_row * (ranks - 1)))))

    restart = call + ramp * width
    best = balance(handover + restart, width)
    if problem.score_only or problem.mode.many:
        return best
    row_step, _ = grid_steps(problem, ranks, width)  # the kernel restarts at each kept row, however tall the block
    return max(min(best, row_step), balance(handover, width + restart / row_step))


def grid_steps(problem: Problem, ranks: int, width: int) -> tuple[int, int]:
    """With k columns a rank and k * ranks rows, the traceback redoes at most 2 / k of one rank's sweep.

    Each line also slows the sweep a little, and takes memory. The rows fall between blocks, or split them all alike,
    whichever blocks are chosen: the grid breaks ties between paths, so it must not depend on the machine.
    """
    worthwhile = isqrt(problem.columns // (ranks * _LINE_OVERHEAD_COLUMNS))
    affordable = _GRID_BYTES // (4 * problem.states * (problem.rows + problem.columns))
    lines = max(_FEWEST_LINES, min(worthwhile, affordable))
    row_step = spacing(problem.rows, lines * ranks)
    block_rows = min(problem.rows, problem.block_rows or (_MOST_BLOCK_ROWS if ranks == 1 else _as_block(row_step)))
    return round(row_step / block_rows) * block_rows or row_step, spacing(width, lines)


def _as_block(rows: float) -> int:
    """The nearest power of two, up to the tallest block."""
    return min(_MOST_BLOCK_ROWS, 1 << round(log2(max(1, rows))))
