"""A script's life in one rank, which goes as it would in an interpreter of its own."""

import builtins
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import FunctionType, ModuleType, TracebackType

from scanwave.harness.errors import Exited, is_users
from scanwave.harness.host.heap import close_hole
from scanwave.harness.process.exits import run_exit_handlers
from scanwave.harness.process.patching import extended, replace
from scanwave.harness.process.table import ProcessTable
from scanwave.harness.scripts.source import Script

_MACHINERY = (str(Path(__file__).parent), str(Path(__file__).parents[1] / "face"), "<frozen importlib")
_DEFINITIONS = (ModuleType, FunctionType, type)
_ABSENT = object()


@dataclass(frozen=True)
class _Builtin:
    name: str

    def get(self) -> object:
        return vars(builtins).get(self.name, _ABSENT)

    def set(self, value: object) -> None:
        vars(builtins)[self.name] = value
        if value is _ABSENT:
            del vars(builtins)[self.name]


def settle_in(script: Script, table: ProcessTable, undo: ExitStack) -> None:
    """What the interpreter does for a script, and what scripts commonly change of it, such as `print` on most ranks."""

    def hook(_: object) -> object:
        return (table.belongings if table.running else {}).get("excepthook", vars(sys)["excepthook"])

    def set_hook(_: object, function: object) -> None:
        (table.belongings if table.running else vars(sys))["excepthook"] = function

    def set_builtin(module: ModuleType, name: str, value: object) -> None:
        if is_users(sys._getframe(1).f_code.co_filename):
            table.claim(_Builtin(name))
        ModuleType.__setattr__(module, name, value)

    close_hole()
    replace(sys, "path", [str(script.folder), *sys.path], undo)
    replace(sys, "__class__", extended(sys, excepthook=property(hook, set_hook)), undo)
    replace(builtins, "__class__", extended(builtins, __setattr__=set_builtin), undo)


def main_module(script: Script) -> ModuleType:
    module = ModuleType("__main__")
    loader = SourceFileLoader("__main__", str(script.path))
    vars(module).update(__file__=str(script.path), __cached__=None, __loader__=loader, __builtins__=builtins)
    return module


def live(script: Script, module: ModuleType, table: ProcessTable) -> Exited | None:
    """Returns a failure if it exits with a status. That does not stop the other ranks, as an exception does."""
    failure = None
    try:
        exec(script.code, vars(module))
    except SystemExit as leaving:
        failure = _failure(table.rank, leaving)
    except Exception as error:
        error.__traceback__ = _without_machinery(error.__traceback__)
        if hook := table.belongings.get("excepthook"):
            hook(type(error), error, error.__traceback__)
        raise
    run_exit_handlers(table)
    return failure


def let_go(modules: Iterable[object]) -> None:
    """So that files which were never closed are written. The latest go first, as a destructor may need the earlier."""
    for names in (getattr(module, "__dict__", {}) for module in modules):
        for name in reversed(list(names)) if is_users(names.get("__file__") or "<frozen") else ():
            if not (isinstance(names.get(name), _DEFINITIONS) or name.startswith("__")):
                names[name] = None


def _failure(rank: int, leaving: SystemExit) -> Exited | None:
    if isinstance(leaving.code, int | None):
        leaving.code = (leaving.code or 0) % 256
    else:
        print(leaving.code, file=sys.stderr)
        leaving.code = 1
    if not leaving.code:
        return None
    failure = Exited.of(rank, leaving)
    failure.status = leaving.code
    return failure


def _without_machinery(frames: TracebackType | None) -> TracebackType | None:
    kept = []
    while frames:
        kept += [frames] * (not frames.tb_frame.f_code.co_filename.startswith(_MACHINERY))
        frames = frames.tb_next
    for entry in reversed(kept):
        entry.tb_next, frames = frames, entry
    return frames
