"""Published times beside predicted ones."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from scanwave.experiments.plots.figures import new_figure

HELD_OUT = "0.92"
STYLES: dict[str, dict] = {
    "published": {"linestyle": "", "marker": "o", "markersize": 5, "zorder": 3},
    "predicted": {"linestyle": "--", "marker": "s", "markersize": 9, "markerfacecolor": "none"},
    "baseline": {"linestyle": ":"},
}
NAMES = {"published": "Published (measured)", "predicted": "scanwave (simulated)"}


def published_figure(totals: pd.DataFrame, baselines: dict[str, str]) -> Figure:
    """A panel for each paper, which is the first word of its series' names, and one for the errors.

    `baselines` gives the titles of columns. The first is drawn beside the times, for the series that have it.
    """
    first = next(iter(baselines))
    fitted, names = totals.assign(baseline=totals[first]).dropna(subset=first), NAMES | {"baseline": baselines[first]}
    papers = list(fitted.groupby(fitted.series.str.split().str[0], sort=False))
    widths = [2 + rows.ranks.nunique() + 2 * (rows.series.nunique() > 1) for _, rows in papers]
    with new_figure(13, 8.5) as figure:
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(5, 4))[:, 0]
        for axes, (paper, rows) in zip(top.subplots(1, len(papers), width_ratios=widths), papers, strict=True):
            _draw_times(axes, str(paper), rows)
        keys = [Line2D([], [], color="0.2", label=names[name], **style) for name, style in STYLES.items()]
        held_out = Patch(facecolor=HELD_OUT, edgecolor="0.7", label="Held out of the fit")
        top.legend(handles=[*keys, held_out], loc="outside upper center", ncols=4, frameon=False)
        _draw_errors(bottom.subplots(), totals[totals.use == "judge"], baselines | {"by_size": "Scaling by size"})
    return figure


def _draw_times(axes: Axes, paper: str, totals: pd.DataFrame) -> None:
    for colour, (name, series) in zip(
        sns.color_palette("colorblind"), totals.groupby("series", sort=False), strict=False
    ):
        for column, style in STYLES.items():
            axes.plot(series.ranks, series[column], color=colour, **style)
        if label := str(name).removeprefix(paper).strip():
            last = series.iloc[-1]
            place = last.ranks, last.published
            axes.annotate(label, place, (8, 0), textcoords="offset points", va="center", color=colour, size="small")
    counts, labelled = sorted(totals.ranks.unique()), totals.series.nunique() > 1
    right = counts[-1] * (counts[-1] / counts[0]) ** (0.45 if labelled else 0.08)
    axes.axvspan(totals[totals.use == "fit"].ranks.max() * 1.4, right, color=HELD_OUT, zorder=0)
    axes.set(xscale="log", yscale="log", title=paper, xlabel="Ranks", ylabel="Time (s)", xlim=(counts[0] / 1.25, right))
    axes.set_xticks(counts, map(str, counts))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_errors(axes: Axes, judged: pd.DataFrame, baselines: dict[str, str]) -> None:
    judged = judged.sort_values("by_size", key=pd.notna, kind="stable")
    columns = {"error": NAMES["predicted"]} | {f"{name}_error": title for name, title in baselines.items()}
    points = judged.series + ", " + judged.ranks.astype(str)
    errors = pd.concat(
        pd.DataFrame({"point": points, "by": title, "error": 100 * judged[column]}) for column, title in columns.items()
    )
    palette = ["0.2", *sns.color_palette("pastel", len(baselines))]
    sns.barplot(errors.reset_index(), x="point", y="error", hue="by", palette=palette, ax=axes)
    axes.axhline(0, color="0.2", linewidth=0.8)
    axes.set(xlabel="Series and ranks", ylabel="Error (%)", title="Error of the total time, at the held-out points")
    axes.set_xticks(range(len(points)), points, rotation=30, ha="right")
    axes.legend(title=None, ncols=2)
