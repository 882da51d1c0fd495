"""A prediction as users get it."""

import csv
import io
import json
from dataclasses import asdict, dataclass
from math import isnan, log2

from scanwave.algorithms.checking import check_one_of
from scanwave.harness.records import FORMAT_VERSION

FORMATS = ("text", "json", "csv")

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

    @property
    def has_two_baselines(self) -> bool:
        return self.baseline == "serial" and self.one_rank_seconds is not None

    @property
    def pays_until(self) -> int | None:
        """The fewest ranks on which no larger count gains a tenth for each doubling; None if the largest still pays."""
        for k, point in enumerate(self.points[:-1]):
            needed = ((_WORTHWHILE ** log2(more.ranks / point.ranks), more) for more in self.points[k + 1 :])
            if all(point.seconds <= gain * more.seconds for gain, more in needed):
                return point.ranks
        return None

    def format(self, name: str = "text") -> str:
        """As text, json or csv."""
        check_one_of("format", name, FORMATS)
        if name == "json":
            document = {"version": FORMAT_VERSION, "timing": "predicted", **asdict(self), "pays_until": self.pays_until}
            return json.dumps(document, indent=2) + "\n"
        return self._csv() if name == "csv" else self._text()

    @property
    def _phases(self) -> list[str]:
        return list({name: None for point in reversed(self.points) for name in point.phases})

    def _csv(self) -> str:
        names = [name for name in Point.__dataclass_fields__ if name != "phases"]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["version", "timing", *names, *(f"phase:{name}" for name in self._phases)])
        for point in self.points:
            figures = [*(getattr(point, name) for name in names), *map(point.phases.get, self._phases)]
            writer.writerow([FORMAT_VERSION, "predicted", *figures])
        return text.getvalue()

    def _text(self) -> str:
        ranged, two = self.points[0].low is not None, self.has_two_baselines
        ratios = ["speedup", "efficiency", *["self speedup", "self efficiency"] * two]
        rows = [["ranks", "seconds", *["range"] * ranged, *ratios, *self._phases]]
        for point in self.points:
            times = [figure(point.seconds) + "?" * (not point.settled)]
            times += [f"{figure(point.low)} to {figure(point.high)}"] * ranged
            ratios = [figure(point.speedup), percent(point.efficiency)]
            ratios += [figure(point.self_speedup), percent(point.self_efficiency)] * two
            rows.append([f"{point.ranks:,}", *times, *ratios, *(figure(point.phases.get(n)) for n in self._phases)])
        lines = [f"Predicted on {self.machine}. {self.job}", "", *aligned(rows), ""]
        lines.append(f"Speedup is against {self.baseline}, which takes {figure(self.baseline_seconds)} s.")
        if two:
            lines.append(f"Self speedup is against this scheme on one rank: {figure(self.one_rank_seconds)} s.")
        if self.pays_until:
            lines.append(f"Beyond {self.pays_until:,}, more ranks stop paying: a doubling gains less than 10%.")
        elif len(self.points) > 1:
            lines.append(f"More ranks still pay at {self.points[-1].ranks:,}, the most that were tried.")
        return "\n".join([*lines, self._engines(), self.basis]) + "\n"

    def _engines(self) -> str:
        used = list(dict.fromkeys(point.engine for point in self.points))
        if len(used) == 1:
            return f"Engine: {_ENGINES[used[0]]}."
        counts = (", ".join(f"{each.ranks:,}" for each in self.points if each.engine == engine) for engine in used)
        return "Engine: " + "; ".join(f"{_ENGINES[name]}, on {on}" for name, on in zip(used, counts, strict=True)) + "."


def figure(value: float | None) -> str:
    """Three digits, or all those before the point."""
    return "-" if value is None or isnan(value) else f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def percent(share: float | None) -> str:
    return "-" if share is None or isnan(share) else f"{share:.0%}"


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
