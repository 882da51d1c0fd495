"""Timing the alignment kernels through the classes that call them, so that their Python counts too."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple, cast

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, Node, Piece
from scanwave.algorithms.alignment.kernels.tiles.rules import SMALL_TILE
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.alignment.parts import myers_miller, regions
from scanwave.algorithms.alignment.parts.diagonal_scan import Course, DiagonalScan
from scanwave.algorithms.alignment.parts.edges import Edge
from scanwave.algorithms.alignment.parts.grid import LARGE_TILE, Grid
from scanwave.algorithms.alignment.parts.row_scan import RowScan
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.sequences.generating import related_pair
from scanwave.harness import Comm
from scanwave.harness.solo import untimed_comm

_TILES = [(height, width) for width in (128, 512, 2048, 16384) for height in (4, 128, 2048)]
_REGIONS = [(height, width) for width in (128, 4096) for height in (2, 64, 1024)]
_ROW_WIDTHS, _WIDE_ROW_WIDTHS = [4**power for power in range(3, 11)], [4**7, 4**8]
_NARROW_ROWS, _WIDE_GAP_OPEN = 200_000, 10**4  # so few leave a row's lanes at their narrowest; so much doubles them
_SAMPLE, _NOMINAL = 2**15, 10**6  # letters that are generated, and the side of the table that the trials are part of
_MOST_OVER_MEDIAN = 1.5
_MATRIX = "NUC.4.4"

Trial = Callable[[], object]


class Shape(NamedTuple):
    """Of each of a trial's work blocks."""

    kind: str
    working_set: int
    edge: float
    units: float


class KernelTimes(NamedTuple):
    """A work block's seconds, by round and trial."""

    shapes: list[Shape]
    busy: np.ndarray  # while every rank works
    alone: np.ndarray  # while rank 0 alone does; empty on the others


class _Meter:
    """A group of one rank that counts its work blocks, and keeps the first one's shape."""

    shape: Shape

    def __init__(self) -> None:
        self.rank, self.size, self.calls = 0, 1, 0
        self._comm = untimed_comm()
        self.prepare_sendrecv, self.prepare_exscan = self._comm.prepare_sendrecv, self._comm.prepare_exscan

    def work(self, kind: str, units: float, working_set: int, edge: float = 0) -> Any:
        if not self.calls:
            self.shape = Shape(kind, working_set, edge, units)
        self.calls += 1
        return self._comm.work(kind, units, working_set, edge)

    def steps(self, n: int) -> range:
        """A scan enters its one work block on each of its steps."""
        self.calls += n - 1
        return range(n)

    def seconds(self, trial: Trial, duration: float) -> float:
        began, calls = perf_counter(), self.calls
        while self.calls == calls or perf_counter() - began < duration:
            trial()
        return (perf_counter() - began) / (self.calls - calls)


def time_kernels(comm: Comm, rounds: int, duration: float, quick: bool) -> KernelTimes:
    """Each round repeats every trial for so many seconds, so that drift favours none."""
    trials = []
    for prepare in _trials(quick):
        meter = _Meter()
        trial = prepare(cast(Comm, meter))
        meter.calls = 0
        trial()
        trials.append((meter, trial))

    def one_round() -> list[float]:
        with comm.work("trials", 1):
            return [meter.seconds(trial, duration) for meter, trial in trials]

    busy, alone = [], []
    with comm.phase("kernels", rounds * min(2, comm.size)):
        for _ in range(rounds):
            comm.barrier()
            busy.append(one_round())
            comm.barrier()
            if comm.rank == 0:
                alone.append(one_round() if comm.size > 1 else busy[-1])
    return KernelTimes([meter.shape for meter, _ in trials], np.array(busy), np.array(alone))


def load_kernels(quick: bool) -> None:
    time_kernels(untimed_comm(), 0, 0, quick)


def costs_from(by_rank: Sequence[KernelTimes]) -> tuple[dict[str, dict[str, Any]], float]:
    """Each kind's cost, and the factor on it for a rank that has its node to itself.

    Ranks that work together go at the pace of the slowest, so it is each round's slowest rank that counts.
    """
    busy = np.array([_without_stalls(times.busy) for times in by_rank])
    slowest = (busy / busy.mean(axis=(0, 1))).mean(axis=2).argmax(axis=0)
    seconds = busy[slowest, np.arange(len(slowest))].mean(axis=0)
    by_kind = defaultdict(list)
    for shape, each in zip(by_rank[0].shapes, seconds.tolist(), strict=True):
        by_kind[shape.kind].append((shape, each))
    alone = float(np.median(_without_stalls(by_rank[0].alone).mean(axis=0) / seconds))
    return {kind: _cost(trials) for kind, trials in by_kind.items()}, alone


