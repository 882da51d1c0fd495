"""A script on the real mpi4py. Nothing comes between the two unless the run is traced."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from types import ModuleType
from typing import Any

from scanwave.harness.comm import Comm
from scanwave.harness.errors import Exited, is_users
from scanwave.harness.process.patching import replace
from scanwave.harness.process.table import ProcessTable
from scanwave.harness.records import NO_PHASE, SCRIPT
from scanwave.harness.scripts.calls import Calls, may_take_time
from scanwave.harness.scripts.importing import Importer
from scanwave.harness.scripts.jobs import Runner
from scanwave.harness.scripts.libraries import THREAD_VARIABLES, hold_to_one_thread
from scanwave.harness.scripts.life import let_go, live, main_module, settle_in
from scanwave.harness.scripts.meter import Stopwatch
from scanwave.harness.scripts.source import Script, survey
from scanwave.harness.solo import SoloEndpoint

_GRACE_SECONDS = 5  # for the others to end, once a rank has exited with a status: they may be waiting for it


class RealRunner(Runner):
    def __init__(self, script: Script, traced: bool) -> None:
        super().__init__(script)
        self._traced, self._neighbours = traced, survey(script).neighbours

    def set_up(self, table: ProcessTable, ranks: int, undo: ExitStack) -> None:
        mpi = sys.modules["mpi4py.MPI"]
        assert isinstance(table.running, SoloEndpoint)
        self._table, self._endpoint, self._since = table, table.running, 0
        self._watch, self._ending = Stopwatch(self._endpoint.leave_out), mpi.COMM_WORLD.Dup()
        self._main = main_module(self.script)
        settle_in(self.script, table, undo)
        self._lend_modules(undo)
        _lend_mpi(mpi, undo)
        if one_thread := not any(name in os.environ for name in THREAD_VARIABLES):
            hold_to_one_thread(undo)
        Importer(self._watch, one_thread, undo)
        if self._traced:
            Calls(self._tracing, undo).wrap([mpi])

    def __call__(self, comm: Comm) -> Exited | None:
        self._enter(SCRIPT)
        failure = self._watch.counting(live, self.script, self._main, self._table)
        self._enter(NO_PHASE)
        self._wait_for_others(failure)
        let_go([self._main, *map(sys.modules.get, self._own_modules())])
        self._watch.start()  # which leaves all that out
        return failure

    def _wait_for_others(self, failure: Exited | None) -> None:
        sys.stdout.flush()
        ended, deadline = self._ending.Ibarrier(), time.monotonic() + _GRACE_SECONDS
        while not ended.Test():  # without a pause, as another rank may need this one's window
            if failure and time.monotonic() > deadline:
                raise failure
            os.sched_yield()
        self._ending.Free()

    def _lend_modules(self, undo: ExitStack) -> None:
        """The process may have run other jobs, and may run more."""

        def take_out() -> dict[str, ModuleType]:
            return {name: sys.modules.pop(name) for name in self._own_modules()}

        undo.callback(sys.modules.update, take_out())
        undo.callback(take_out)
        sys.modules["__main__"] = self._main

    def _own_modules(self) -> list[str]:
        def is_own(name: str, module: object) -> bool:
            file = str(vars(module).get("__file__")) if type(module) is ModuleType else ""
            return name.partition(".")[0] in ("__main__", *self._neighbours) or (file[-3:] == ".py" and is_users(file))

        return [name for name, module in sys.modules.copy().items() if is_own(name, module)]

    def _tracing(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **keywords: Any) -> Any:
            if self._endpoint.ledger.phase.name != SCRIPT or not self._watch.is_running:
                return function(*args, **keywords)
            self._enter(name)
            try:
                return function(*args, **keywords)
            finally:
                self._enter(SCRIPT)

        return call if may_take_time(name) else function

    def _enter(self, name: str) -> None:
        """Each call is a phase, in which waiting can't be told from communicating. Between them is work."""
        if not self._traced:
            return
        endpoint, ledger = self._endpoint, self._endpoint.ledger
        left, now = ledger.phase, endpoint.now()
        if left.name == SCRIPT:
            ticks = now - self._since
            endpoint.end_work(SCRIPT, ticks / 1e9, 0, 0)
            ledger.add_work(SCRIPT, ticks / 1e9, ticks)
        ledger.enter(name, now)
        if left.name not in (SCRIPT, NO_PHASE):
            left.communicating = left.elapsed
        if name == SCRIPT:
            self._since = now
            endpoint.begin_work(SCRIPT)


def _lend_mpi(mpi: Any, undo: ExitStack) -> None:
    """It is ours to start and end, and has been started. So a script that does either only seems to."""
    settings, called = sys.modules["mpi4py"].rc, set[str]()

    def init_thread(required: int = mpi.THREAD_MULTIPLE) -> int:
        called.add("Init")
        return min(required, mpi.Query_thread())

    replace(settings, "initialize", True, undo)
    replace(mpi, "Init", lambda: called.add("Init"), undo)
    replace(mpi, "Init_thread", init_thread, undo)
    replace(mpi, "Finalize", lambda: called.add("Finalize"), undo)
    replace(mpi, "Is_initialized", lambda: "Init" in called or settings.initialize not in (False, "no"), undo)
    replace(mpi, "Is_finalized", lambda: "Finalize" in called, undo)
