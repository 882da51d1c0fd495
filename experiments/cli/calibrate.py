"""`scanwave calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from scanwave import experiments
from scanwave.experiments.cli.shared_options import Collectives, deliver, option
from scanwave.experiments.terminal.progress import progress_display


def command(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MACHINE.toml", help="The machine file to write.")],
    timings: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="TIMINGS.csv", help="Benchmarks, a list of their outputs, or whole runs."),
    ] = None,
    machine: Annotated[str | None, option("NAME|FILE", "To start from. For whole runs it is needed.")] = None,
    fit: Annotated[
        list[str] | None,
        option("KEY,...", "With whole runs: such as node.cost.row,network.latency. A+B share a factor."),
    ] = None,
    ranks: Annotated[
        int | None,
        typer.Option("-n", "--ranks", metavar="P", help="To measure on: all cores, or all that were started."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Measure only the kernels of plain DNA alignment.")] = False,
    programs: Annotated[
        list[Path] | None,
        typer.Option("--program", metavar="PROGRAM.py", help="Run it too, and price its own kinds of work."),
    ] = None,
    collectives: Collectives = "portable",
) -> None:
    """Measure this machine, which takes about a minute, or fit a machine to timings from elsewhere."""
    with progress_display() as progress:
        calibration = experiments.calibrate(
            output,
            timings=timings or (),
            machine=machine,
            fit=fit or (),
            ranks=ranks,
            quick=quick,
            programs=programs or (),
            progress=progress,
            collectives=collectives,
        )
    deliver(calibration.report(), None)
