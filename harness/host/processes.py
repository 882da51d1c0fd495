"""Child processes that must not outlive us, and one that ends us."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_PR_SET_PDEATHSIG = 1
_WATCHER = """
import os, select, signal, sys
_, seconds, last_words, parent = sys.argv
signal.signal(signal.SIGINT, signal.SIG_IGN)
if not select.select([0], [], [], float(seconds))[0] and os.getppid() == int(parent):
    try:
        print(last_words, file=sys.stderr, flush=True)
        select.select([0], [], [], 0.2)  # for a launcher to forward them
    finally:
        os.kill(int(parent), signal.SIGKILL)
"""


def end_with_parent(signal: int) -> None:
    """Call it in the child. Only Linux can do this."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal)


def stop_process(process: subprocess.Popen[bytes], grace: float) -> None:
    """Ask first, so that it can end its own children, and kill it if it is still there after `grace` seconds."""
    process.terminate()
    try:
        process.communicate(timeout=grace)  # it can't end while its last words fill a pipe
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@contextmanager
def deadline(seconds: float, last_words: str) -> Iterator[None]:
    """Kill this process if the block takes longer. No thread or handler could, in a call that holds Python's lock."""
    watcher = [sys.executable, "-I", "-S", "-c", _WATCHER, str(seconds), last_words, str(os.getpid())]
    with subprocess.Popen(watcher, stdin=subprocess.PIPE, bufsize=0) as process:
        try:
            yield
        finally:
            process.kill()
