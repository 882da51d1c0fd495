"""Timing the alignment kernels through the classes that call them, so that their Python counts too."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any, cast

import numpy as np

from scanwave.algorithms.alignment import myers_miller, regions
from scanwave.algorithms.alignment.edges import Edge
from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, Node
from scanwave.algorithms.alignment.grid import Grid
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.row_scan import RowScan
from scanwave.algorithms.alignment.tiles import SMALL_TILE, tile_rules
from scanwave.algorithms.sequences.generating import related_pair
from scanwave.harness import Comm
from scanwave.harness.solo import untimed_comm

_TILES = [(height, width) for width in (128, 512, 2048, 16384) for height in (4, 128, 2048)]
_REGIONS = [(height, width) for width in (128, 4096) for height in (2, 64, 1024)]
_ROW_WIDTHS = [4**power for power in range(3, 11)]
_SAMPLE, _NOMINAL = 2**15, 10**6  # letters that are generated, and the side of the table that the trials are part of
_MATRIX = "NUC.4.4"

Trial = Callable[[], object]


@dataclass
class Sample:
    """A trial's work blocks, which are all of one kind and working set, and their time."""

    kind: str = ""
    working_set: float = 0
    calls: int = 0
    units: float = 0
    edge: float = 0
    seconds: float = 0


class _Meter:
    """A group of one rank that adds up its work."""

    def __init__(self) -> None:
        self.sample, self._comm = Sample(), untimed_comm()
        self.rank, self.size, self.steps = 0, 1, range

    def work(self, kind: str, units: float, working_set: float, edge: float = 0) -> Any:
        sample = self.sample
        sample.kind, sample.working_set = kind, working_set
        sample.calls, sample.units, sample.edge = sample.calls + 1, sample.units + units, sample.edge + edge
        return self._comm.work(kind, units, working_set, edge)


def time_kernels(comm: Comm, rounds: int, seconds: float) -> list[Sample]:
    """Every rank runs every trial for so many seconds a round, so all cores are busy. Rounds let drift favour none."""
    trials = []
    for prepare in _trials():
        meter = _Meter()
        trial = prepare(cast(Comm, meter))
        trial()
        meter.sample = Sample()
        trials.append((meter.sample, trial))
    with comm.phase("kernels", rounds * len(trials)):
        for _ in range(rounds):
            comm.barrier()
            for sample, trial in trials:
                with comm.work("trial", 1):
                    began = perf_counter()
                    trial()
                    while perf_counter() - began < seconds:
                        trial()
                    sample.seconds += perf_counter() - began
    return [sample for sample, _ in trials]


def load_kernels() -> None:
    time_kernels(untimed_comm(), 0, 0)


def costs_from(by_rank: Sequence[Sequence[Sample]]) -> dict[str, dict[str, Any]]:
    """Fit a call, an edge and a unit to each kind. Then at each working set, the largest trial sets the slowdown."""
    from scipy.optimize import nnls

    by_kind = defaultdict(list)
    for same in zip(*by_rank, strict=True):
        totals = np.sum([(each.calls, each.edge, each.units, each.seconds) for each in same], axis=0)
        by_kind[same[0].kind].append((int(same[0].working_set), *totals / totals[0]))
    costs = {}
    for kind, rows in by_kind.items():
        table = np.array(rows)
        shares = table[:, 1:4] / table[:, 4:]
        scales = np.maximum(shares.max(axis=0), 1)
        call, edge, unit = nnls(shares / scales, np.ones(len(table)))[0] / scales
        unit = unit or (table[:, 4] / table[:, 3]).min()
        slowdown = {
            size: max(0.5, (seconds - call - edge * edges) / (unit * units))
            for size, _, edges, units, seconds in sorted(rows, key=lambda row: row[3])
        }
        costs[kind] = {"unit": unit, "call": call, "edge": edge, "slowdown": slowdown}
    return costs


def _trials() -> Iterator[Callable[[Comm], Trial]]:
    target, query = related_pair(_SAMPLE, seed=0)
    for mode in ("global", "syntenic", "regions"):
        for matrix in (None, _MATRIX):
            problem = Options(mode, matrix=matrix).problem_of_size(_NOMINAL, _NOMINAL)
            letters = Pair(problem.scoring.encode(query.letters), problem.scoring.encode(target.letters))
            for trial, height, width in _shapes(problem):
                yield partial(trial, problem, Pair(letters.query[:height], np.resize(letters.target, width)))


def _shapes(problem: Problem) -> Iterator[tuple[Callable[..., Trial], int, int]]:
    if problem.mode.many:
        yield from ((_regions, *shape) for shape in _REGIONS)
        return
    yield from ((_tile, *shape) for shape in _TILES)
    yield from ((_traceback, side, side) for side in (8, 64, SMALL_TILE))
    for pointing in () if problem.scoring.matrix_name else (False, True):
        yield from ((partial(_row, pointing=pointing), max(2, 2**16 // width), width) for width in _ROW_WIDTHS)


def _tile(problem: Problem, pair: Pair, comm: Comm) -> Trial:
    return partial(myers_miller.descend, comm, problem, pair, problem.mode.start)


def _traceback(problem: Problem, pair: Pair, comm: Comm) -> Trial:
    side, top = len(pair.query), Edge(problem, BEST, ACROSS).border(0, len(pair.target))
    grid = Grid(comm, problem, tile_rules(problem, BEST), pair, top, (1, 1))
    score = int(grid.advance(pair.query, Edge(problem, BEST, DOWN).border(0, side))[-1, BEST])
    return lambda: grid.trace(Node(side, side), score, bytearray())


def _regions(problem: Problem, pair: Pair, comm: Comm) -> Trial:
    left = regions.zero_border(problem, range(len(pair.query) + 1), range(1))
    return partial(regions.RegionSweep(comm, problem, pair.target, 0).advance, pair.query, left)


def _row(problem: Problem, pair: Pair, comm: Comm, pointing: bool) -> Trial:
    scan = RowScan(comm, problem, pair.target, [0, len(pair.target)], problem.mode.start, pointing=pointing)
    return partial(scan.feed, pair.query)
