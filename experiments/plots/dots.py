"""A dot plot of an alignment's blocks."""

import os
from pathlib import Path

import numpy as np
import seaborn as sns
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from scanwave.algorithms import Alignment, Block
from scanwave.experiments.plots.figures import new_figure, save
from scanwave.experiments.wording import counted
from scanwave.harness import InputError

_LONGEST_NAME = 50


def dot_plot(alignment: Alignment, path: str | os.PathLike[str]) -> None:
    """Draw each block's path, on forward-strand coordinates, as PNG, SVG or PDF."""
    if alignment.score_only:
        raise InputError("a dot plot needs the alignment itself, which --score-only leaves out")
    target, query, count = alignment.target, alignment.query, len(alignment.blocks)
    strands = sorted({alignment.strand, *(block.strand for block in alignment.blocks)})
    with new_figure(7, 6.5) as figure:
        axes = figure.subplots()
        colours = _colours(alignment)
        for block in sorted(alignment.blocks, key=lambda block: block.score):
            colour = colours.to_rgba(np.array(block.score)) if colours else "C0"
            axes.plot(
                *_corners(block), color=colour, linewidth=2, marker=".", markersize=2, markevery=[0], clip_on=False
            )
        if colours:
            scale = figure.colorbar(colours, ax=axes, label="Score of the region", format="{x:,.0f}")
            scale.locator = LogLocator(subs=(1, 2, 5))
            scale.ax.yaxis.set_minor_formatter(NullFormatter())
        for axis, role, record in ((axes.xaxis, "Target", target), (axes.yaxis, "Query", query)):
            axis.set_label_text(f"{role} {record.name[:_LONGEST_NAME]} (letters)")
            axis.set_major_locator(MaxNLocator(5, integer=True))
            axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.set(xlim=(0, len(target)), ylim=(0, len(query)))
        axes.set_title(
            f"{alignment.mode.capitalize()}, strand {' and '.join(strands)}: "
            f"{counted(count, 'block')}, score {alignment.score:,}"
        )
    save(figure, Path(path))


def _colours(alignment: Alignment) -> ScalarMappable | None:
    """Among many regions, the strong ones should stand out."""
    scores = {block.score for block in alignment.blocks}
    if alignment.mode != "regions" or len(scores) < 2:
        return None
    return ScalarMappable(LogNorm(min(scores), max(scores)), sns.color_palette("crest", as_cmap=True))


def _corners(block: Block) -> tuple[np.ndarray, np.ndarray]:
    operations = block.operations
    across = np.cumsum([0] + [count * (operation != "I") for count, operation in operations])
    up = np.cumsum([0] + [count * (operation != "D") for count, operation in operations])
    return block.target_start + across, block.query_start + up if block.strand == "+" else block.query_end - up
