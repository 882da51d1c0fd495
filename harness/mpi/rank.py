"""The life of a real rank: get the job from rank 0, run it, hand in the result."""

import os
import pickle
import platform
import signal
import sys
import time
import zlib
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import NoReturn, TypeVar

from mpi4py import MPI
from mpi4py.util import pkl5  # its messages may pass 2 GiB, which is the most that Open MPI 4 can count

from scanwave.harness.errors import Deadlock, Exited, RankFailed, RunError
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi.endpoint import MpiEndpoint
from scanwave.harness.mpi.site import processor, processor_type, usable_cores, use_cores
from scanwave.harness.records import RunRecord, Unreceived
from scanwave.harness.result import RunResult
from scanwave.harness.shipping import ship

T = TypeVar("T")
Complain = Callable[[RunError], None]
Announcement = tuple[list[str], pickle.PickleBuffer] | None  # rank 0's module path and job, or None to dismiss

_FAILED, _INTERRUPTED = 1, 128 + signal.SIGINT


def print_failure(error: RunError) -> None:
    print(f"scanwave: {error}", file=sys.stderr)


def meet(stance: T) -> list[T]:
    """Wait for all ranks, and return what each of them said."""
    return _together(lambda: MPI.COMM_WORLD.allgather(stance))


def lead(job: Job, progress: Progress | None, complain: Complain = print_failure) -> RunResult:
    """Run a job as rank 0, while the other ranks `follow`."""
    announcement = None
    try:
        announcement = sys.path, _packed(job.without_root_args())
    finally:  # a job that can't be pickled dismisses the others, who would wait for it
        _announce(announcement)
    result = _take_part(lambda: job, progress, complain)
    assert result is not None
    return result


def follow(complain: Complain = print_failure) -> None:
    """Take part in rank 0's next job, unless it dismisses the ranks instead."""
    announcement = _announce(None)
    if announcement is None:
        return
    folders, pickled_job = announcement
    sys.path += [folder for folder in folders if folder not in sys.path]
    _take_part(lambda: pickle.loads(pickled_job), None, complain)


def dismiss() -> None:
    _announce(None)


def share(result: RunResult | None) -> RunResult:
    """Rank 0's result, on every rank."""
    return pickle.loads(_together(lambda: pkl5.Intracomm(MPI.COMM_WORLD).bcast(_packed(result))))


def _packed(value: object) -> pickle.PickleBuffer:
    """As a buffer, it travels without being copied into another pickle."""
    return pickle.PickleBuffer(ship(value))


def _announce(news: Announcement) -> Announcement:
    return _together(lambda: pkl5.Intracomm(MPI.COMM_WORLD).bcast(news))


def _together(collective: Callable[[], T]) -> T:
    try:
        _wait_for_all(MPI.COMM_WORLD)
        return collective()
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
                _in_turns(mpi, job.warm_up)
            with job.prepared(endpoint) as main:
                _wait_for_all(mpi)
                mpi.Barrier()
                endpoint.start_clock()
                value = main()
                record = endpoint.ledger.close(endpoint.now())
        sys.stdout.flush()
        unreceived = endpoint.finish()
        outcomes = pkl5.Intracomm(mpi).gather((_packed(value), record, processor(), unreceived))
    except KeyboardInterrupt:
        _abort(_INTERRUPTED)
    except BaseException as error:
        try:
            complain(error if isinstance(error, Deadlock | Exited) else RankFailed.of(mpi.rank, error))
        finally:
            _abort(error.status if isinstance(error, Exited) else _FAILED)
    mpi.Free()
    use_cores(cores)
    if outcomes is None:
        return None
    values, records, processors, lost = zip(*outcomes, strict=True)
    run = RunRecord(
        list(records),
        oversubscribed=oversubscribed,
        unreceived=Unreceived.of(lost),
        processors=tuple(sorted(set(processors))),
    )
    return RunResult([pickle.loads(value) for value in values], run)


def _in_turns(mpi: MPI.Intracomm, warm_up: Callable[[], object]) -> None:
    """Kernels are compiled by the first rank on each type of processor, and the others find them in its cache.

    The first rank on each further host goes next, in case hosts share no cache.
    """
    kind, host = zlib.crc32(repr(processor_type()).encode()), platform.node()
    earlier = mpi.allgather((kind, host))[: mpi.rank]
    own_turn = 2 if (kind, host) in earlier else 1 if kind in dict(earlier) else 0
    for turn in range(3):
        if turn == own_turn:
            warm_up()
        _wait_for_all(mpi)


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
