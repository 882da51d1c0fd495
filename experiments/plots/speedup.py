"""Speedup against ranks."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from scanwave.experiments.plots.figures import COLOURS, MARKERS, new_figure


def speedup_figure(runs: pd.DataFrame, title: str) -> Figure:
    """A panel for each machine. Measured points are filled and joined by solid lines; simulated ones are neither."""
    machines = list(runs[runs.scheme != "serial"].groupby(["timing", "machine"], sort=False))
    with new_figure(10, 4.6) as figure:
        widths = [2 + rows.ranks.nunique() for _, rows in machines]
        panels = figure.subplots(1, len(machines), sharey=True, squeeze=False, width_ratios=widths)[0]
        for axes, ((timing, machine), rows) in zip(panels, machines, strict=True):
            _draw(axes, rows, measured=timing == "measured")
            axes.set_title("Measured on this computer" if timing == "measured" else f"Simulated on {machine}")
        figure.suptitle(title)
    return figure


def _draw(axes: Axes, runs: pd.DataFrame, measured: bool) -> None:
    counts = sorted(runs.ranks.unique())
    axes.plot(counts, counts, color="0.55", linestyle=":", label="ideal")
    for scheme, rows in runs.groupby("scheme"):
        colour = COLOURS[scheme]
        sns.lineplot(
            rows,
            x="ranks",
            y="speedup",
            ax=axes,
            label=scheme,
            color=colour,
            linestyle="-" if measured else "--",
            marker=MARKERS[scheme],
            markersize=8,
            markerfacecolor=colour if measured else "white",
            markeredgecolor=colour,
            markeredgewidth=1.5,
        )
    axes.set_xscale("log", base=2)
    axes.set_yscale("log", base=2)
    axes.set_xticks(counts, map(str, counts))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set(xlabel="Ranks", ylabel="Speedup (serial's time / this time)")
    axes.legend(loc="upper left")
