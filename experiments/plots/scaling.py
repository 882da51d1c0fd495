"""Time, speedup, efficiency and the like, against ranks or against an option."""

from math import sqrt
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scanwave.experiments.plots.figures import new_figure
from scanwave.experiments.plots.panels import (
    IDEAL,
    RANGE,
    Looks,
    add_legend,
    count_axis,
    draw_range,
    draw_series,
    figure_size,
    log_axis,
    looks,
    panels,
    share_axis,
    value_axis,
)

_LABELS = {"seconds": "Time (s)", "speedup": "Speedup", "efficiency": "Efficiency", "pairs_aligned": "Pairs aligned"}


def scaling_figure(runs: pd.DataFrame, y: str, title: str, with_ideal: bool = True) -> Figure:
    """A panel for each `place`, which may hold both measurements and predictions."""
    known, weak = looks(runs), runs.scaling.iloc[0] == "weak"
    ranged = y != "efficiency" and "low" in runs and bool(runs.low.notna().any())
    width, height = figure_size(runs.place.nunique())
    with new_figure(width, height + 0.7) as figure:
        drawn = list(panels(figure, runs, "place", title))
        for axes, own in drawn:
            for (name, _), series in own.groupby(["series", "timing"], sort=False):
                draw_series(axes, series, "ranks", y, known[name])
                if ranged:
                    draw_range(axes, series, "ranks", y, known[name]["color"])
            widest = own[own.timing == own.timing.max()]
            baselines = ["problem", "input", "baseline", widest.series.where(widest.baseline != "serial", "")]
            for _, alike in widest.groupby(baselines) if with_ideal else ():
                axes.plot(*_ideal(alike, y, weak), **IDEAL)
            count_axis(axes, runs.ranks, spaces=7.5 if len(drawn) > 1 else 12)
            _mark_the_edge(axes, own)
        for axes, _ in drawn:
            if y == "efficiency":
                axes.set_ylim(0, 1.15 * max(1, runs.efficiency.max()))
                share_axis(axes, _LABELS[y])
            else:
                log_axis(axes, "Scaled speedup" if weak and y == "speedup" else _LABELS[y])
        keys = [Patch(color="0.2", label="predicted range", **RANGE)] * ranged
        add_legend(figure, runs, known, *keys, *[Line2D([], [], label="ideal", **IDEAL)] * with_ideal)
    return figure


def _mark_the_edge(axes: Axes, runs: pd.DataFrame) -> None:
    """Of what was measured, if a prediction goes beyond it."""
    most = runs.ranks[runs.timing == "measured"].max()
    if len(beyond := runs.ranks[runs.ranks > most]):
        edge = min(most * 1.25, sqrt(most * beyond.min()))
        axes.axvline(edge, color="0.3", linewidth=1)
        words: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "va": "top"}
        axes.annotate("not measured \N{RIGHTWARDS ARROW}", (edge, 1), (5, -5), size="small", color="0.3", **words)
        axes.margins(y=0.1)


def _ideal(runs: pd.DataFrame, y: str, weak: bool) -> tuple[pd.Series, pd.Series]:
    """Any run gives its baseline's ranks and time, through its speedup and efficiency."""
    ranks, run = runs.ranks.drop_duplicates().sort_values(), runs.iloc[0]
    growth = ranks / (run.efficiency * run.ranks / run.speedup)
    flat = growth / growth
    seconds = run.seconds * (run.efficiency * flat if weak else run.speedup / growth)
    return ranks, {"speedup": growth, "efficiency": flat, "seconds": seconds}[y]


def option_figure(runs: pd.DataFrame, x: str, y: str, title: str) -> Figure:
    """Against a column of counts, or of a machine's figures as ordered categories, with a panel for each `place`."""
    known, is_count = looks(runs), runs[x].dtype != "category"
    runs = runs.assign(along=runs[x] if is_count else runs[x].cat.codes)
    with new_figure(*figure_size(runs.place.nunique())) as figure:
        drawn = list(panels(figure, runs, "place", title))
        for axes, own in drawn:
            for (name, _), series in own.groupby(["series", "timing"], sort=False):
                draw_series(axes, series, "along", y, known[name])
        for axes, _ in drawn:
            if is_count:
                count_axis(axes, runs[x], x.replace("_", " ").capitalize())
            else:
                value_axis(axes, list(runs[x].cat.categories), x)
            log_axis(axes, _LABELS[y])
        add_legend(figure, runs, known)
    return figure


def pairs_figure(runs: pd.DataFrame, title: str) -> Figure:
    """Against the number of ESTs, as in PaCE's Figure 7."""
    runs = runs.assign(panel=runs["where"] + "\n" + runs.series + " on " + runs.ranks.astype(str) + " ranks")
    known: Looks = {"generated": {"color": "0.55", "marker": "^"}, "aligned": {"color": "0.1", "marker": "o"}}
    with new_figure(*figure_size(runs.panel.nunique())) as figure:
        drawn = list(panels(figure, runs, "panel", title))
        for axes, own in drawn:
            for name, look in known.items():
                draw_series(axes, own, "ests_clustered", f"pairs_{name}", look)
        for axes, _ in drawn:
            count_axis(axes, runs.ests_clustered, "ESTs")
            log_axis(axes, "Pairs")
        add_legend(figure, runs, known)
    return figure
