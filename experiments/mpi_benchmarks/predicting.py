"""The public function, and its result."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from functools import partial

from scanwave.algorithms.checking import check_one_of
from scanwave.experiments.mpi_benchmarks.programs import COLLECTIVES, Case, check_benchmark
from scanwave.experiments.mpi_benchmarks.timing import case_on, simulated
from scanwave.experiments.prediction.formats import FORMATS, as_csv, as_json, savings_table
from scanwave.experiments.prediction.predicting import Counts, Model, checked_inputs, tell
from scanwave.experiments.prediction.ranges import basis, time_range
from scanwave.experiments.prediction.what_if import Savings, Vary, savings, with_variations
from scanwave.experiments.wording import aligned, figure
from scanwave.harness import InputError, RunRecord
from scanwave.harness.host.text import brief
from scanwave.harness.ledger import Progress
from scanwave.models import Machine
from scanwave.models.library.choosing import plan_for
from scanwave.models.units import byte_count
from scanwave.models.variations import describe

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
    why: Savings | None = None


@dataclass(frozen=True)
class BenchmarkPrediction:
    benchmark: str
    machine: str
    points: list[BenchmarkPoint]
    basis: str
    caveats: list[str]
    varied: dict[str, str] = field(default_factory=dict)
    variations: list["BenchmarkPrediction"] = field(default_factory=list)

    def format(self, name: str = "text") -> str:
        """As text, json or csv."""
        check_one_of("format", name, FORMATS)
        if name == "json":
            return as_json(asdict(self))
        if name == "csv":
            return as_csv(self, lambda point: {"benchmark": self.benchmark, **vars(point)})
        lines = [f"Predicted on {self.machine}. {self.benchmark}", "", *self._lines()]
        for each in self.variations:
            lines += [f"With {describe(each.varied)}:", "", *each._lines()]
        return "\n".join([*lines, self.basis]) + "\n"

    def _lines(self) -> list[str]:
        cells = [["ranks", "nodes", "bytes", "microseconds", "range", "algorithm"]]
        for each in self.points:
            span = f"{figure(each.low * 1e6)} to {figure(each.high * 1e6)}" if each.low and each.high else "-"
            counts = (f"{count:,}" for count in (each.ranks, each.nodes, each.bytes))
            cells.append([*counts, figure(each.seconds * 1e6), span, each.algorithm or "-"])
        return [*aligned(cells), "", *savings_table(self.points, ["ranks", "bytes"], "Microseconds", 1e6)]


def predict_benchmark(
    name: str,
    *,
    machine: Model,
    ranks: Counts,
    bytes: Iterable[int | str] | int | str = SIZES,
    nodes: int | None = None,
    progress: Progress | None = None,
    seed: int | None = None,
    why: bool = False,
    vary: Vary = None,
) -> BenchmarkPrediction:
    """Predict one of IMB's and OSU's benchmarks, for each of these sizes, such as 8 or "64KiB", and counts of ranks.

    Ranks fill the nodes, unless they are spread over so many `nodes`. The rest is as for `predict_run`.
    """
    (model, counts), name = checked_inputs(machine, ranks, seed), name.lower()
    sizes = sorted({0} if name == "barrier" else set(map(as_size, [bytes] if isinstance(bytes, int | str) else bytes)))
    if not sizes:
        raise InputError("give at least one size in --bytes")

    def predict_on(machine: Machine, is_varied: bool) -> BenchmarkPrediction:
        cases = [case_on(machine, name, size, count, nodes) for count in counts for size in sizes]
        for case in cases:
            check_benchmark(name, case.bytes, case.ranks)
        points, caveats, rules = [], [], machine.collectives.get(name, ())
        for case in cases:
            point, run = predict_case(machine, case, why, progress and partial(tell, progress, case.ranks))
            points.append(point)
        if name in COLLECTIVES and not all(
            any(rule.covers(each.bytes, each.ranks) for rule in rules) for each in cases
        ):
            caveats.append(f"MPICH's algorithms are assumed where {machine.name} has no rule for {name}")
        return BenchmarkPrediction(name, machine.name, points, basis(machine, [run]), caveats)

    return with_variations(predict_on, model, vary)


def predict_case(
    machine: Machine, case: Case, why: bool, progress: Progress | None
) -> tuple[BenchmarkPoint, RunRecord]:
    seconds, run = simulated(machine, case, progress)
    low, high = time_range(machine, run, seconds)
    saved = savings(machine, run, seconds, lambda cheaper: simulated(cheaper, case, progress)[0]) if why else None
    return BenchmarkPoint(
        case.ranks, case.nodes, case.bytes, seconds, low, high, algorithm_of(machine, case), saved
    ), run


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
