"""The public function, and its result."""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass
from functools import partial

from scanwave.algorithms.checking import check_one_of
from scanwave.experiments.mpi_benchmarks.programs import COLLECTIVES, Case, check_benchmark
from scanwave.experiments.mpi_benchmarks.timing import case_on, simulated
from scanwave.experiments.prediction.predicting import Counts, Model, checked_inputs, tell
from scanwave.experiments.prediction.ranges import basis, time_range
from scanwave.experiments.prediction.result import FORMATS, aligned, figure
from scanwave.harness import InputError
from scanwave.harness.host.text import brief
from scanwave.harness.ledger import Progress
from scanwave.harness.records import FORMAT_VERSION
from scanwave.models import Machine
from scanwave.models.library.choosing import plan_for
from scanwave.models.units import byte_count

SIZES = (8, 256, 8192, 262_144)


@dataclass(frozen=True)
class BenchmarkPoint:
    ranks: int
    nodes: int
    bytes: int
    seconds: float
    low: float | None  # None unless the machine was calibrated
    high: float | None
    algorithm: str | None  # of a collective


@dataclass(frozen=True)
class BenchmarkPrediction:
    benchmark: str
    machine: str
    points: list[BenchmarkPoint]
    basis: str
    caveats: list[str]

    def format(self, name: str = "text") -> str:
        """As text, json or csv."""
        check_one_of("format", name, FORMATS)
        if name == "json":
            return json.dumps({"version": FORMAT_VERSION, "timing": "predicted", **asdict(self)}, indent=2) + "\n"
        if name == "csv":
            text = io.StringIO()
            rows = [[FORMAT_VERSION, "predicted", self.benchmark, *astuple(point)] for point in self.points]
            heading = ["version", "timing", "benchmark", *BenchmarkPoint.__dataclass_fields__]
            csv.writer(text, lineterminator="\n").writerows([heading, *rows])
            return text.getvalue()
        cells = [["ranks", "nodes", "bytes", "microseconds", "range", "algorithm"]]
        for each in self.points:
            span = f"{figure(each.low * 1e6)} to {figure(each.high * 1e6)}" if each.low and each.high else "-"
            counts = (f"{count:,}" for count in (each.ranks, each.nodes, each.bytes))
            cells.append([*counts, figure(each.seconds * 1e6), span, each.algorithm or "-"])
        return "\n".join([f"Predicted on {self.machine}. {self.benchmark}", "", *aligned(cells), "", self.basis]) + "\n"


def predict_benchmark(
    name: str,
    *,
    machine: Model,
    ranks: Counts,
    bytes: Iterable[int | str] | int | str = SIZES,
    nodes: int | None = None,
    progress: Progress | None = None,
    seed: int | None = None,
) -> BenchmarkPrediction:
    """Predict one of IMB's and OSU's benchmarks, for each of these sizes, such as 8 or "64KiB", and counts of ranks.

    Ranks fill the nodes, unless they are spread over so many `nodes`.
    """
    (model, counts), name, points, runs = checked_inputs(machine, ranks, seed), name.lower(), [], []
    sizes = sorted({0} if name == "barrier" else set(map(as_size, [bytes] if isinstance(bytes, int | str) else bytes)))
    if not sizes:
        raise InputError("give at least one size in --bytes")
    cases = [case_on(model, name, size, count, nodes) for count in counts for size in sizes]
    for case in cases:
        check_benchmark(name, case.bytes, case.ranks)
    for case in cases:
        seconds, run = simulated(model, case, progress and partial(tell, progress, case.ranks))
        low, high = time_range(model, run, seconds)
        points.append(BenchmarkPoint(case.ranks, case.nodes, case.bytes, seconds, low, high, algorithm_of(model, case)))
        runs = [run]
    caveats = []
    rules = model.collectives.get(name, ())
    if name in COLLECTIVES and not all(any(rule.covers(case.bytes, case.ranks) for rule in rules) for case in cases):
        caveats.append(f"MPICH's algorithms are assumed where {model.name} has no rule for {name}")
    return BenchmarkPrediction(name, model.name, points, basis(model, runs), caveats)


def as_size(size: object) -> int:
    try:
        return byte_count(size)
    except ValueError:
        raise InputError(f"bytes must be a size such as 8 or 64KiB, not {brief(size)!r}") from None


def algorithm_of(machine: Machine, case: Case) -> str | None:
    if case.benchmark not in COLLECTIVES:
        return None
    rule = plan_for(machine, case.benchmark, case.bytes, range(case.ranks)).rule
    return rule.algorithm + ", in two levels" * (rule.levels == 2 and case.ranks > case.nodes)
