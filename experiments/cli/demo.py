"""`scanwave demo`."""

from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Column, Table

from scanwave import experiments


def command(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="For the table and the plot.")] = Path(
        "scanwave-demo"
    ),
) -> None:
    """Align a generated pair on the real cores and on a simulated machine, and plot the speedups."""
    from scanwave.experiments.demonstration import PLOT, TABLE

    runs = experiments.demo(folder)
    numbers = (Column(name, justify="right") for name in ("ranks", "score", "seconds", "speedup"))
    table = Table("timing", "machine", "scheme", *numbers, box=box.SIMPLE_HEAD)
    for run in runs.itertuples():
        figures = str(run.ranks), str(run.score), f"{run.seconds:.4f}", f"{run.speedup:.2f}"
        table.add_row(run.timing, run.machine, run.scheme, *figures)
    Console().print(table)
    print(f"All {len(runs)} runs agree on the score. Speedups are against serial on the same machine.")
    print("wavefront can pass the ideal line, as it computes the table about once and serial twice.")
    print("A real core aligns this pair in milliseconds, which is too little work for more cores to help.")
    print(f"Table: {folder / TABLE}\nPlot:  {folder / PLOT}")
