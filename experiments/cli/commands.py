"""All the commands, as one Typer application."""

import sys
from itertools import takewhile

import typer

from scanwave.experiments.cli import align, calibrate, cluster, demo, generate, machines, predict, report, run, study
from scanwave.experiments.cli.farming import run_as_a_rank
from scanwave.harness.mpi import launchers

app = typer.Typer(
    help="Write a parallel algorithm once; time it on MPI, or simulate it on a machine that you don't have.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (demo, align, cluster, generate, run, calibrate, study, report, machines):
    app.command(module.__name__.rpartition(".")[2])(module.command)
app.add_typer(predict.app, name="predict")


def dispatch() -> None:
    rank, size = launchers.place()
    if launchers.in_a_farm():
        launchers.leave()
    if size != 1 and "--help" not in takewhile("--".__ne__, sys.argv):  # what follows -- is the program's
        run_as_a_rank(app)
    elif rank == 0:
        app()
