"""Where the time goes: by phase; into computing, communicating and waiting; and by what halving a cost saves."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scanwave.experiments.plots.figures import new_figure
from scanwave.experiments.plots.panels import (
    TIMINGS,
    add_legend,
    count_axis,
    draw_series,
    figure_size,
    log_axis,
    panels,
    place_legend,
    share_axis,
)
from scanwave.models.variations import COSTS

PHASE, WHY = "phase:", "why:"

_SHOWN = 0.01  # a phase that never reaches this share of a run is left out
_MARKERS = "oPX*hp<>ds^v"
_USES = {
    "computing": ("0.25", ""),
    "communicating": ("0.55", "//"),
    "waiting": ("0.95", ""),
    "faults and other messages": ("0.55", "--"),
    "lock and cv": ("0.8", ".."),
    "barrier": ("0.7", "xx"),
}


def phases_figure(runs: pd.DataFrame, title: str) -> Figure:
    """A panel for each series on each machine. A phase's time is its slowest rank's, so they need not add up."""
    runs, columns = _by_panel(runs)
    names = [name for name in runs if name.startswith(PHASE) and (runs[name] > _SHOWN * runs.seconds).any()]
    colours = sns.color_palette("mako", len(names) + 1)
    known = {
        name.removeprefix(PHASE): {"color": colours[k], "marker": _MARKERS[k % len(_MARKERS)]}
        for k, name in enumerate(names)
    }
    with new_figure(*figure_size(runs.panel.nunique(), columns)) as figure:
        drawn = list(panels(figure, runs, "panel", title, columns))
        for axes, own in drawn:
            for name in names:
                if (own[name] > _SHOWN * own.seconds).any():
                    draw_series(axes, own[own[name] > 0], "ranks", name, known[name.removeprefix(PHASE)])
        for axes, _ in drawn:
            count_axis(axes, runs.ranks)
            log_axis(axes, "Time (s)")
        add_legend(figure, runs, known)
    return figure


def uses_figure(runs: pd.DataFrame, title: str) -> Figure:
    """The mean rank's time. With shared memory, it is split as in Melo's Figure 5."""
    runs, columns = _by_panel(runs)
    shown = set()
    with new_figure(*figure_size(runs.panel.nunique(), columns)) as figure:
        for axes, own in panels(figure, runs, "panel", title, columns):
            shares, bottom = _shares(own), 0.0
            for use, heights in shares.items():
                colour, hatch = _USES[use]
                axes.bar(
                    range(len(shares)), heights, 0.8, bottom, color=colour, hatch=hatch, edgecolor="0.1", linewidth=0.5
                )
                bottom = bottom + heights
            shown.update(shares)
            axes.set_xticks(range(len(shares)), [f"{n:,}" for n in shares.index], rotation=60 * (len(shares) > 7))
            axes.set(xlabel="Ranks", ylim=(0, 1))
            share_axis(axes, "Share of the time")
            axes.grid(False)
        keys = [
            Patch(facecolor=c, hatch=h, edgecolor="0.1", label=use) for use, (c, h) in _USES.items() if use in shown
        ]
        place_legend(figure, keys)
    return figure


def why_figure(runs: pd.DataFrame, title: str) -> Figure:
    runs, columns = _by_panel(runs)
    with new_figure(*figure_size(runs.panel.nunique(), columns)) as figure:
        keys: dict[str, Line2D] = {}
        for axes, own in panels(figure, runs, "panel", title, columns):
            keys |= draw_savings(axes, own)
            count_axis(axes, runs.ranks)
        place_legend(figure, list(keys.values()))
    return figure


def draw_savings(axes: Axes, runs: pd.DataFrame) -> dict[str, Line2D]:
    """A line against ranks for each cost, which it returns by name."""
    shares = runs.reindex(columns=[WHY + cost for cost in COSTS]).astype(float).div(runs.seconds, axis=0)
    shares, lines = shares.groupby(runs.ranks).median(), {}
    for cost, colour, marker in zip(COSTS, sns.color_palette("Dark2"), _MARKERS, strict=False):
        if len(saved := shares[WHY + cost].dropna()):
            look = {"color": colour, "marker": marker, "label": cost.replace("_", " "), **TIMINGS["simulated"]}
            (lines[cost],) = axes.plot(saved.index, saved, **look)
    axes.update_datalim([(runs.ranks.min(), 0), (runs.ranks.min(), 0.5)])
    share_axis(axes, "Time saved by halving it")
    return lines


def _by_panel(runs: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """And the columns that give each machine a row of its own."""
    return runs.assign(panel=runs.series + "\n" + runs["where"]), int(np.clip(runs.series.nunique(), 3, 5))


def _shares(runs: pd.DataFrame) -> pd.DataFrame:
    times = runs[["computing", "communicating", "waiting"]]
    if runs.reindex(columns=["lock_and_cv", "barrier"]).notna().all(axis=None):
        rest = (runs.seconds - runs.computing - runs.lock_and_cv - runs.barrier).clip(lower=0)
        split = {"faults and other messages": rest, "lock and cv": runs.lock_and_cv, "barrier": runs.barrier}
        times = times[["computing"]].assign(**split)
    return times.div(times.sum(axis=1), axis=0).groupby(runs.ranks).mean()
