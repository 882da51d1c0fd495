"""Getting between a program and the standard library, for the length of a run."""

import ctypes
import gc
import pkgutil
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import update_wrapper
from importlib import import_module
from types import FrameType, ModuleType
from typing import Any

from scanwave.harness.errors import is_users
from scanwave.harness.process.table import ProcessTable

# These wait for the host's threads, sockets and children, or time its compiler, even when a rank calls them.
_OF_THE_HOST = (sys.stdlib_module_names - {"timeit", "sched"}) | {"numba", "llvmlite", "scanwave"}


class StandIn:
    """Takes the place of the function called "module:name", and stays good after the run for whoever has kept it.

    A rank's call, from a frame that it `heeds`, goes to `instead` with the table first. Any other goes to the function.
    """

    def __init__(self, name: str, instead: Callable[..., Any], heeds: Callable[[FrameType], bool] = bool) -> None:
        self._name, self._instead, self._heeds = name, instead, heeds
        self.original = pkgutil.resolve_name(name)
        update_wrapper(self, self.original, updated=())

    def __call__(self, /, *args: Any, **keywords: Any) -> Any:
        table = ProcessTable.calling()
        if table and self._heeds(sys._getframe(1)):
            return table.aside(self._instead, table, *args, **keywords)
        return self.original(*args, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (self._name,)

    def install(self, undo: ExitStack) -> None:
        """Unless the caller has put something of its own there."""
        module, _, name = self._name.partition(":")
        if getattr(sys.modules[module], name) is self.original:
            replace(sys.modules[module], name, self, undo)


def replace(owner: object, name: str, value: object, undo: ExitStack) -> None:
    if isinstance(owner, type) and name not in vars(owner):
        undo.callback(delattr, owner, name)
    else:
        undo.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)


def replace_member(kind: type, name: str, value: object, undo: ExitStack) -> None:
    """For one that the class itself defines, even if it is compiled and refuses to be changed."""
    members = gc.get_referents(vars(kind))[0]

    def put(member: object) -> None:
        members[name] = member
        ctypes.pythonapi.PyType_Modified(ctypes.py_object(kind))

    undo.callback(put, members[name])
    put(value)


def extended(module: ModuleType, **members: Any) -> type:
    """A class for a module that gives it properties or special methods.

    It makes plain modules, since importlib makes every new one by calling the class of `sys`.
    """
    members["__new__"] = lambda _, *args, **keywords: ModuleType(*args, **keywords)
    return type("module", (type(module),), {**members, "__reduce__": lambda _: (import_module, (module.__name__,))})


def works_for_program(frame: FrameType) -> bool:
    """Whether it is the user's code, or that of a library which has no business with the host."""
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package not in _OF_THE_HOST or is_users(frame.f_code.co_filename)
