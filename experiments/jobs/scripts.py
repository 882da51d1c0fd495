"""Running an unchanged mpi4py script."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace

from scanwave.experiments.jobs.running import MachineChoice, run_job, seeded
from scanwave.experiments.jobs.traces import Traces
from scanwave.harness import InputError, RunResult
from scanwave.harness.host.heap import open_hole
from scanwave.harness.scripts.jobs import ScriptJob
from scanwave.harness.scripts.real import RealRunner
from scanwave.harness.scripts.source import Script


def run_script(
    script: str | os.PathLike[str],
    arguments: Sequence[object] = (),
    *,
    ranks: int | None = None,
    machine: MachineChoice = None,
    trace: Traces = None,
    seed: int | None = None,
    prints_to_stderr: bool = False,
) -> RunResult:
    """Run a file that is written for mpi4py, as `mpiexec python script arguments` would. The rest is as for `run`.

    With a `machine` it is simulated, and needs no MPI. If it fails, the `RunError` has its exit `status`.
    """
    file, machine = read_script(script, arguments), seeded(machine, seed)
    if machine is not None:
        job = replace(simulated_job(file), prints_to_stderr=prints_to_stderr)
        return run_job(job, ranks, machine, None, trace)
    traced = bool(trace)
    job = ScriptJob(RealRunner(file, traced), prints_to_stderr=prints_to_stderr)
    result = run_job(job, ranks, None, None, trace, reads_input=True)
    for failure in filter(None, result.returns):
        raise failure
    per_rank = [rank if traced else replace(rank, phases={}) for rank in result.run.per_rank]
    return replace(result, run=replace(result.run, per_rank=per_rank, counted=False))


def read_script(script: str | os.PathLike[str], arguments: Sequence[object]) -> Script:
    if isinstance(arguments, str | bytes):
        raise InputError(f"a script's arguments are a list of words, such as {arguments.split()}, and not one text")
    return Script.read(os.fspath(script), arguments)


def simulated_job(script: Script) -> ScriptJob:
    """It warns of whatever the source shows that can't be simulated."""
    open_hole()
    from scanwave.harness.scripts.simulated import SimulatedRunner

    runner = SimulatedRunner(script)
    for doubt in runner.doubts:
        logging.getLogger("scanwave").warning(doubt)
    return ScriptJob(runner, collectives="library")
