"""`scanwave script`."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from scanwave import experiments
from scanwave.experiments.cli.shared_options import MachineName, Ranks, Seed, Trace, check_outputs, deliver
from scanwave.experiments.jobs.traces import traces_last
from scanwave.harness import RunError

SETTINGS = {"allow_interspersed_args": False}  # so all that follows the script's name is the script's


@traces_last()
def command(
    script: Annotated[str, typer.Argument(metavar="SCRIPT.py", help="A file that is written for mpi4py.")],
    arguments: Annotated[list[str] | None, typer.Argument(metavar="ITS ARGUMENTS", help="All that follows.")] = None,
    ranks: Ranks = None,
    machine: MachineName = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="RECORD.json", help="Write the run's record.")
    ] = None,
    trace: Trace = None,
    seed: Seed = None,
) -> None:
    """Run an unchanged mpi4py script. Its output and exit status are its own, and ours goes to standard error."""
    check_outputs([output, *(trace or ())], script, machine)
    try:
        result = experiments.run_script(script, arguments or (), ranks=ranks, machine=machine, trace=trace, seed=seed)
    except RunError as error:
        sys.stdout.flush()
        print(f"scanwave: {error}", file=sys.stderr)
        raise typer.Exit(error.status) from None
    sys.stdout.flush()
    for caveat in result.run.caveats:
        logging.getLogger("scanwave").warning(caveat)
    print(result.run.to_text(), file=sys.stderr)
    if output:
        deliver(result.to_json(), output)
