"""A picture of what each rank did when."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle

import seaborn as sns
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from scanwave.experiments.plots.figures import new_figure
from scanwave.harness.records import NO_PHASE
from scanwave.harness.tracing import PHASE, RECEIVE, SEND, WORK, Timeline

_MOST_MESSAGES = 1500
_FEW_BLOCKS = 200  # a rank, which can be told apart


def timeline_figure(timelines: Sequence[Timeline], title: str) -> Figure:
    """Work is a bar in the colour of its phase, and a message a line from its sending to its receipt."""
    bars, sent, received = defaultdict(list), {}, {}
    for rank, (spans, _) in enumerate(timelines):
        phases = [span for span in spans if span.what == PHASE]
        starts = [phase.start for phase in phases]
        for span in spans:
            if span.what == WORK:
                k = bisect_right(starts, span.start) - 1
                name = phases[k].name if k >= 0 and span.end <= phases[k].end else NO_PHASE
                corners = [(span.start, -0.4), (span.end, -0.4), (span.end, 0.4), (span.start, 0.4)]
                bars[name].append([(time, rank + offset) for time, offset in corners])
            elif span.what == SEND:
                sent[span.journey] = span.start, rank
            elif span.what == RECEIVE:
                received[span.journey] = span.end, rank
    lines = [(sent[journey], place) for journey, place in received.items() if journey in sent]
    one_in = 1 + len(lines) // _MOST_MESSAGES
    end = max((span.end for spans, _ in timelines for span in spans), default=0) or 1e-6
    with new_figure(11, min(9, 3 + len(timelines) / 5)) as figure:
        axes = figure.subplots()
        for (name, shapes), colour in zip(bars.items(), cycle(sns.color_palette("colorblind")), strict=False):
            few = len(shapes) <= _FEW_BLOCKS * len(timelines)
            style = {"edgecolor": "white", "linewidth": 0.4 * few, "rasterized": not few, "antialiased": few}
            axes.add_collection(PolyCollection(shapes, facecolor=colour, label=f"computing: {name}", **style))  # type: ignore[arg-type]
        if lines:
            label = "messages" if one_in == 1 else f"one message in {one_in:,}"
            axes.add_collection(LineCollection(lines[::one_in], color="0.1", linewidth=0.5, label=label))
        if cuts := [cut for _, cut in timelines if cut is not None]:
            axes.axvspan(min(cuts), end, facecolor="none", edgecolor="0.6", hatch="//", label="not all recorded")
        axes.set(xlim=(0, end), ylim=(len(timelines) - 0.4, -0.6), xlabel="Time (s)", ylabel="Rank", title=title)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.grid(False)
        if bars or lines:
            figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
