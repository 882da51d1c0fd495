"""A plot of one prediction."""

import os
from itertools import cycle
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from scanwave.experiments.plots.breakdown import draw_savings
from scanwave.experiments.plots.figures import new_figure, save
from scanwave.experiments.plots.panels import IDEAL, RANGE, TIMINGS, count_axis, draw_range, log_axis, place_legend
from scanwave.experiments.prediction.formats import why_columns
from scanwave.experiments.prediction.result import Prediction
from scanwave.harness import InputError
from scanwave.models.variations import describe

_LINE: dict[str, Any] = {"color": "C0", "marker": "o", **TIMINGS["simulated"]}
_SELF_LINE: dict[str, Any] = {**_LINE, "color": "C1", "marker": "s", "markersize": 6}


def speedup_plot(prediction: Prediction, path: str | os.PathLike[str]) -> None:
    """Draw the predicted speedups as PNG, SVG or PDF, with their range, and with what a reader must know of them.

    Variations get a curve each, and a panel of times. A `why` gets a panel too.
    """
    points = _points(prediction)
    if points.empty:
        raise InputError(f"{path}: there is no speedup to draw, as the job takes no time: put its work in comm.work")
    count = 1 + bool(prediction.variations) + bool(prediction.points[0].why)
    with new_figure(2.5 + 4.5 * count, 6) as figure:
        grid = figure.subplots(1, count, squeeze=False)[0]
        keys = _draw_speedups(grid[0], prediction, points)
        if prediction.variations:
            keys += _draw_variations(grid[0], grid[1], prediction)
            log_axis(grid[1], "Predicted time (s)")
        if prediction.points[0].why:
            costs = list(draw_savings(grid[-1], points).values())
            grid[-1].legend(handles=costs, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        log_axis(grid[0], "Predicted speedup")
        for axes in grid:
            count_axis(axes, points.ranks, spaces=10 if count == 1 else 7)
        figure.suptitle(fill(f"{prediction.job}, predicted on {prediction.machine}", 20 + 40 * count))
        notes = [prediction.basis, *(f"Warning: {caveat}." for caveat in prediction.caveats)]
        grid[0].set_title(fill(" ".join(notes), 100 if count == 1 else 65), size="x-small", loc="left")
        place_legend(figure, keys)
    save(figure, Path(path))


def _points(prediction: Prediction) -> pd.DataFrame:
    return pd.DataFrame(vars(point) | why_columns(point.why) for point in prediction.points if point.speedup)


def _draw_speedups(axes: Axes, prediction: Prediction, points: pd.DataFrame) -> list[Any]:
    name = f"{prediction.machine} as it is" if prediction.variations else f"against {prediction.baseline}"
    keys: list[Any] = axes.plot(points.ranks, points.speedup, label=name, **_LINE)
    if prediction.has_two_baselines and not prediction.variations:
        keys += axes.plot(points.ranks, points.self_speedup, label="against itself on one rank", **_SELF_LINE)
    keys += axes.plot(points.ranks, points.speedup / points.efficiency, label="ideal", **IDEAL)
    draw_range(axes, points, "ranks", "speedup", "C0")
    return keys + [Patch(label="range, for a fixed baseline", color="C0", **RANGE)] * bool(points.low.notna().any())


def _draw_variations(speedups: Axes, times: Axes, prediction: Prediction) -> list[Any]:
    """Each has its own baseline, so it is the times that say which machine is the faster."""
    points, keys = _points(prediction), list[Any]()
    times.plot(points.ranks, points.seconds, **_LINE)
    draw_range(times, points, "ranks", "seconds", "C0")
    colours = sns.color_palette("flare", len(prediction.variations))
    for each, colour, marker in zip(prediction.variations, colours, cycle("s^vDPX"), strict=False):
        if len(points := _points(each)):
            look: dict[str, Any] = _LINE | {"color": colour, "marker": marker, "markersize": 6}
            keys += speedups.plot(points.ranks, points.speedup, label=describe(each.varied), **look)
            times.plot(points.ranks, points.seconds, **look)
    return keys
