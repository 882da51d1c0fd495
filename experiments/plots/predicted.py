"""A plot of one prediction."""

import os
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scanwave.experiments.plots.figures import new_figure, save
from scanwave.experiments.plots.panels import IDEAL, TIMINGS, count_axis, log_axis, place_legend
from scanwave.harness import InputError

if TYPE_CHECKING:
    from scanwave.experiments.prediction.result import Prediction

_LINE: dict[str, Any] = {"color": "C0", "marker": "o", **TIMINGS["simulated"]}
_SELF_LINE: dict[str, Any] = {**_LINE, "color": "C1", "marker": "s", "markersize": 6}
_RANGE: dict[str, Any] = {"color": "C0", "alpha": 0.15, "linewidth": 0}


def speedup_plot(prediction: "Prediction", path: str | os.PathLike[str]) -> None:
    """Draw the predicted speedups as PNG, SVG or PDF, with their range, and with what a reader must know of them."""
    points = [point for point in prediction.points if point.speedup and point.efficiency]
    if not points:
        raise InputError(f"{path}: there is no speedup to draw, as the job takes no time: put its work in comm.work")
    ranks, baseline = [point.ranks for point in points], prediction.baseline_seconds
    speedups = [baseline / point.seconds for point in points]
    keys: list[object] = [Line2D([], [], label=f"against {prediction.baseline}", **_LINE)]
    with new_figure(7, 6) as figure:
        axes = figure.subplots()
        axes.plot(ranks, speedups, **_LINE)
        axes.plot(ranks, [(point.speedup or 0) / (point.efficiency or 1) for point in points], **IDEAL)
        if prediction.has_two_baselines:
            axes.plot(ranks, [point.self_speedup or 0 for point in points], **_SELF_LINE)
            keys.append(Line2D([], [], label="against itself on one rank", **_SELF_LINE))
        keys.append(Line2D([], [], label="ideal", **IDEAL))
        if ranges := [(baseline / point.high, baseline / point.low) for point in points if point.low and point.high]:
            least, most = zip(*ranges, strict=True)
            axes.fill_between(ranks, least, most, **_RANGE)
            keys.append(Patch(label="range, for a fixed baseline", **_RANGE))
        count_axis(axes, ranks, spaces=10)
        log_axis(axes, "Predicted speedup")
        figure.suptitle(fill(f"{prediction.job}, predicted on {prediction.machine}", 60))
        notes = [prediction.basis, *(f"Warning: {caveat}." for caveat in prediction.caveats)]
        axes.set_title(fill(" ".join(notes), 100), size="x-small", loc="left")
        place_legend(figure, keys)
    save(figure, Path(path))
