"""Running jobs on ranks that the user's own `mpiexec` or `srun` started.

Each step begins with a meeting, at which every rank says what it has come for. What follows depends on that alone.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from types import ModuleType
from typing import Any, TypeVar

from scanwave.harness import RunError, RunResult
from scanwave.harness.job import Job, ProgramFile
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi import launchers, site
from scanwave.harness.solo import run_solo

T = TypeVar("T")

_log = logging.getLogger("scanwave")


class _Purpose(Enum):
    COMPARE = "start a command"
    CALL = "make a study or a calibration"
    RUN = "run a job"
    SERVE = "serve"  # in whatever jobs rank 0's call runs, without needing their results
    DISMISS = "dismiss the ranks"  # as that call has ended


def compare(value: T) -> list[T]:
    """Every rank's value."""
    return _meet(_Purpose.COMPARE, value)


def led_by_rank_zero(call: Callable[[], T], *arguments: object) -> T:
    """If a launcher started this process, only rank 0 makes the call, and the other ranks take part in its runs.

    All get its result. If it raises, the others get None. If the ranks' `arguments` differ, each makes its own call.
    """
    me, size = site.started_as()
    if size == 1:
        return call()
    calls = _meet(_Purpose.CALL, arguments)
    if len(calls) == 1:  # the others already serve a call around this one
        return call()
    if any(each != arguments for each in calls):
        with launchers.alone():
            return call()
    rank = _join()
    if me > 0:
        while (purpose := rank.meet((_Purpose.SERVE, None))[0][0]) is not _Purpose.DISMISS:
            if purpose is _Purpose.RUN:
                rank.follow()
        return rank.share(None)
    result: Any = None
    try:
        result = call()
    finally:
        _meet(_Purpose.DISMISS, None)
        result = rank.share(result)
    return result


def run_in_job(job: Job, progress: Progress | None) -> RunResult:
    """Rank 0's job is run, and every rank that asked for it gets the result."""
    rank, me = _join(), site.started_as()[0]
    digests = _meet(_Purpose.RUN, _digest(job))
    if me == 0:
        if len(set(digests)) > 1:
            then = "any that differs is then run alone" if job.root_args else "the others are not"
            _log.warning("the ranks asked for different jobs: rank 0's is run on all, and %s. Give ranks=1", then)
        result: Any = None
        try:
            result = rank.lead(job, progress)
        finally:
            if len(digests) > 1:
                result = rank.share(result)
        return result
    rank.follow()
    if (result := rank.share(None)) is None:
        raise RunError("rank 0 could not send its job to the other ranks")
    if job.root_args and digests[me] != digests[0]:  # its caller would read rank 0's answer against its own inputs
        if job.warm_up:
            job.warm_up()
        return run_solo(job, progress)
    return result


def _meet(purpose: _Purpose, detail: T) -> list[T]:
    """The details of all ranks that came for this purpose: every rank's, or only ours if the others serve us."""
    stances = _join().meet((purpose, detail))
    for other, (theirs, _) in enumerate(stances):
        if theirs not in (purpose, _Purpose.SERVE):
            raise RunError(
                f"this rank wants to {purpose.value}, but rank {other} wants to {theirs.value}. "
                f"If each has work of its own, set {launchers.ALONE}=1"
            )
    return [detail for theirs, detail in stances if theirs is purpose]


def _digest(job: Job) -> bytes:
    """Of what is asked for. What plain pickle refuses is left out, as it would be shipped differently by each rank."""
    program, digest = job.program, hashlib.sha256()
    name = (program.source, program.argv[1:]) if isinstance(program, ProgramFile) else getattr(program, "__name__", "")
    for part in (name, *job.args, *job.root_args):
        with suppress(Exception):
            digest.update(pickle.dumps(part, 5, buffer_callback=lambda buffer: digest.update(buffer.raw())))
    return digest.digest()


def _join() -> ModuleType:
    """Returns `harness.mpi.rank`, which can be imported only once MPI has started."""
    site.start_mpi()
    from scanwave.harness.mpi import rank

    site.check_world(site.started_as()[1])
    return rank
