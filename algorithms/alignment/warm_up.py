"""Compiling or loading the kernels that a run will need, so that none of that is timed."""

import numpy as np

from scanwave.algorithms.alignment.graph import BEST, Node, Piece
from scanwave.algorithms.alignment.parts import myers_miller, regions
from scanwave.algorithms.alignment.parts.diagonal_scan import Course, DiagonalScan
from scanwave.algorithms.alignment.parts.row_scan import RowScan
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.program import ROW_SCHEMES, WAVEFRONTS
from scanwave.algorithms.alignment.schemes.pipeline import warm_up_scouting
from scanwave.harness.solo import untimed_comm


def warm_up(scheme: str, problem: Problem) -> None:
    """Call each kernel on one cell, with the types that this problem gives it."""
    comm, start, full = untimed_comm(), problem.mode.start, not problem.score_only
    pair = Pair(np.ones(1, np.uint8), np.ones(1, np.uint8))
    if problem.mode.many:
        side = regions.zero_border(problem, range(2), range(1))
        regions.RegionSweep(comm, problem, pair.target, 0).advance(pair.query, side)
    if scheme in ROW_SCHEMES:
        RowScan(comm, problem, pair.target, [0, 1], start, pointing=full and scheme == "prefix").close()
    if scheme == "optimal" and full:
        for view in (problem, problem.transposed()):  # a tall piece is turned, which may need wider pointers
            RowScan(comm, view, pair.target, [0, 1], BEST, pointing=True).close()
    if scheme == "diagonal":
        DiagonalScan(comm, problem, Course(Piece(Node(0, 0), Node(1, 1)), range(2)), pair.target)
    if full or not (problem.mode.many or scheme in (*ROW_SCHEMES, "diagonal")):
        myers_miller.descend(comm, problem, pair, start)
    if full and (scheme in WAVEFRONTS or problem.mode.many):
        myers_miller.solve_small(comm, problem, pair, start, BEST)
    if full and (scheme not in WAVEFRONTS or problem.mode.many):
        myers_miller.solve_small(comm, problem, pair, BEST, BEST)
    if full and scheme in WAVEFRONTS and not problem.mode.many:
        warm_up_scouting(problem)
