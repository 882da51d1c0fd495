"""A calibration as users get it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from math import log
from statistics import median
from textwrap import fill
from typing import NamedTuple

from scanwave.experiments.wording import aligned, figure
from scanwave.models import Machine


class Residual(NamedTuple):
    label: str
    ranks: int
    phase: str | None  # None for the whole run. For a benchmark, its size
    measured: float
    predicted: float
    judged: bool  # the machine was not learnt from this time

    @property
    def error(self) -> float:
        return self.predicted / self.measured - 1


@dataclass(frozen=True)
class Calibration:
    """`toml` is the machine file. `parameters` says what each became; the `undetermined` stay as they were."""

    machine: Machine = field(repr=False)
    toml: str = field(repr=False)
    parameters: dict[str, str]
    undetermined: list[str]
    residuals: list[Residual] = field(repr=False)
    ranges: list[tuple[float | None, float | None]] = field(default_factory=list, repr=False)  # of a fit's residuals
    by_series: bool = field(default=False, repr=False)  # whether they are so many that a report sums up each label's

    def findings(self) -> list[str]:
        left = [f"{name}: the timings can't determine it, so it keeps its starting value" for name in self.undetermined]
        if self.by_series and left:
            left = [fill(f"The timings can't determine these, which are assumed: {', '.join(self.undetermined)}.", 100)]
        return [*(f"{name} = {value}" for name, value in self.parameters.items()), *left]

    def report(self) -> str:
        lines = self.findings()
        for judged, title in ((False, "Fitted to these times"), (True, "Not learnt from these times")):
            if residuals := [each for each in self.residuals if each.judged == judged]:
                rows = list(_series(residuals) if self.by_series else _runs(residuals))
                errors = [abs(each.error) for each in residuals]
                summary = f"{title}, with a median error of {median(errors):.1%} and a worst of {max(errors):.1%}:"
                lines += ["", summary, *aligned(rows)]
        return "\n".join(lines).lstrip() + "\n"


def _runs(residuals: list[Residual]) -> Iterator[list[str]]:
    yield ["", "ranks", "phase", "measured", "model", "error"]
    for each in residuals:
        figures = figure(each.measured), figure(each.predicted), f"{each.error:+.1%}"
        yield [each.label, f"{each.ranks:,}", each.phase or "total", *figures]


def _series(residuals: list[Residual]) -> Iterator[list[str]]:
    yield ["", "sizes", "median error", "worst", "at"]
    for label, group in groupby(residuals, lambda each: each.label):
        own = sorted(group, key=lambda each: abs(log(each.predicted / each.measured)))
        typical = median(abs(each.error) for each in own)
        yield [label, str(len(own)), f"{typical:.0%}", f"{own[-1].error:+.0%}", own[-1].phase or ""]