def _without_stalls(rounds: np.ndarray) -> np.ndarray:
    """One stall of the host can outlast all of a trial's rounds, and would be charged to every block of its size."""
    return np.minimum(rounds, _MOST_OVER_MEDIAN * np.median(rounds, axis=0))


def _cost(trials: list[tuple[Shape, float]]) -> dict[str, Any]:
    """Fit a call, an edge and a unit. Then at each working set, the largest trial sets the slowdown."""
    from scipy.optimize import nnls

    shares = np.array([np.array([1, shape.edge, shape.units]) / seconds for shape, seconds in trials])
    scales = np.maximum(shares.max(axis=0), 1)
    call, edge, unit = nnls(shares / scales, np.ones(len(trials)))[0] / scales
    slowdown = {
        shape.working_set: max(0.5, (seconds - call - edge * shape.edge) / (unit * shape.units))
        for shape, seconds in sorted(trials, key=lambda trial: trial[0].units)
        if unit
    }
    return {"unit": unit, "call": call, "edge": edge, "slowdown": slowdown}


def _trials(quick: bool) -> Iterator[Callable[[Comm], Trial]]:
    target, query = related_pair(_SAMPLE, seed=0)
    for mode in ("global", "local") if quick else ("global", "local", "syntenic", "regions"):
        for matrix in (None,) if quick else (None, _MATRIX):
            problem = Options(mode, matrix=matrix).problem_of_size(_NOMINAL, _NOMINAL)
            problem = replace(problem, prices_wide_tiles=mode == "local")
            letters = Pair(problem.scoring.encode(query.letters), problem.scoring.encode(target.letters))
            for trial, height, width in _shapes(problem):
                yield partial(trial, problem, Pair(letters.query[:height], np.resize(letters.target, width)))


def _shapes(problem: Problem) -> Iterator[tuple[Callable[..., Trial], int, int]]:
    if problem.mode.many:
        yield from ((_regions, *shape) for shape in _REGIONS)
        return
    yield from ((_tile, *shape) for shape in _TILES)
    if problem.prices_wide_tiles:  # the other kinds cost what they do in global mode
        return
    yield from ((_traceback, side, side) for side in (8, 64, SMALL_TILE, LARGE_TILE))
    yield from ((_diagonal, _row_count(width), width) for width in _ROW_WIDTHS)
    for pointing in () if problem.scoring.matrix_name else (False, True):
        for wide, widths in ((True, _WIDE_ROW_WIDTHS), (False, _ROW_WIDTHS)):  # the later ones set the slowdowns
            yield from ((partial(_row, pointing=pointing, wide=wide), _row_count(width), width) for width in widths)


def _row_count(width: int) -> int:
    return max(2, 2**18 // width)


def _tile(problem: Problem, pair: Pair, comm: Comm) -> Trial:
    return partial(myers_miller.descend, comm, problem, pair, problem.mode.start)


def _traceback(problem: Problem, pair: Pair, comm: Comm) -> Trial:
    side, top = len(pair.query), Edge(problem, BEST, ACROSS).border(0, len(pair.target))
    grid = Grid(comm, problem, BEST, pair, top, (side, side), LARGE_TILE)
    score = int(grid.advance(pair.query, Edge(problem, BEST, DOWN).border(0, side))[-1, BEST])
    return lambda: grid.trace(Node(side, side), score, bytearray())


def _regions(problem: Problem, pair: Pair, comm: Comm) -> Trial:
    left = regions.zero_border(problem, range(len(pair.query) + 1), range(1))
    return partial(regions.RegionSweep(comm, problem, pair.target, 0).advance, pair.query, left)


def _row(problem: Problem, pair: Pair, comm: Comm, pointing: bool, wide: bool) -> Trial:
    scoring = replace(problem.scoring, gap_open=_WIDE_GAP_OPEN) if wide else problem.scoring
    problem = replace(problem, scoring=scoring, rows=_NARROW_ROWS)
    scan = RowScan(comm, problem, pair.target, [0, len(pair.target)], problem.mode.start, pointing=pointing)
    return partial(scan.feed, pair.query)


def _diagonal(problem: Problem, pair: Pair, comm: Comm) -> Trial:
    """The same few anti-diagonals again and again, from where they span the stripe. Their scores mean nothing."""
    width, piece = len(pair.target), Piece(Node(0, 0), Node(4 * _NOMINAL, _NOMINAL))
    scan = DiagonalScan(comm, problem, Course(piece, range(1, width + 1)), pair.target)
    return partial(scan.run, range(width + 1, width + 1 + len(pair.query)), pair.query)
