"""A prediction as users get it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from math import inf, log2
from typing import Any

from scanwave.algorithms.checking import check_one_of
from scanwave.experiments.prediction.formats import FORMATS, as_csv, as_json, savings_table
from scanwave.experiments.prediction.what_if import Savings, limits
from scanwave.experiments.wording import aligned, figure, percent
from scanwave.models.variations import describe

_WORTHWHILE = 1.1  # the least gain in speed that pays for twice the ranks
_ENGINES = {"replay": "recorded and replayed", "simpy": "executed under simpy"}


@dataclass(frozen=True)
class Point:
    """`speedup` and `efficiency` are against the baseline, and those with `self_` against the same job on one rank.

    `low`, `high` and `beyond` are None unless the machine was calibrated.
    """

    ranks: int
    seconds: float
    speedup: float | None  # None if there is no time to compare
    efficiency: float | None
    phases: dict[str, float]
    low: float | None
    high: float | None
    beyond: float | None  # these ranks, as a multiple of the most that were measured
    messages: int
    bytes: int
    fast_forwarded: bool
    settled: bool
    self_speedup: float | None = None
    self_efficiency: float | None = None
    engine: str = "simpy"  # which executed the program, or "replay" if it was recorded
    why: Savings | None = None  # if that was asked


@dataclass(frozen=True)
class Prediction:
    """`caveats` are what a reader must know before trusting it, and `basis` says what its machine was learnt from."""

    job: str
    machine: str
    baseline: str
    baseline_seconds: float
    points: list[Point]
    basis: str
    caveats: list[str]
    one_rank_seconds: float | None = None  # None if the job fails there
    varied: dict[str, str] = field(default_factory=dict)  # the figures of the machine that were changed
    variations: list["Prediction"] = field(default_factory=list)

    @property
    def has_two_baselines(self) -> bool:
        return self.baseline == "serial" and self.one_rank_seconds is not None

    @property
    def pays_until(self) -> int | None:
        """The fewest ranks on which no larger count gains a tenth for each doubling; None if the largest still pays."""
        return pays_until({point.ranks: point.seconds for point in self.points})

    def format(self, name: str = "text") -> str:
        """As text, json or csv."""
        check_one_of("format", name, FORMATS)
        if name == "json":
            return as_json(self._document())
        if name == "csv":
            return as_csv(self, self._columns)
        lines = [f"Predicted on {self.machine}. {self.job}", "", *self._lines()]
        for each in self.variations:
            lines += ["", f"With {describe(each.varied)}:", "", *each._lines()]
        return "\n".join([*lines, *[""] * bool(self.variations), self._engines(), self.basis]) + "\n"

    @property
    def _phases(self) -> list[str]:
        return list({name: None for point in reversed(self.points) for name in point.phases})

    def _document(self) -> dict[str, Any]:
        variations = [each._document() for each in self.variations]
        return {**asdict(self), "variations": variations, "pays_until": self.pays_until}

    def _columns(self, point: Point) -> dict[str, Any]:
        figures = {name: value for name, value in vars(point).items() if name != "phases"}
        return figures | {f"phase:{name}": point.phases.get(name) for name in [*self._phases, *point.phases]}

    def _lines(self) -> list[str]:
        ranged, two = self.points[0].low is not None, self.has_two_baselines
        ratios = ["speedup", "efficiency", *["self speedup", "self efficiency"] * two]
        rows = [["ranks", "seconds", *["range"] * ranged, *ratios, *self._phases]]
        for point in self.points:
            times = [figure(point.seconds) + "?" * (not point.settled)]
            times += [f"{figure(point.low)} to {figure(point.high)}"] * ranged
            ratios = [figure(point.speedup), percent(point.efficiency)]
            ratios += [figure(point.self_speedup), percent(point.self_efficiency)] * two
            rows.append([f"{point.ranks:,}", *times, *ratios, *(figure(point.phases.get(n)) for n in self._phases)])
        lines = [*aligned(rows), "", *savings_table(self.points, ["ranks"], "Seconds")]
        lines.append(f"Speedup is against {self.baseline}, which takes {figure(self.baseline_seconds)} s.")
        if two:
            lines.append(f"Self speedup is against this scheme on one rank: {figure(self.one_rank_seconds)} s.")
        if self.pays_until:
            lines.append(f"Beyond {self.pays_until:,}, more ranks stop paying: a doubling gains less than 10%.")
        elif len(self.points) > 1:
            lines.append(f"More ranks still pay at {self.points[-1].ranks:,}, the most that were tried.")
        there = next((point for point in self.points if point.ranks > (self.pays_until or inf)), self.points[-1])
        return lines + ([f"On {there.ranks:,}, {limits(there.why, there.seconds)}."] if there.why else [])

    def _engines(self) -> str:
        used = list(dict.fromkeys(point.engine for point in self.points))
        if len(used) == 1:
            return f"Engine: {_ENGINES[used[0]]}."
        counts = (", ".join(f"{each.ranks:,}" for each in self.points if each.engine == engine) for engine in used)
        return "Engine: " + "; ".join(f"{_ENGINES[name]}, on {on}" for name, on in zip(used, counts, strict=True)) + "."


def pays_until(seconds: Mapping[int, float]) -> int | None:
    """As `Prediction.pays_until`, from the times by ranks."""
    counts = sorted(seconds)
    for k, ranks in enumerate(counts[:-1]):
        if all(seconds[ranks] <= _WORTHWHILE ** log2(more / ranks) * seconds[more] for more in counts[k + 1 :]):
            return ranks
    return None
