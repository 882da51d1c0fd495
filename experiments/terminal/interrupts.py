"""Ending cleanly on Ctrl-C, `kill` or a hang-up. This is loaded first, so it imports nothing slow."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf

_TIDYING_SECONDS = 2  # an impatient second Ctrl-C must not cut short the tidying that the first began
_AGAIN_SECONDS = 0.01


@contextmanager
def interruptible() -> Iterator[None]:
    """Each signal unwinds the block as a `KeyboardInterrupt`, and then ends the process, so that a shell's loop stops.

    Whatever a library turns that exception into is not shown.
    """
    received, deaf_until, ours = 0, 0.0, os.getpid()

    class Interrupt(KeyboardInterrupt):
        def __del__(self) -> None:
            """It was swallowed, as it is in a destructor, the compiler's callbacks, or the import of numpy.random."""
            nonlocal deaf_until
            if deaf_until < inf:
                deaf_until = 0
                signal.signal(signal.SIGALRM, interrupt)
                signal.setitimer(signal.ITIMER_REAL, _AGAIN_SECONDS)

    def interrupt(number: int, frame: object) -> None:
        nonlocal received, deaf_until
        if os.getpid() != ours:  # a rank has forked, and ends its child as multiprocessing does
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        received = received or number
        if time.monotonic() > deaf_until:
            deaf_until = time.monotonic() + _TIDYING_SECONDS
            raise Interrupt

    sys.unraisablehook = lambda lost: None if received else sys.__unraisablehook__(lost)
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    heeded = [number for number in stops if signal.getsignal(number) != signal.SIG_IGN]  # nohup, or a background job
    try:
        for number in heeded:
            signal.signal(number, interrupt)
        yield
    finally:
        deaf_until = inf
        for number in heeded:
            signal.signal(number, signal.SIG_DFL)
        if received:
            with suppress(OSError):
                sys.stdout.flush()
            signal.raise_signal(received)
            sys.exit(128 + received)  # a container's first process outlives its own signals
