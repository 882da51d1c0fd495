"""Keeping numerical libraries from distorting a script's time, by their threads or by compiling."""

import os
import sys
from contextlib import ExitStack, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from scanwave.harness.process.settings import Variable
from scanwave.harness.scripts.meter import Meter

THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS"),
)


def hold_to_one_thread(undo: ExitStack) -> None:
    """Both the libraries that are loaded, and those that will be."""
    undo.enter_context(threadpool_limits(1))
    for name in THREAD_VARIABLES:
        undo.callback(Variable(name).set, os.environ.get(name))
        os.environ[name] = "1"


def excuse_numba(meter: Meter, one_thread: bool, undo: ExitStack) -> None:
    """Stop the meter while numba, which has been imported, compiles or reads its cache."""
    numba: Any = sys.modules["numba"]
    stopped: list[bool] = []

    def hold() -> None:
        with suppress(ValueError):  # it has started no threads, and asking for their number would start them
            if one_thread and numba.threading_layer() and numba.get_num_threads() > 1:
                undo.callback(numba.set_num_threads, numba.get_num_threads())
                numba.set_num_threads(1)

    class Compiling(numba.core.event.Listener):
        def on_start(self, event: object) -> None:
            stopped.append(meter.stop())

        def on_end(self, event: object) -> None:
            if stopped and stopped.pop():
                hold()
                meter.start()

    undo.enter_context(numba.core.event.install_listener("numba:compiler_lock", Compiling()))
