"""A benchmark's time, against bytes and against ranks."""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scanwave.experiments.plots.figures import new_figure
from scanwave.experiments.plots.panels import TIMINGS, count_axis, draw_series, log_axis, place_legend
from scanwave.models.units import size_text

_MOST_LINES = 6
_MARKERS = "os^vDP"


def benchmark_figure(runs: pd.DataFrame, title: str) -> Figure:
    """A panel against each of bytes and ranks that varies. Every machine is on the same axes."""
    runs = runs.reindex(columns=["where", "timing", "bytes", "ranks", "seconds", "low", "high"])
    runs[["seconds", "low", "high"]] = runs[["seconds", "low", "high"]].astype(float) * 1e6
    shown = [x for x in ("bytes", "ranks") if runs[x].nunique() > 1] or ["ranks"]
    timings = runs.groupby("where", sort=False).timing.first()
    markers = {where: _MARKERS[k % len(_MARKERS)] for k, where in enumerate(timings.index)}
    with new_figure(4 + 4.5 * len(shown), 5.5) as figure:
        grid = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        for axes, x in zip(grid, shown, strict=True):
            _draw_against(axes, runs, x, markers)
        log_axis(grid[0], "Microseconds")
        figure.suptitle(title, size="medium")
        styles: dict[str, Any] = {where: TIMINGS[timing] for where, timing in timings.items()}
        keys: list[Any] = [Line2D([], [], color="0.2", marker=markers[k], label=k, **styles[k]) for k in markers]
        place_legend(figure, keys + [Patch(color="0.2", alpha=0.15, label="range")] * int(runs.low.notna().any()))
    return figure


def _draw_against(axes: Axes, runs: pd.DataFrame, x: str, markers: dict[str, str]) -> None:
    """There is a line for each value of the other, or for a few that span them. No bytes are drawn as half a byte."""
    other = "ranks" if x == "bytes" else "bytes"
    values = sorted(set(runs[other]))
    values = sorted({*values[:: -(-len(values) // (_MOST_LINES - 1))], values[-1]})
    runs, keys = runs.assign(place=runs[x].clip(lower=0.5)), []
    for value, colour in zip(values, sns.color_palette("colorblind"), strict=False):
        for where, own in runs[runs[other] == value].sort_values(x).groupby("where"):
            draw_series(axes, own, "place", "seconds", {"color": colour, "marker": markers[str(where)]})
            axes.fill_between(own.place, own.low, own.high, color=colour, alpha=0.15, linewidth=0)
        keys.append(Patch(color=colour, label=f"{value:,.0f} ranks" if x == "bytes" else size_text(int(value))))
    count_axis(axes, runs.place, x.capitalize(), spaces=6)
    if x == "bytes":
        axes.set_xticks(axes.get_xticks(), [size_text(int(tick)) for tick in axes.get_xticks()])
    axes.legend(handles=keys[::-1], fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
