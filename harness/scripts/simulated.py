"""A script on the face. Its computing is the CPU time between two of its calls, and each call is a phase."""

import gc
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import ModuleType
from typing import Any, NoReturn

from scanwave.harness.comm import Comm
from scanwave.harness.errors import Deadlock, Exited, programs_line
from scanwave.harness.face import modules_for
from scanwave.harness.face.process import fail
from scanwave.harness.messages import parcels
from scanwave.harness.messages.buffers import Selection
from scanwave.harness.process.patching import replace
from scanwave.harness.process.table import ProcessTable
from scanwave.harness.records import NO_PHASE, SCRIPT
from scanwave.harness.scripts.calls import Calls, may_take_time
from scanwave.harness.scripts.jobs import Runner
from scanwave.harness.scripts.libraries import hold_to_one_thread
from scanwave.harness.scripts.life import let_go, live, main_module, settle_in
from scanwave.harness.scripts.meter import CpuMeter
from scanwave.harness.scripts.modules import OwnModules
from scanwave.harness.scripts.polling import Variables
from scanwave.harness.scripts.source import Script, survey

_POLLS = 5000  # in a row, between two looks at a script's variables
_USUAL_THRESHOLDS = gc.get_threshold()


class SimulatedRunner(Runner):
    def __init__(self, script: Script) -> None:
        super().__init__(script)
        self.doubts, self._neighbours, _ = survey(script)

    def set_up(self, table: ProcessTable, ranks: int, undo: ExitStack) -> None:
        self._table: Any = table
        self._meter = CpuMeter(lambda nanoseconds: self._table.running.compute(SCRIPT, nanoseconds))
        self._exits: dict[int, Exited] = {}
        self._threads = threading.active_count()
        table.aside, table.counting = self._meter.aside, self._meter.counting
        undo.enter_context(self._reporting_exits())
        settle_in(self.script, table, undo)
        hold_to_one_thread(undo)
        self._modules = OwnModules(table, self._meter, self._neighbours, self._refuse, undo)
        self._calls = Calls(self._metered, undo)
        self._charge_packing(undo)
        undo.enter_context(self._meter.sharing_collections(ranks))

    def __call__(self, comm: Comm) -> None:
        table, face, main = self._table, modules_for(comm), main_module(self.script)
        endpoint = table.running
        self._calls.wrap(face.values())
        self._modules.add({**face, "__main__": main})
        gc.set_threshold(*_USUAL_THRESHOLDS)  # or its garbage would cost less than it does in a real run
        endpoint.ledger.enter(SCRIPT, endpoint.now())
        if failure := self._meter.counting(live, self.script, main, table):
            self._exits[comm.rank] = failure
        if threading.active_count() <= self._threads:
            own = [main, *map(sys.modules.get, sorted(table.own_modules))]
            self._meter.counting(let_go, own)
        endpoint.ledger.enter(NO_PHASE, endpoint.now())
        endpoint.ledger.forget_empty_phases()

    def _metered(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        meter, table = self._meter, self._table

        def local(*args: Any, **keywords: Any) -> Any:
            return meter.aside(function, *args, **keywords)

        def call(*args: Any, **keywords: Any) -> Any:
            if not meter.stop():
                return function(*args, **keywords)
            endpoint = table.running
            ledger, outer = endpoint.ledger, endpoint.ledger.phase.name
            ledger.enter(name, endpoint.now())
            try:
                return function(*args, **keywords)
            finally:
                ledger.enter(outer, endpoint.now())
                if endpoint.empty_polls % _POLLS == _POLLS - 1:
                    self._check_polling()
                meter.start()

        return call if may_take_time(name) else local

    def _check_polling(self) -> None:
        """A long row of empty polls is a deadlock only if nothing changes meanwhile."""
        table, now = self._table, Variables()
        if not now.are_as(table.belongings.get(Variables, now)):
            table.running.empty_polls = 0
        elif table.running.empty_polls > _POLLS:
            table.running.only_polls()
        table.belongings[Variables] = now

    def _charge_packing(self, undo: ExitStack) -> None:
        """Pickling for a reduction, and gathering a derived datatype's items, are done deep inside `Comm`."""

        def charged(method: Callable[..., Any]) -> Callable[..., Any]:
            def call(items: Selection, *args: Any) -> Any:
                is_scripts = items.name and not self._table.running.working  # a file's access is timed as a whole
                return counting(method, items, *args) if is_scripts else method(items, *args)

            return call

        counting, charging = self._meter.counting, ModuleType("pickle")
        vars(charging).update(
            vars(pickle), dumps=partial(counting, pickle.dumps), loads=partial(counting, pickle.loads)
        )
        replace(parcels, "pickle", charging, undo)
        for name in ("tobytes", "fill"):
            replace(Selection, name, charged(getattr(Selection, name)), undo)

    def _refuse(self, what: str) -> NoReturn:
        self._meter.stop()
        fail(f"rank {self._table.rank} loads {what}, at {programs_line()}: that can't be simulated")

    @contextmanager
    def _reporting_exits(self) -> Iterator[None]:
        """The first rank's, which is also the cause if the others are left waiting."""
        try:
            yield
        except Deadlock:
            if not self._exits:
                raise
        if self._exits:
            raise self._exits[min(self._exits)]
