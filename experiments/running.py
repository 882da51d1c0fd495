"""Choosing the back end for a job."""

import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from scanwave.harness import InputError, RunResult
from scanwave.harness.job import Job, ProgramFile
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi import site
from scanwave.harness.mpi.launch import launch
from scanwave.harness.solo import run_solo

if TYPE_CHECKING:
    from scanwave.models import Machine

MachineChoice: TypeAlias = "Machine | str | os.PathLike[str] | None"

MOST_RANKS = 2**18
_followers_run_scripts = True  # False when the job's other ranks only wait for work, as the command line's do


def run(
    program: Callable[..., Any] | str | os.PathLike[str],
    *args: Any,
    ranks: int | None = None,
    machine: MachineChoice = None,
    progress: Progress | None = None,
    prints_to_stderr: bool = False,
) -> RunResult:
    """Call `program(comm, *args)` on every rank. `program` is a function, or a file that defines `main`.

    With a `machine` the run is simulated, and without one it is real. `ranks` defaults to 1, or to the size of the
    job if `mpiexec` or `srun` started this process; then every rank makes this call, and gets the same result.
    """
    main = program if callable(program) else ProgramFile.read(Path(program))
    job = Job(main, args, prints_to_stderr=prints_to_stderr)
    return run_job(job, ranks, machine, progress)


def run_job(job: Job, ranks: int | None, machine: MachineChoice, progress: Progress | None) -> RunResult:
    started = site.started_as()[1]
    ranks = started if ranks is None else ranks
    check_ranks(ranks)
    backend = _choose(ranks, started, machine)
    if job.warm_up:
        job.warm_up()  # here first, or ranks that start together would all compile into one cache
    with redirect_stdout(sys.stderr if job.prints_to_stderr else sys.stdout):
        return backend(job, progress)


def check_ranks(ranks: int) -> None:
    if not 1 <= ranks <= MOST_RANKS:
        raise InputError(f"the number of ranks must be from 1 to {MOST_RANKS:,}, not {ranks:,}")


def as_machine(machine: "Machine | str | os.PathLike[str]") -> "Machine":
    from scanwave.models import Machine, load_machine

    return machine if isinstance(machine, Machine) else load_machine(machine)


def lead_idle_followers() -> None:
    """Declare that the other ranks of the job that started this process do nothing but `follow`."""
    global _followers_run_scripts
    _followers_run_scripts = False


def _choose(ranks: int, started: int, machine: MachineChoice) -> Callable[[Job, Progress | None], RunResult]:
    if machine is not None:
        from scanwave.models.engine import Simulation

        return Simulation(as_machine(machine), ranks).run
    if ranks == 1:
        return run_solo
    if started == 1:
        command = site.launcher(ranks)
        return lambda job, progress: launch(job, command, ranks, progress)
    if ranks != started:
        raise InputError(f"{ranks} ranks were asked for, but the launcher started {started}")
    return _run_in_job


def _run_in_job(job: Job, progress: Progress | None) -> RunResult:
    from scanwave.harness.mpi import rank

    me, size = site.started_as()
    rank.check_world(size)
    if me > 0:
        rank.follow()
        return rank.share(None)
    result = rank.lead(job, progress)
    return rank.share(result) if _followers_run_scripts else result
