"""`scanwave study`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from scanwave import experiments
from scanwave.experiments.cli.shared_options import deliver, option
from scanwave.harness import InputError, RunError


def command(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The jobs, and what to sweep them over.")],
    folder: Annotated[Path | None, typer.Option("-o", "--output", metavar="DIR", help="For the runs.")] = None,
    listing: Annotated[bool, typer.Option("--list", help="Check the file and list its runs, but make none.")] = False,
    slurm: Annotated[bool, typer.Option("--slurm", help="Write batch scripts for the runs instead.")] = False,
    retry: Annotated[bool, typer.Option("--retry", help="Make again the runs that failed or timed out.")] = False,
    part: Annotated[str | None, option("NAME", "One batch script's share, such as real-4 or simulated.")] = None,
) -> None:
    """Run a sweep of jobs, storing each run as it ends. The same command carries on where it stopped."""
    if listing or slurm:
        lines = experiments.list_runs(file, folder, slurm=slurm, retry=retry)
        submit = [f"Submit them with {shlex.quote(str(folder / 'slurm' / 'submit.sh'))}"] if folder and slurm else []
        deliver("\n".join([*lines, *submit]) + "\n", None)
        return
    if folder is None:
        raise InputError("give a folder for the runs with -o, or only --list them")
    runs = experiments.study(file, folder, retry=retry, part=part)
    runs = runs[runs.asked]
    counts = ", ".join(f"{count:,} {status}" for status, count in runs.status.value_counts().items())
    deliver(f"{folder / 'runs.csv'}: {counts}. Draw them with scanwave report {shlex.quote(str(folder))}\n", None)
    if not runs.agrees.all():
        raise RunError(f"runs of one problem disagree on the answer: {runs.problem[~runs.agrees].iloc[0]}")
    if (runs.status != "ok").any():
        raise RunError("some runs did not finish: the column error says why, and --retry makes them again")
