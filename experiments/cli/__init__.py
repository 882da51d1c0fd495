"""The command line: one module for each command, which is a thin call of a public function."""

import logging
import signal
import sys

import typer

from scanwave.experiments.cli import align, calibrate, cluster, demo, generate, machines, predict, report, run, study
from scanwave.experiments.running import led_by_rank_zero
from scanwave.harness import InputError, RunError
from scanwave.harness.mpi import site

_BAD_INPUT, _FAILED = 2, 1

app = typer.Typer(
    help="Write a parallel algorithm once; time it on MPI, or simulate it on a machine that you don't have.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (demo, align, cluster, generate, run, calibrate, study, report, machines):
    app.command(module.__name__.rpartition(".")[2])(module.command)
app.add_typer(predict.app, name="predict")


def main() -> None:
    logging.basicConfig(format="scanwave: warning: %(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as for Ctrl-C, which a background job ignores
    try:
        if site.started_as()[1] > 1 and "--help" not in sys.argv:
            led_by_rank_zero(app)  # which reads, writes and complains, once
        elif site.started_as()[0] == 0:
            app()
    except (InputError, RunError, MemoryError) as error:
        print(f"scanwave: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(_BAD_INPUT if isinstance(error, InputError) else _FAILED)
