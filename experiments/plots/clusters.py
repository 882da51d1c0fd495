"""A cluster's published benchmarks beside our predictions and the textbook's."""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scanwave.experiments.plots.figures import new_figure
from scanwave.experiments.plots.panels import count_axis, log_axis, panels, place_legend
from scanwave.experiments.plots.published import HELD_OUT, NAMES, STYLES
from scanwave.models.units import size_text


def cluster_figure(rows: pd.DataFrame, title: str) -> Figure:
    """A panel for each benchmark, and a colour for each size."""
    colours = dict(zip(sorted(set(rows.bytes)), sns.color_palette("colorblind"), strict=False))
    rows, edge = rows.assign(baseline=rows.textbook.where(rows.nodes > 1)), 1.4 * rows.nodes[rows.use == "fit"].max()
    with new_figure(max(8, 3.6 * rows.benchmark.nunique()), 6.5) as figure:
        for axes, own in panels(figure, rows, "benchmark", title, shared=False):
            for size, series in own.groupby("bytes"):
                for column, style in STYLES.items():
                    axes.plot(series.nodes, 1e6 * series[column], color=colours[size], **style)
                band: dict[str, Any] = {"color": colours[size], "alpha": 0.15, "linewidth": 0}
                axes.fill_between(series.nodes, 1e6 * series.low, 1e6 * series.high, **band)
            count_axis(axes, own.nodes, "Nodes")
            axes.axvspan(edge, axes.get_xlim()[1], color=HELD_OUT, zorder=0)
            log_axis(axes, "" if figure.axes.index(axes) else "Microseconds")
        names = NAMES | {"baseline": "Textbook"}
        keys: list[Any] = [Line2D([], [], color="0.2", label=names[name], **style) for name, style in STYLES.items()]
        keys += [Patch(color="0.2", alpha=0.3, label="Our range")]
        keys += [Patch(facecolor=HELD_OUT, edgecolor="0.7", label="Held out of the fit")]
        place_legend(figure, keys + [Patch(color=colour, label=size_text(size)) for size, colour in colours.items()])
    return figure
