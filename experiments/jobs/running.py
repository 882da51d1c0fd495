"""Choosing the back end for a job."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from scanwave.experiments.jobs.joining import run_in_job
from scanwave.experiments.jobs.sizing import check_simulation
from scanwave.experiments.jobs.traces import Traces, trace_paths, write_traces
from scanwave.harness import InputError, RunResult
from scanwave.harness.job import Job, ProgramFile
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi import site
from scanwave.harness.mpi.launch import launch, launch_one
from scanwave.harness.solo import run_solo

if TYPE_CHECKING:
    from scanwave.models import Machine

MachineChoice: TypeAlias = "Machine | str | os.PathLike[str] | None"

MOST_RANKS = 2**21


def run(
    program: Callable[..., Any] | str | os.PathLike[str],
    *args: Any,
    arguments: Sequence[str] = (),
    ranks: int | None = None,
    machine: MachineChoice = None,
    progress: Progress | None = None,
    prints_to_stderr: bool = False,
    trace: Traces = None,
    collectives: str = "portable",
    seed: int | None = None,
) -> RunResult:
    """Call `program(comm, *args)` on every rank. `program` is a function, or a file that defines `main`.

    A file finds `arguments` in its `sys.argv`, after its own name.
    With a `machine` the run is simulated, and without one it is real. `ranks` defaults to 1, or to the size of the
    job if `mpiexec` or `srun` started this process; then every rank makes this call, and gets the same result.
    `trace` names one or more files for the ranks' timelines: .json for Perfetto, or .png, .svg or .pdf.
    With `collectives="library"` those on buffers are MPI's own. `seed` is for the machine's noise.
    """
    job = Job(as_program(program, arguments), args, prints_to_stderr=prints_to_stderr, collectives=collectives)
    return run_job(job, ranks, seeded(machine, seed), progress, trace, reads_input=True)


def run_job(
    job: Job,
    ranks: int | None,
    machine: MachineChoice,
    progress: Progress | None,
    trace: Traces = None,
    reads_input: bool = False,
) -> RunResult:
    ranks = site.started_as()[1] if ranks is None else ranks
    check_ranks(ranks)
    backend, paths = _choose(job, ranks, machine, reads_input), trace_paths(trace)
    if job.warm_up and (ranks == 1 or machine is not None):  # MPI's ranks do it themselves, for their own processors
        job.warm_up()
    with redirect_stdout(sys.stderr if job.prints_to_stderr else sys.stdout):
        result = backend(replace(job, traced=bool(paths)), progress)
    if not paths:
        return result
    returns, timelines = zip(*result.returns, strict=True)
    if backend is not run_in_job or site.started_as()[0] == 0:
        write_traces(paths, timelines, result.run)
    return RunResult(list(returns), result.run)


def check_ranks(ranks: int) -> None:
    if not isinstance(ranks, Integral):
        raise InputError(f"the number of ranks must be a whole number, not {ranks!r}")
    if not 1 <= ranks <= MOST_RANKS:
        raise InputError(f"the number of ranks must be from 1 to {MOST_RANKS:,}, not {ranks:,}")


def as_program(
    program: Callable[..., Any] | str | os.PathLike[str], arguments: Sequence[str]
) -> Callable[..., Any] | ProgramFile:
    if callable(program) and arguments:
        raise InputError("arguments are for a program's file, as its sys.argv: a function gets those that follow it")
    return program if callable(program) else ProgramFile.read(Path(program), arguments)


def as_machine(machine: "Machine | str | os.PathLike[str]") -> "Machine":
    from scanwave.models import Machine, load_machine

    return machine if isinstance(machine, Machine) else load_machine(machine)


def seeded(machine: MachineChoice, seed: int | None) -> MachineChoice:
    if seed is None:
        return machine
    if machine is None:
        raise InputError("--seed is for the noise of a --machine: a real run has its own")
    return as_machine(machine).seeded(seed)


def _choose(
    job: Job, ranks: int, machine: MachineChoice, reads_input: bool
) -> Callable[[Job, Progress | None], RunResult]:
    if machine is not None:
        from scanwave.models.executing.engine import Simulation

        check_simulation(ranks)
        return Simulation(as_machine(machine), ranks).run
    if ranks == 1:
        return launch_one if job.calls_mpi else run_solo
    if (started := site.started_as()[1]) == 1:
        command = site.launcher(ranks)
        return lambda job, progress: launch(job, command, ranks, progress, reads_input)
    if ranks != started:
        raise InputError(f"{ranks} ranks were asked for, but the launcher started {started}")
    return run_in_job
