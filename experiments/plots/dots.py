"""A dot plot of an alignment's blocks."""

import os
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from scanwave.algorithms import Alignment, Block
from scanwave.experiments.plots.figures import new_figure, save
from scanwave.harness import InputError

_LONGEST_NAME = 50


def dot_plot(alignment: Alignment, path: str | os.PathLike[str]) -> None:
    """Draw each block's path, on forward-strand coordinates, as PNG, SVG or PDF."""
    if alignment.score_only:
        raise InputError("a dot plot needs the alignment itself, which --score-only leaves out")
    target, query, count = alignment.target, alignment.query, len(alignment.blocks)
    with new_figure(7, 6.5) as figure:
        axes = figure.subplots()
        for block in alignment.blocks:
            across, up = _corners(block)
            axes.plot(across, up, color="C0", linewidth=2, marker=".", markersize=4, markevery=[0, -1], clip_on=False)
        for axis, role, record in ((axes.xaxis, "Target", target), (axes.yaxis, "Query", query)):
            axis.set_label_text(f"{role} {record.name[:_LONGEST_NAME]} (letters)")
            axis.set_major_locator(MaxNLocator(5, integer=True))
            axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.set(xlim=(0, len(target)), ylim=(0, len(query)))
        axes.set_title(
            f"{alignment.mode.capitalize()} alignment, strand {alignment.strand}: "
            f"{count:,} block{'s' * (count != 1)}, score {alignment.score:,}"
        )
    save(figure, Path(path))


def _corners(block: Block) -> tuple[np.ndarray, np.ndarray]:
    operations = block.operations
    across = np.cumsum([0] + [count * (operation != "I") for count, operation in operations])
    up = np.cumsum([0] + [count * (operation != "D") for count, operation in operations])
    return block.target_start + across, block.query_start + up if block.strand == "+" else block.query_end - up
