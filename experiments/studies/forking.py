"""A copy of this process for a user's code, which may leave anything behind. It costs far less than a new one."""

import gc
import io
import mmap
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress

from scanwave.experiments.terminal.interrupts import interruptible
from scanwave.harness.host.processes import end_with_parent


def call_in_a_copy(call: Callable[[], object]) -> None:
    """If the copy ends before the call returns, this process ends in the same way."""
    with mmap.mmap(-1, 1) as returned:
        _flush()
        if not (copy := os.fork()):
            try:
                end_with_parent(signal.SIGKILL)
                gc.freeze()  # so that `flush_files` looks only at what is new
                with interruptible():
                    call()
                returned[0] = 1
            except BaseException:
                traceback.print_exc()
            finally:
                _flush()
                os._exit(1)
        try:
            status = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
        except KeyboardInterrupt:
            os.kill(copy, signal.SIGTERM)
            os.waitpid(copy, 0)
            raise
        if returned[0]:
            return
    if status < 0:
        with suppress(OSError):  # SIGKILL can have no handler
            signal.signal(-status, signal.SIG_DFL)
        signal.raise_signal(-status)
    os._exit(status)


def flush_files() -> None:
    """Those that were opened in the copy, which ends too abruptly for Python to do it."""
    for each in gc.get_objects():
        if type(each) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
            with suppress(OSError, ValueError):
                each.flush()


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):  # a program may have closed or replaced it
            stream.flush()
