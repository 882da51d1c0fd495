"""`scanwave run`."""

from pathlib import Path
from typing import Annotated

import typer

from scanwave import experiments
from scanwave.experiments.cli.shared_options import (
    Collectives,
    MachineName,
    Output,
    Ranks,
    Seed,
    Trace,
    check_outputs,
    choose_format,
    deliver,
)
from scanwave.experiments.jobs.traces import traces_last
from scanwave.experiments.terminal.progress import progress_display


@traces_last()
def command(
    program: Annotated[Path, typer.Argument(metavar="PROGRAM.py", help="A file that defines main(comm).")],
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[-- ARGS]", help="The program's own, for its sys.argv.")
    ] = None,
    format: Annotated[str | None, typer.Option(metavar="text|json", help="Text, unless -o suggests JSON.")] = None,
    ranks: Ranks = None,
    machine: MachineName = None,
    output: Output = None,
    trace: Trace = None,
    collectives: Collectives = "portable",
    seed: Seed = None,
) -> None:
    """Run your own program: call its main(comm) on every rank."""
    as_json = choose_format(format, output, ("text", "json")) == "json"
    check_outputs([output, *(trace or ())], program, machine)
    with progress_display() as progress:
        result = experiments.run(
            program,
            arguments=arguments or (),
            ranks=ranks,
            machine=machine,
            progress=progress,
            trace=trace,
            collectives=collectives,
            seed=seed,
            prints_to_stderr=as_json and not output,
        )
    deliver(result.to_json() if as_json else result.to_text(), output, result.run.caveats)
