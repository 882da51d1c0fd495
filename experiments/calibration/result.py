"""A calibration as users get it."""

from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from scanwave.experiments.prediction.result import aligned, figure
from scanwave.models import Machine


class Residual(NamedTuple):
    label: str
    ranks: int
    phase: str | None  # None for the whole run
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

    def findings(self) -> list[str]:
        left = [f"{name}: the timings can't determine it, so it keeps its starting value" for name in self.undetermined]
        return [*(f"{name} = {value}" for name, value in self.parameters.items()), *left]

    def report(self) -> str:
        lines = self.findings()
        for judged, title in ((False, "Fitted to these times"), (True, "Not learnt from these times")):
            if residuals := [each for each in self.residuals if each.judged == judged]:
                rows = [["", "ranks", "phase", "measured", "model", "error"]]
                for each in residuals:
                    figures = figure(each.measured), figure(each.predicted), f"{each.error:+.1%}"
                    rows.append([each.label, f"{each.ranks:,}", each.phase or "total", *figures])
                errors = [abs(each.error) for each in residuals]
                summary = f"{title}, with a median error of {median(errors):.1%} and a worst of {max(errors):.1%}:"
                lines += ["", summary, *aligned(rows)]
        return "\n".join(lines).lstrip() + "\n"
