"""What the two wavefronts share: all but the way in which a border reaches the next rank.

Each rank sweeps its stripe a block of rows at a time, and hands each block's right border on. It keeps a grid of rows
and columns on the way, so the traceback recomputes only the few tiles that the path crosses. All that goes from rank
to rank then is the search for where the path enters each stripe: the ranks find its moves side by side.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, FREE, End, Node, Path, better_end
from scanwave.algorithms.alignment.modes import MODES, Ends
from scanwave.algorithms.alignment.parts import myers_miller, regions
from scanwave.algorithms.alignment.parts.descent import Descent
from scanwave.algorithms.alignment.parts.edges import Edge, moves_from_start
from scanwave.algorithms.alignment.parts.grid import LARGE_TILE, Grid
from scanwave.algorithms.alignment.parts.regions import RegionSweep
from scanwave.algorithms.alignment.parts.tables import tables
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.region_queue import add_weaker_regions
from scanwave.algorithms.alignment.schemes.spacing import grid_steps
from scanwave.algorithms.alignment.schemes.stripes import gather_path, own_columns
from scanwave.harness import Comm
from scanwave.harness.solo import untimed_comm

_MOST_SCOUTED_CELLS = 2**30  # a larger tile takes hardly longer to trace than to scout, and then heeds Ctrl-C


class Handover(Protocol):
    def take(self, shape: tuple[int, int]) -> np.ndarray:
        """The next block's left border, from the rank before this one."""

    def give(self, border: np.ndarray) -> None: ...


def border_format(problem: Problem) -> tuple[int, type[np.signedinteger]]:
    """How many numbers a border has for each cell, and their type as it travels."""
    return (regions.fields(problem), np.int64) if problem.mode.many else (problem.states, problem.stored_type)


def warm_up_scouting(problem: Problem) -> None:
    """Compile or load the kernels that a rank needs if it scouts."""
    comm, start, pair = untimed_comm(), problem.mode.start, Pair(np.ones(1, np.uint8), np.ones(1, np.uint8))
    Grid(comm, problem, start, pair, Edge(problem, start, ACROSS).border(0, 1), (1, 1)).scout(Node(0, 0), 0)
    myers_miller.solve_small(comm, problem, pair, BEST, BEST)


class Pipeline:
    """One rank's stripe."""

    def __init__(self, comm: Comm, problem: Problem, stripe: Pair, block_rows: int, handover: Handover) -> None:
        self._comm, self._problem, self._stripe = comm, problem, stripe
        self._block_rows, self._handover = block_rows, handover
        self._first, self._last = own_columns(comm, problem.columns)
        self._table = self._new_table(stripe)

    def sweep(self) -> None:
        comm, query, (fields, dtype) = self._comm, self._stripe.query, border_format(self._problem)
        for block in comm.steps(-(-len(query) // self._block_rows)):
            row = block * self._block_rows
            letters = query[row : row + self._block_rows]
            left = self._handover.take((len(letters) + 1, fields)) if comm.rank else self._side(row, row + len(letters))
            right = self._table.advance(letters, left.astype(np.int64))
            if comm.rank + 1 < comm.size:
                self._handover.give(right.astype(dtype))

    def finish(self, pair: Pair | None) -> Path | None:
        comm, table = self._comm, self._table
        if isinstance(table, RegionSweep):
            return self._finish_regions(table, pair)
        with comm.phase("wavefront"):
            may_hold_end = self._problem.mode.ends is not Ends.AT_CORNER or self._last == self._problem.columns
            end = comm.allreduce(table.end(self._first) if may_hold_end else None, better_end)
        if self._problem.score_only:
            return Path(end, None)
        with comm.phase("traceback"):
            moves = self._trace(end, scouting=True)
        return gather_path(comm, end, moves)

    def _finish_regions(self, table: RegionSweep, pair: Pair | None) -> Path | None:
        """The optimum is aligned whole, even if it dips so far that the rule closes it and opens another region.

        It may be most of the table, so all ranks do that, by a local wavefront over the rows that its birth allows.
        They don't scout. The optimum decides which other regions are repeats, so its ties must not fall by the stripes.
        """
        comm, (query, target) = self._comm, self._stripe
        with comm.phase("wavefront"):
            end, born = comm.allreduce(table.end(), lambda a, b: a if better_end(a[0], b[0]) is a[0] else b)
        if self._problem.score_only or not end.score:
            return Path(end, None if self._problem.score_only else b"")
        rows = query[max(0, born - end.column) : end.row]
        with comm.phase("traceback", len(rows) * len(target)):
            problem = replace(self._problem, mode=MODES["local"], rows=len(rows))
            local = Pipeline(comm, problem, Pair(rows, target), self._block_rows, self._handover)
            local.sweep()
            moves = local._trace(end._replace(row=len(rows)), scouting=False)
        optimum = gather_path(comm, end, moves)
        with comm.phase("queue"):
            return add_weaker_regions(comm, self._problem, pair, optimum, table.candidates())

    def _new_table(self, stripe: Pair) -> Descent | RegionSweep:
        comm, problem, start = self._comm, self._problem, self._problem.mode.start
        if problem.mode.many:
            return tables(problem).region_sweep(comm, problem, stripe.target, self._first)
        top = Edge(problem, start, ACROSS).border(self._first, self._last)
        if problem.score_only:
            return tables(problem).descent(comm, problem, start, stripe.target, top)
        steps = grid_steps(problem, comm.size, len(stripe.target))
        return tables(problem).grid(comm, problem, start, stripe, top, steps, LARGE_TILE)

    def _side(self, first_row: int, last_row: int) -> np.ndarray:
        if self._problem.mode.many:
            return regions.zero_border(self._problem, range(first_row, last_row + 1), range(1))
        return Edge(self._problem, self._problem.mode.start, DOWN).border(first_row, last_row)

    def _trace(self, end: End, scouting: bool) -> bytes:
        """This stripe's part of the path, from the node at which the rank to its right says that it enters.

        A rank that scouts passes on the node at which the path leaves, and finds its moves while the others go on.
        """
        comm, first, grid = self._comm, self._first, self._table
        assert isinstance(grid, Grid)
        node, score = comm.recv(source=comm.rank + 1) if self._last < end.column else (end.node, end.score)
        moves, beginning, waypoints = bytearray(), b"", []
        if node.state != FREE and (first < node.column or comm.rank == 0):
            node = node._replace(column=node.column - first)
            if scouting and comm.rank and grid.tile_cells <= _MOST_SCOUTED_CELLS:
                waypoints = grid.scout(node, score)
            node, score = waypoints[-1] if waypoints else grid.trace(node, score, moves)
            node = node._replace(column=node.column + first)
            if node.row == 0 or node.column == 0:
                beginning = moves_from_start(self._problem, self._problem.mode.start, node)
                node = node._replace(state=FREE)
        if 0 < first < end.column:
            comm.send((node, score), comm.rank - 1)
        grid.trace_through(waypoints, moves)
        return beginning + moves[::-1]
