"""Compiling or loading the kernels that a run will need, so that none of that is timed."""

import numpy as np

from scanwave.algorithms.alignment import myers_miller, regions
from scanwave.algorithms.alignment.edges import Edge
from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, Node
from scanwave.algorithms.alignment.grid import Grid
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.program import ROW_SCHEMES, WAVEFRONTS
from scanwave.algorithms.alignment.row_scan import RowScan
from scanwave.algorithms.alignment.tiles import tile_rules
from scanwave.harness.solo import untimed_comm


def warm_up(scheme: str, problem: Problem) -> None:
    """Call each kernel on one cell, with the types that this problem gives it."""
    comm, free_start = untimed_comm(), problem.mode.start
    pair = Pair(np.ones(1, np.uint8), np.ones(1, np.uint8))
    if problem.mode.many:
        regions.RegionSweep(comm, problem, pair.target, 0).advance(
            pair.query, regions.zero_border(problem, np.arange(2), 0)
        )
    if scheme in ROW_SCHEMES:
        passes = [(free_start, not problem.score_only and scheme == "prefix")]
        if scheme == "optimal" and not problem.score_only:
            passes.append((BEST, True))
        for start, pointing in passes:
            RowScan(comm, problem, pair.target, [0, 1], start, pointing=pointing).close()
        if problem.score_only:
            return
    if problem.mode.many and problem.score_only:
        return
    myers_miller.descend(comm, problem, pair, free_start)
    traced_from = {free_start} if scheme in WAVEFRONTS else {BEST}
    if problem.mode.many:
        traced_from = {free_start, BEST}
    for start in () if problem.score_only else traced_from:
        grid = Grid(comm, problem, tile_rules(problem, start), pair, Edge(problem, start, ACROSS).border(0, 1), (1, 1))
        right = grid.advance(pair.query, Edge(problem, start, DOWN).border(0, 1))
        grid.trace(Node(1, 1), int(right[1, BEST]), bytearray())
