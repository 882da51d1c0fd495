"""A script on the face. Its computing is the CPU time between two of its calls, and each call is a phase."""

import copy
import gc
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, NoReturn

from scanwave.harness.comm import Comm
from scanwave.harness.errors import Deadlock, Exited, programs_line
from scanwave.harness.face import modules_for
from scanwave.harness.face.process import fail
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

_PICKLING = ("scanwave.harness.messages.", "scanwave.harness.face.")  # the modules that do it for a script's calls
_TAKING_FUNCTIONS = ("Create", "reduce", "allreduce", "scan", "exscan", "__init__")  # the last is MPI.pickle's
_POLLS = 5000  # in a row, between two looks at a script's variables
_USUAL_THRESHOLDS = gc.get_threshold()


@dataclass(frozen=True)
class _Charged:
    """A function whose time is the script's although a call of MPI applies it, such as an operator."""

    meter: CpuMeter
    function: Callable[..., Any]

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.meter.counting(self.function, *args, **keywords)

    def __reduce__(self) -> Any:
        return copy.copy, (self.function,)


class SimulatedRunner(Runner):
    def __init__(self, script: Script) -> None:
        super().__init__(script)
        self.doubts, self._neighbours, _ = survey(script)

    def set_up(self, table: ProcessTable, ranks: int, undo: ExitStack) -> None:
        self._table: Any = table
        self._meter = CpuMeter(lambda nanoseconds: self._table.running.compute(SCRIPT, nanoseconds))
        self._exits: dict[int, Exited] = {}
        self._threads = threading.active_count()
        table.aside = self._meter.aside
        undo.enter_context(self._reporting_exits())
        settle_in(self.script, undo)
        hold_to_one_thread(undo)
        self._modules = OwnModules(table, self._meter, self._neighbours, self._refuse, undo)
        self._calls = Calls(self._metered, undo)
        self._charge_pickling(undo)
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
        meter, table, takes_functions = self._meter, self._table, name in _TAKING_FUNCTIONS

        def local(*args: Any, **keywords: Any) -> Any:
            return meter.aside(function, *args, **keywords)

        def call(*args: Any, **keywords: Any) -> Any:
            if not meter.stop():
                return function(*args, **keywords)
            endpoint = table.running
            ledger, outer = endpoint.ledger, endpoint.ledger.phase.name
            ledger.enter(name, endpoint.now())
            if takes_functions:
                args, keywords = (*map(self._charged, args),), {key: self._charged(keywords[key]) for key in keywords}
            try:
                return function(*args, **keywords)
            finally:
                ledger.enter(outer, endpoint.now())
                if endpoint.empty_polls % _POLLS == _POLLS - 1:
                    self._check_polling()
                meter.start()

        return call if may_take_time(name) or takes_functions else local

    def _check_polling(self) -> None:
        """A long row of empty polls is a deadlock only if nothing changes meanwhile."""
        table, now = self._table, Variables()
        if not now.are_as(table.belongings.get(Variables, now)):
            table.running.empty_polls = 0
        table.belongings[Variables] = now

    def _charged(self, argument: Any) -> Any:
        return _Charged(self._meter, argument) if isinstance(argument, FunctionType | BuiltinFunctionType) else argument

    def _charge_pickling(self, undo: ExitStack) -> None:
        """A real call spends its rank's CPU on that, and no machine file prices it."""
        charging = ModuleType("pickle")
        vars(charging).update(vars(pickle), dumps=self._charged(pickle.dumps), loads=self._charged(pickle.loads))
        for name, module in sys.modules.items():
            if name.startswith(_PICKLING) and vars(module).get("pickle") is pickle:
                replace(module, "pickle", charging, undo)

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
