"""What the figures of a study share: grids of panels, axes of ranks and times, and how a series is drawn.

Their tables are a study's usable runs, with `where` for the machine and `series` for a line's name.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle
from math import ceil
from textwrap import fill
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from scanwave.experiments.plots.figures import COLOURS, MARKERS

_TICK_SPACES, _MOST_COLUMNS = 7.5, 4
_LEGEND_ROWS = 3  # that a figure has room for
_SPARE_MARKERS = "oPX*hp<>"
IDEAL: dict[str, Any] = {"color": "0.45", "linestyle": ":", "zorder": 1}
RANGE: dict[str, Any] = {"alpha": 0.16, "linewidth": 0}
TIMINGS: dict[str, dict[str, Any]] = {
    "measured": {"linestyle": "-", "markersize": 6, "zorder": 3},
    "simulated": {"linestyle": "--", "markerfacecolor": "white", "markersize": 8},
}

Looks = dict[str, dict[str, Any]]  # by series


def figure_size(count: int, most_columns: int = _MOST_COLUMNS) -> tuple[float, float]:
    rows = ceil(count / most_columns)
    return max(7, 3.7 * ceil(count / rows)), 1.3 + 3.3 * rows


def panels(
    figure: Figure, runs: pd.DataFrame, by: str, title: str, most_columns: int = _MOST_COLUMNS, shared: bool = True
) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """They are there to be compared, so they have one scale, unless it is not to be `shared`."""
    groups = list(runs.groupby(by, sort=False))
    rows = ceil(len(groups) / most_columns)
    grid = figure.subplots(rows, ceil(len(groups) / rows), squeeze=False, sharey=shared).reshape(-1)
    figure.suptitle(fill(title, round(9 * figure.get_figwidth())))
    for axes in grid[len(groups) :]:
        axes.remove()
    letters = round(9.5 * figure.get_figwidth() * rows / len(grid))  # that fit across a panel
    for axes, (name, own) in zip(grid, groups, strict=False):
        axes.set_title("\n".join(fill(line, letters) for line in str(name).splitlines()), size="medium")
        yield axes, own


def looks(runs: pd.DataFrame) -> Looks:
    """A scheme always has its colour. Its first series has its marker too, and any others a spare one and a shade."""
    found: Looks = {}
    for scheme, rows in runs.groupby("scheme", sort=False):
        names, colour = rows.series.unique(), COLOURS.get(scheme, "teal")
        shades = sns.dark_palette(colour, len(names) + 1, reverse=True)
        if scheme not in COLOURS:
            shades = sns.color_palette("flare", len(names)) if len(names) > 1 else [colour]
        markers = cycle(dict.fromkeys(MARKERS.get(scheme, "o") + _SPARE_MARKERS))
        found |= {
            name: {"color": shade, "marker": mark} for name, shade, mark in zip(names, shades, markers, strict=False)
        }
    return found


def draw_series(axes: Axes, runs: pd.DataFrame, x: str, y: str, look: dict[str, Any]) -> None:
    """The median of the repeats, with a bar from the least to the greatest."""
    style = {**look, **TIMINGS[runs.timing.iloc[0]], "markeredgecolor": look["color"], "markeredgewidth": 1.4}
    spread = {"errorbar": ("pi", 100), "err_style": "bars", "err_kws": {"capsize": 3}}
    repeated = (runs.groupby(x)[y].nunique() > 1).any()
    options = spread if repeated else {"errorbar": None}
    sns.lineplot(runs, x=x, y=y, ax=axes, estimator="median", legend=False, **style, **options)


def draw_range(axes: Axes, runs: pd.DataFrame, x: str, y: str, colour: Any) -> None:
    """A band, for those runs that have a `low` and a `high` time. That of a speedup takes its baseline as exact."""
    ranged = runs.reindex(columns=list({x, y, "seconds", "low", "high"})).astype(float).dropna()
    if len(band := ranged.groupby(x).median()):
        low, high = (end if y == "seconds" else band[y] * band.seconds / end for end in (band.low, band.high))
        axes.fill_between(band.index, low, high, color=colour, **RANGE)


def add_legend(figure: Figure, runs: pd.DataFrame, known: Looks, *others: Any) -> None:
    face = None if (runs.timing == "measured").any() else "white"
    keys = [
        Line2D([], [], linestyle="", markersize=7, markerfacecolor=face, label=name, **look)
        for name, look in known.items()
    ]
    for timing, own in runs.groupby("timing"):
        style: dict[str, Any] = {"color": "0.2", "marker": "o", **TIMINGS[timing]}
        keys.append(Line2D([], [], label="predicted" if own.predicted.all() else timing, **style))
    place_legend(figure, [*keys, *others])


def place_legend(figure: Figure, keys: list[Any]) -> None:
    inches = 0.8 + 0.085 * max(len(key.get_label()) for key in keys)
    rows = ceil(len(keys) / max(1, figure.get_figwidth() // inches))
    figure.set_figheight(figure.get_figheight() + 0.25 * max(0, rows - _LEGEND_ROWS))
    figure.legend(handles=keys, loc="outside lower center", ncols=ceil(len(keys) / rows), frameon=False)


def count_axis(axes: Axes, counts: Iterable[int], label: str = "Ranks", spaces: float = _TICK_SPACES) -> None:
    """Logarithmic, with ticks at the counts themselves, as far as they have room."""
    ordered = sorted(set(counts))
    room, ticks = (ordered[-1] / ordered[0]) ** (1 / spaces), ordered[-1:]
    for count in reversed(ordered[:-1]):
        ticks += [count] * bool(ticks[-1] / count >= room)
    axes.set_xscale("log", base=2)
    axes.set_xticks(ticks, [f"{tick:,.0f}" for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.set(xlabel=label, xlim=(ordered[0] / room**0.4 / 1.1, ordered[-1] * room**0.4 * 1.1))


def log_axis(axes: Axes, label: str) -> None:
    """Call it once all has been drawn."""
    axes.set_yscale("log")
    _label(axes, label)
    axes.autoscale(axis="y")
    _plain_ticks(axes.yaxis)


def share_axis(axes: Axes, label: str) -> None:
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _label(axes, label)


def _label(axes: Axes, label: str) -> None:
    """A panel that has its neighbour's scale has no label of its own."""
    axes.set_ylabel(label if axes.yaxis.get_tick_params().get("labelleft", True) else "")


def value_axis(axes: Axes, values: Sequence[str], label: str) -> None:
    """For values that are drawn at 0, 1, 2 and so on."""
    axes.set_xticks(range(len(values)), values, rotation=45 * (sum(map(len, values)) > 30))
    axes.set(xlabel=label, xlim=(-0.5, len(values) - 0.5))


def _plain_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    steps = (1,) if high > 500 * low else (1, 2, 5) if high > 5 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
    axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}" if value >= 1000 else f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
