"""A process of its own for a study's runs, so that one which hangs or crashes takes nothing else with it."""

import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import chain
from multiprocessing.connection import Connection, Pipe

from scanwave.experiments.studies.executing import Outcome, execute, load_simulator
from scanwave.experiments.studies.forking import call_in_a_copy, flush_files
from scanwave.experiments.studies.tasks import REAL, Task
from scanwave.experiments.terminal.interrupts import interruptible
from scanwave.experiments.terminal.streams import guard_streams
from scanwave.harness.errors import explain
from scanwave.harness.host.processes import end_with_parent, stop_process
from scanwave.harness.ledger import Progress

_PROGRESS_INTERVAL, _GRACE = 0.5, 8
_USERS_JOBS = ("run", "script")


class Worker:
    """It is started when needed, and kept from run to run, since loading the kernels takes seconds.

    A user's code may leave anything behind. So it is simulated in a copy of the process, and a real run is its last.
    """

    def __init__(self, launcher: str | None) -> None:
        self._environment = {**os.environ, **({"SCANWAVE_LAUNCHER": launcher} if launcher else {})}
        self._process: subprocess.Popen[bytes] | None = None
        self._copy_is_for: str | None = None

    def make(self, task: Task, limit: float, progress: Progress) -> Outcome:
        process, deadline = self._process or self._start(), None
        try:
            if self._copy_is_for not in (None, _copy_for(task)):
                self._pipe.send(None)
            self._copy_is_for = _copy_for(task)
            self._pipe.send(task)
            while self._pipe.poll(None if deadline is None else max(0, deadline - time.monotonic())):
                kind, content = self._pipe.recv()
                if kind == "outcome":
                    if (task.job in _USERS_JOBS and task.machine == REAL) or content["status"] != "ok":
                        self.stop()
                    return content
                if kind == "progress":
                    progress(*content)
                deadline = deadline or time.monotonic() + limit
                if time.monotonic() > deadline:
                    break
        except (EOFError, ConnectionError):
            self.stop()
            cause = signal.strsignal(-process.returncode) if process.returncode < 0 else f"status {process.returncode}"
            return {"status": "failed", "error": f"the run's process ended: {cause}"}
        self.stop()
        return {"status": "timeout", "error": f"it had not finished after {limit:g} s"}

    def stop(self) -> None:
        process, self._process, self._copy_is_for = self._process, None, None
        if process is None:
            return
        self._pipe.close()
        stop_process(process, _GRACE)

    def _start(self) -> subprocess.Popen[bytes]:
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=[theirs.fileno()],
                env=self._environment,
                start_new_session=True,  # Ctrl-C is for the study, which must not record it as the run's failure
                preexec_fn=lambda: end_with_parent(signal.SIGKILL),
            )
        return self._process


class InThisProcess:
    """For a study that `mpiexec` or `srun` started. Its runs use that job's ranks, and can't be stopped."""

    def make(self, task: Task, limit: float, progress: Progress) -> Outcome:
        return _attempt(task, progress, lambda: None)

    def stop(self) -> None:
        """There is nothing to stop."""


def _copy_for(task: Task) -> str | None:
    """Predictions of one job share a copy, and so its recording."""
    if task.job in _USERS_JOBS and task.machine != REAL:
        return task.workload_name if task.predicted else task.name
    return None


def _attempt(task: Task, progress: Progress, starting: Callable[[], object]) -> Outcome:
    try:
        return execute(task, progress, starting)
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        return {"status": "failed", "error": message}


def _serve(pipe: Connection) -> None:
    due = 0.0

    def progress(phase: str, share: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _PROGRESS_INTERVAL
            pipe.send(("progress", (phase, share)))

    def answer(task: Task) -> None:
        outcome = _attempt(task, progress, lambda: pipe.send(("starting", None)))
        if task.job == "run" and _copy_for(task):  # a script's ranks end as processes do
            flush_files()
        pipe.send(("outcome", outcome))

    def answer_in_the_copy(first: Task) -> None:
        with suppress(EOFError, ConnectionError):
            for task in chain([first], iter(pipe.recv, None)):
                answer(task)

    os.set_inheritable(pipe.fileno(), False)
    logging.disable(logging.WARNING)  # the study gave them once, when it checked its file
    guard_streams()
    with interruptible(), suppress(EOFError, ConnectionError):
        while True:
            if _copy_for(task := pipe.recv()):
                load_simulator(task)
                call_in_a_copy(partial(answer_in_the_copy, task))
            else:
                answer(task)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
