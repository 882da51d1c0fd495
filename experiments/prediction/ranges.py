"""How far a prediction can be trusted: its range, and what its machine was learnt from.

The ranges are the errors that were seen in going as far beyond a calibration. docs/prediction.md gives the method.
"""

from collections.abc import Sequence
from math import log2
from typing import Any, NamedTuple

import numpy as np

from scanwave.experiments.prediction.workloads import kinds_of_work
from scanwave.experiments.wording import figure
from scanwave.harness import RunRecord
from scanwave.harness.records import SCRIPT
from scanwave.models import Machine


class Growth(NamedTuple):
    """Of the logarithm of the range's two ends, with each doubling of the ranks beyond those that were measured."""

    faster: float
    slower: float

    @classmethod
    def seen_in(cls, points: Any) -> "Growth":
        """That which leaves one in twenty of a table's `published` times beyond each end."""
        errors, own = np.log(points.published / points.predicted), np.log1p(points.spread)
        needed = ((sign * errors - own) / points.doublings for sign in (-1, 1))
        return cls(*(round(max(0.0, float(np.quantile(each, 0.95))), 2) for each in needed))

    def ends(self, spread: Any, doublings: Any) -> tuple[Any, Any]:
        """As factors on a time. `spread` is the calibration's own error."""
        return np.exp(-self.faster * doublings) / (1 + spread), np.exp(self.slower * doublings) * (1 + spread)


OF_RUNS = Growth(0.03, 0.06)  # from results/papers
OF_MESSAGES = Growth(0.0, 0.21)  # from results/clusters

ASSUMED = "Assumed: no timing shows it."  # the origin of a figure, in a machine file


def time_range(machine: Machine, run: RunRecord, seconds: float) -> tuple[float, float] | tuple[None, None]:
    """Of a time that goes as the run's does. The share of it that is messages is less certain than the rest."""
    if (calibration := machine.calibration) is None:
        return None, None
    doublings = max(0, log2(run.ranks / calibration.ranks))
    phases = [phase for rank in run.per_rank for phase in rank.phases.values()]
    communicating, computing = (sum(getattr(each, use) for each in phases) for use in ("communicating", "computing"))
    share = communicating / (communicating + computing) if computing else 1
    ends = zip(
        OF_RUNS.ends(calibration.spread, doublings),
        OF_MESSAGES.ends(calibration.benchmark_spread or calibration.spread, doublings),
        strict=True,
    )
    low, high = (float(seconds * ((1 - share) * of_runs + share * of_messages)) for of_runs, of_messages in ends)
    return low, high


def held_out_coverage(points: Any, by: str) -> float:
    """The share of the points that lie inside a range which is made from the other groups' errors."""
    inside = 0
    for name, own in points.groupby(by):
        low, high = Growth.seen_in(points[points[by] != name]).ends(own.spread, own.doublings)
        inside += (own.published / own.predicted).between(low, high).sum()
    return inside / len(points)


def basis(machine: Machine, runs: Sequence[RunRecord], cells: int | None = None) -> str:
    calibration, most = machine.calibration, max(run.ranks for run in runs)
    if calibration is None:
        return f"{machine.name} is not calibrated, so there is no range: these are a model's times."
    beyond = [f"{figure(most / calibration.ranks)} times the ranks"] * (most > calibration.ranks)
    if cells and calibration.cells and cells > calibration.cells:
        beyond.append(f"{figure(cells / calibration.cells)} times the cells")
    spread = calibration.spread if kinds_of_work(runs) else calibration.benchmark_spread or calibration.spread
    sentences = [
        f"{machine.name} was calibrated on up to {calibration.ranks:,} ranks, to within {spread:.0%}.",
        f"This goes to {' and '.join(beyond)} that were measured."
        if beyond
        else "This is no larger than what was measured.",
    ]
    if calibration.ranks <= machine.node.ranks < most:
        sentences.append("The network between its nodes was not measured.")
    elif most > machine.node.ranks and machine.origins.get("network.bandwidth") == ASSUMED:
        sentences.append("No timing showed its bandwidth, so where that matters the range is too narrow.")
    if most > 1 and not calibration.messages:
        sentences.append("The cost of its messages was not calibrated, so where they matter the range is too narrow.")
    if SCRIPT in kinds_of_work(runs):
        sentences.append("The range does not allow for how the script's computing would differ there.")
    if unknown := [kind for kind in kinds_of_work(runs) if kind not in (*calibration.kinds, SCRIPT)]:
        sentences.append(f"The cost of {', '.join(unknown)} was not calibrated, and the range does not allow for that.")
    return " ".join(sentences)
