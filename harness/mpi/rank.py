"""The life of a real rank: get the job from rank 0, run it, hand in the result."""

import os
import pickle
import signal
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import NoReturn

from mpi4py import MPI

from scanwave.harness.errors import Deadlock, RankFailed, RunError
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi.endpoint import MpiEndpoint
from scanwave.harness.mpi.site import usable_cores, use_cores
from scanwave.harness.records import RunRecord
from scanwave.harness.result import RunResult
from scanwave.harness.shipping import ship

Complain = Callable[[RunError], None]

_FAILED, _INTERRUPTED = 1, 128 + signal.SIGINT


def print_failure(error: RunError) -> None:
    print(f"scanwave: {error}", file=sys.stderr)


def check_world(expected: int) -> None:
    if MPI.COMM_WORLD.size != expected:
        library = " ".join(MPI.Get_library_version().splitlines()[0].split())
        raise RunError(
            f"{expected} ranks were started, but MPI sees {MPI.COMM_WORLD.size}: the launcher belongs to another MPI "
            f"than the one that mpi4py loaded ({library}). Use that MPI's mpiexec, or the right --mpi for srun"
        )


def lead(job: Job, progress: Progress | None, complain: Complain = print_failure) -> RunResult:
    """Run a job as rank 0, while the other ranks `follow`."""
    _announce((sys.path, ship(job.without_root_args())))
    result = _take_part(lambda: job, progress, complain)
    assert result is not None
    return result


def follow(complain: Complain = print_failure) -> bool:
    """Take part in rank 0's next job. Returns False if it dismissed the ranks instead."""
    announcement = _announce(None)
    if announcement is None:
        return False
    folders, pickled_job = announcement
    sys.path += [folder for folder in folders if folder not in sys.path]
    _take_part(lambda: pickle.loads(pickled_job), None, complain)
    return True


def dismiss() -> None:
    _announce(None)


def share(result: RunResult | None) -> RunResult:
    """Rank 0's result, on every rank."""
    return pickle.loads(MPI.COMM_WORLD.bcast(ship(result)))


def _announce(news: tuple[list[str], bytes] | None) -> tuple[list[str], bytes] | None:
    try:
        _wait_for_all(MPI.COMM_WORLD)
        return MPI.COMM_WORLD.bcast(news)
    except KeyboardInterrupt:  # a collective can't be left half done
        _abort(_INTERRUPTED)


def _wait_for_all(mpi: MPI.Intracomm) -> None:
    """A barrier that leaves the cores to ranks that are still reading or compiling."""
    arrived = mpi.Ibarrier()
    while not arrived.Test():
        time.sleep(0.001)


def _take_part(get_job: Callable[[], Job], progress: Progress | None, complain: Complain) -> RunResult | None:
    mpi, cores = MPI.COMM_WORLD.Dup(), usable_cores()
    try:
        oversubscribed = _settle_on_host(mpi)
        endpoint = MpiEndpoint(mpi, oversubscribed)
        endpoint.ledger.progress = progress
        job = get_job()
        with redirect_stdout(sys.stderr if job.prints_to_stderr else sys.stdout):
            if job.warm_up:
                job.warm_up()
            main = job.prepare(endpoint)
            _wait_for_all(mpi)
            mpi.Barrier()
            endpoint.start_clock()
            value = main()
            record = endpoint.ledger.close(endpoint.now())
        sys.stdout.flush()
        finish: Callable[[], object] = endpoint.finish
        unreceived = finish()
        outcomes = mpi.gather((ship(value), record, unreceived))
    except KeyboardInterrupt:
        _abort(_INTERRUPTED)
    except BaseException as error:
        try:
            complain(error if isinstance(error, Deadlock) else RankFailed.of(mpi.rank, error))
        finally:
            _abort(_FAILED)
    mpi.Free()
    use_cores(cores)
    if outcomes is None:
        return None
    run = RunRecord([record for _, record, _ in outcomes], oversubscribed=oversubscribed)
    return RunResult([pickle.loads(value) for value, _, _ in outcomes], run)


def _settle_on_host(mpi: MPI.Intracomm) -> bool:
    """Returns whether some host has more ranks than there are cores for them.

    Ranks that fill a host, and that the launcher left unbound, take a core each. Otherwise Linux may leave two on one
    core for seconds, and the time is wrong without anyone knowing.
    """
    host = mpi.Split_type(MPI.COMM_TYPE_SHARED)
    allowed = host.allgather(usable_cores())
    cores = set().union(*allowed)
    if host.size == len(cores) and all(each == cores for each in allowed):
        use_cores({sorted(cores)[host.rank]})
    crowded = host.size > len(cores)
    host.Free()
    return mpi.allreduce(crowded, MPI.LOR)


def _abort(status: int) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    time.sleep(0.1)  # a launcher drops what it has not yet forwarded when the job is aborted
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI's own notice of the abort would only bury ours
    MPI.COMM_WORLD.Abort(status)
