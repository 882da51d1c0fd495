"""Which scheme wins where, and how far predictions are from measurements."""

from textwrap import fill

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from scanwave.experiments.plots.figures import COLOURS, new_figure
from scanwave.experiments.plots.panels import looks, panels, value_axis
from scanwave.experiments.wording import counted


def winners_figure(races: pd.DataFrame, x: str, y: str, title: str) -> Figure:
    """A grid for each `place`, over two columns of categories. A race has its `winners`, and the first one's `lead`."""
    across, down = (list(races[axis].cat.categories) for axis in (x, y))
    margin = 1.3 + 0.09 * max(map(len, down))
    size = max(7, margin + 1.05 * len(across)), 0.6 + races.place.nunique() * (1.1 + 0.5 * len(down))
    with new_figure(*size) as figure:
        for axes, own in panels(figure, races, "place", title, most_columns=1):
            for column, row, winners, lead in zip(
                own[x].cat.codes, own[y].cat.codes, own.winners, own.lead, strict=True
            ):
                text, colour = f"{winners[0]}\n{lead:.2f}\N{MULTIPLICATION SIGN}", COLOURS.get(winners[0], "0.6")
                if len(winners) > 1:
                    text, colour = (
                        "\n= ".join(sorted(winners)) if len(winners) == 2 else f"{len(winners)} level",
                        "0.85",
                    )
                cell = Rectangle((column - 0.5, row - 0.5), 1, 1, facecolor=colour, alpha=0.45, edgecolor="white")
                axes.add_patch(cell)
                axes.text(column, row, text, ha="center", va="center", size="small")
            value_axis(axes, across, x if "." in x else x.capitalize())
            axes.tick_params(axis="x", rotation=0)
            axes.set_yticks(range(len(down)), down)
            axes.set(ylim=(len(down) - 0.5, -0.5), ylabel=y if "." in y else "")
            axes.grid(False)
    return figure


def accuracy_figure(errors: pd.DataFrame, title: str) -> Figure:
    """`errors` has a row for each series and rank count that is both measured and simulated."""
    known = looks(errors)
    with new_figure(7, 1.6 + 0.35 * len(errors)) as figure:
        axes = figure.subplots()
        figure.suptitle(fill(title, 63))
        bars = axes.barh(range(len(errors)), 100 * errors.error, color=[known[name]["color"] for name in errors.series])
        axes.bar_label(bars, fmt="{:+.0f}%", padding=3, size="small")
        reach = 130 * max(0.1, errors.error.abs().max())
        axes.set_yticks(
            range(len(errors)), [f"{row.series}, {counted(row.ranks, 'rank')}" for row in errors.itertuples()]
        )
        axes.set(xlabel="Error of the prediction (%); below 0 it flatters", xlim=(-reach, reach))
        axes.axvline(0, color="0.2", linewidth=0.8)
        axes.invert_yaxis()
    return figure
