"""Which scheme wins where, and measured times against predicted ones."""

from textwrap import fill

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from scanwave.experiments.plots.figures import COLOURS, new_figure
from scanwave.experiments.plots.panels import add_legend, count_axis, draw_series, log_axis, looks, panels

_TIE = 1.02  # a smaller lead is within what a fast-forwarded time may be out by, on either side


def winners_figure(runs: pd.DataFrame, title: str) -> Figure:
    """For each problem and rank count, the fastest scheme by name, and how many times faster it is than the next."""
    times = runs.groupby(["where", "problem", "ranks", "scheme", "tuning"], sort=False).seconds.median().reset_index()
    problems, counts = list(runs.problem.unique()), sorted(runs.ranks.unique())
    size = max(7, 3.5 + 1.05 * len(counts)), 1 + runs["where"].nunique() * (1.1 + 0.5 * len(problems))
    with new_figure(*size) as figure:
        for axes, own in panels(figure, times, "where", title, most_columns=1):
            for (problem, ranks), cell in own.groupby(["problem", "ranks"]):
                best = cell.groupby("scheme").seconds.min().sort_values()
                x, y, name = counts.index(ranks), problems.index(problem), best.index[0]
                lead = best.iloc[1] / best.iloc[0] if len(best) > 1 else None
                if lead and lead < _TIE:
                    text, colour = "\n= ".join(sorted(best.index[:2])), "0.85"
                else:
                    text, colour = (
                        f"{name}\n" + (f"{lead:.2f}\N{MULTIPLICATION SIGN}" if lead else "alone"),
                        COLOURS.get(name, "0.6"),
                    )
                axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, alpha=0.45, edgecolor="white"))
                axes.text(x, y, text, ha="center", va="center", size="small")
            axes.set_xticks(range(len(counts)), [f"{count:,}" for count in counts])
            axes.set_yticks(range(len(problems)), problems)
            axes.set(xlabel="Ranks", xlim=(-0.5, len(counts) - 0.5), ylim=(len(problems) - 0.5, -0.5))
            axes.grid(False)
    return figure


def accuracy_figure(measured: pd.DataFrame, simulated: pd.DataFrame, errors: pd.DataFrame, title: str) -> Figure:
    """`errors` has a row for each series and rank count that is both measured and simulated."""
    runs = pd.concat([measured, simulated])
    known = looks(runs)
    with new_figure(11, 5) as figure:
        times, misses = figure.subplots(1, 2)
        figure.suptitle(fill(title, 100))
        for (name, _), series in runs.groupby(["series", "timing"], sort=False):
            draw_series(times, series, "ranks", "seconds", known[name])
            if "low" in series and series.low.notna().all():
                band = series.sort_values("ranks")
                times.fill_between(band.ranks, band.low, band.high, color=known[name]["color"], alpha=0.12, linewidth=0)
        count_axis(times, runs.ranks)
        log_axis(times, "Time (s)")
        labels = [f"{row.series}, {row.ranks:,} rank{'s' * (row.ranks > 1)}" for row in errors.itertuples()]
        bars = misses.barh(
            range(len(errors)), 100 * errors.error, color=[known[name]["color"] for name in errors.series]
        )
        misses.bar_label(bars, fmt="{:+.0f}%", padding=3, size="small")
        reach = 130 * max(0.1, errors.error.abs().max())
        misses.set_yticks(range(len(errors)), labels)
        misses.set(xlabel="Error of the prediction (%); below 0 it flatters", xlim=(-reach, reach))
        misses.axvline(0, color="0.2", linewidth=0.8)
        misses.invert_yaxis()
        ranged = "low" in simulated and simulated.low.notna().any()
        add_legend(figure, runs, known, *[Patch(color="0.85", label="predicted range")] * bool(ranged))
    return figure
