"""`scanwave demo`."""

from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from scanwave import experiments
from scanwave.experiments.cli.shared_options import deliver
from scanwave.harness.mpi import site

_FOLDER = Path("scanwave-demo")
_LEFT_OUT = "Left out: real runs on several ranks, and measuring what a message costs. They need {}."


def command(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="For its runs and report.")] = _FOLDER,
) -> None:
    """Time three schemes here, predict them and an mpi4py script on up to 64 ranks, and draw it all."""
    from scanwave.experiments.demonstration.running import PLOT, STUDY
    from scanwave.experiments.reports.conclusions import conclusions
    from scanwave.experiments.reports.labels import labelled
    from scanwave.experiments.studies.table import usable

    runs, lines = experiments.demo(folder), [""]
    for question, sentences in conclusions(usable(labelled(runs))).items():
        lines += [question, *(fill(each, 100, initial_indent="  ", subsequent_indent="  ") for each in sentences), ""]
    if runs.ranks[runs.timing == "measured"].max() == 1:
        lines.append(_LEFT_OUT.format("a second core" if site.available() else "MPI: pip install mpich"))
    lines += [
        f"Report: {folder / 'report' / 'report.html'}",
        f"Plot:   {folder / PLOT}",
        f"Study:  {folder / STUDY}, to start your own from",
    ]
    deliver("\n".join(lines) + "\n", None)
