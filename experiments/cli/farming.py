"""Running a command that a launcher started on several ranks: as one job, or as one of a farm's separate tasks."""

import logging
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from scanwave.experiments.jobs.joining import compare, led_by_rank_zero
from scanwave.harness import InputError, RunError
from scanwave.harness.host.processes import deadline, end_with_parent, stop_process
from scanwave.harness.mpi import launchers, site, wrappers
from scanwave.harness.mpi.launchers import ALONE

_WAIT = "SCANWAVE_WAIT"
_WAIT_SECONDS, _WAIT_A_RANK, _WAIT_FOR_UNCOUNTED_RANKS = 30, 0.25, 120
_GRACE = 5  # seconds for an interrupted task to tidy up
_STREAM = re.compile(r"(?:--[\w-]+=)?(?:-|/dev/stdin|/(?:dev|proc/self)/fd/(\d+))")

_log = logging.getLogger("scanwave")


class _Task(NamedTuple):
    words: tuple[str, ...]
    folder: str
    streams: tuple[str | None, ...]  # what is behind each one that the words name


def run_as_a_rank(command: Callable[[], object]) -> None:
    turn = wrappers.Turn()
    if not turn.take():
        if not turn.found_a_farm():
            _log.warning("a rank can join MPI only once, so this command works alone. %s=1 says that it should", ALONE)
        launchers.leave()
        command()
        return
    with deadline(*_patience()):
        me, own = site.started_as()[0], _own_task()
        tasks, redirected = zip(*compare((own, wrappers.is_redirected(1))), strict=True)
    if len(set(tasks)) == 1:
        if me == 0 and any(redirected[1:]):
            _log.warning("all ranks have the same command, so they make one job, and only rank 0 prints its result")
        try:
            led_by_rank_zero(command)  # which reads, writes and complains, once
        finally:
            turn.give_back()
        return
    turn.note_a_farm()
    site.stop_mpi()  # now, or a rank that had finished would spin until the last one had
    if me == 0 and len({task.words for task in tasks}) < len(tasks):
        _log.warning("the ranks' commands, folders or inputs differ, so each of those tasks runs once, on one rank")
    if tasks.index(own) == me:
        launchers.leave()
        sys.exit(_run_afresh())


def _run_afresh() -> int:
    """In a child, as the command's program may start MPI. After an `exec`, Hydra would take this rank for dead."""
    words = [sys.executable, *sys.orig_argv[1:]]
    with subprocess.Popen(words, close_fds=False, preexec_fn=lambda: end_with_parent(signal.SIGTERM)) as child:
        try:
            child.wait()
        finally:
            stop_process(child, _GRACE)
    if child.returncode < 0:
        raise RunError(f"the task of this rank ended: {signal.strsignal(-child.returncode)}")
    return child.returncode


def _patience() -> tuple[float, str]:
    """How long to wait for the other ranks, and what to say then. MPI would wait for ever."""
    me, size = launchers.place()
    usual = _WAIT_SECONDS + int(size * _WAIT_A_RANK) if size else _WAIT_FOR_UNCOUNTED_RANKS
    if not re.fullmatch(r"0*[1-9]\d{0,7}", seconds := os.environ.get(_WAIT) or str(usual)):
        raise InputError(f"{_WAIT} must be a whole number of seconds, from 1 up, not {seconds!r}")
    return int(seconds), (
        f"scanwave: rank {me} has waited {seconds} s for the other ranks to start scanwave, and has done nothing. "
        f"If each has work of its own, set {ALONE}=1. If they are only slow, set {_WAIT} to more seconds"
    )


def _own_task() -> _Task:
    words = tuple(sys.argv[1:])
    streams = (int(found[1] or 0) for found in map(_STREAM.fullmatch, words) if found)
    return _Task(words, _folder(), tuple(map(_behind, streams)))


def _folder() -> str:
    """Rank 0's, if ours is that under another name, or is what launchers fall back on where a host lacks it."""
    own = os.path.realpath(os.curdir)
    first = compare(own)[0]
    with suppress(OSError):
        return first if os.path.samefile(first, own) else own
    return first if own in ("/", "/tmp", os.path.realpath(os.path.expanduser("~"))) else own


def _behind(descriptor: int) -> str | None:
    """Pipes can't be compared unread. A rank's own counts as its own input if the result goes its own way too."""
    if os.path.isfile(path := f"/dev/fd/{descriptor}"):
        return os.path.realpath(path)
    piped = descriptor > 2 or wrappers.is_redirected(descriptor)
    return f"rank {launchers.place().rank}" if piped and wrappers.is_redirected(1) else None
