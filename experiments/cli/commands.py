"""All the commands, as one Typer application."""

import os
import sys
from collections.abc import Iterable
from itertools import takewhile

import typer

from scanwave.experiments.cli import (
    align,
    calibrate,
    cluster,
    demo,
    generate,
    machines,
    predict,
    report,
    run,
    script,
    study,
)
from scanwave.experiments.cli.farming import run_as_a_rank
from scanwave.harness.mpi import launchers
from scanwave.harness.mpi.launch import THREAD_LEVEL

app = typer.Typer(
    help="Write a parallel algorithm once; time it on MPI, or simulate it on a machine that you don't have.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (demo, align, cluster, generate, run, script, calibrate, study, report, machines):
    app.command(module.__name__.rpartition(".")[2], context_settings=getattr(module, "SETTINGS", None))(module.command)
app.add_typer(predict.app, name="predict")


def dispatch() -> None:
    rank, size = launchers.place()
    if launchers.in_a_farm():
        launchers.leave()
    if size != 1 and "--help" not in _own_words():
        if sys.argv[1:2] == ["script"]:
            os.environ.update(THREAD_LEVEL | dict(os.environ))
        run_as_a_rank(app)
    elif rank == 0:
        app()


def _own_words() -> Iterable[str]:
    """What follows -- is the program's, and what follows a script's name is the script's."""
    has_script = "script" in sys.argv[1:3]
    return takewhile(lambda word: word != "--" and not (has_script and word.endswith(".py")), sys.argv[1:])
