"""Getting between a script and all its calls of MPI, real or simulated, without either knowing."""

import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import wraps
from types import FunctionType, ModuleType
from typing import Any

from scanwave.harness.process.patching import replace_member

Around = Callable[[str, Callable[..., Any]], Callable[..., Any]]  # given a call's name and function, returns another

_LEFT_ALONE = ("__getattribute__", "__setattr__", "__delattr__", "__del__", "__hash__", "__eq__", "__init_subclass__")
_LOCAL = ("_", "Get_", "Set_", "Is_", "Wtime", "Wtick", "py2f", "f2py")


class Calls:
    """Wraps functions, methods and properties until `undo` ends. Classes are changed in place, and so only once."""

    def __init__(self, around: Around, undo: ExitStack) -> None:
        self._around, self._undo = around, undo
        self._classes: set[type] = set()
        self._first: dict[tuple[str, str], tuple[object, object]] = {}  # each function as first met, and its wrapper

    def wrap(self, modules: Iterable[ModuleType]) -> None:
        for module in modules:
            for name, value in vars(module).copy().items():
                if not callable(value) or name.startswith("_"):
                    continue
                if isinstance(value, type):
                    self._wrap_class(value)
                elif hasattr(value, "__name__") and _is_function(value):
                    setattr(module, name, self._wrapper(module.__name__, name, value))
                else:
                    self._wrap_class(type(value))

    def _wrapper(self, module: str, name: str, function: Callable[..., Any]) -> object:
        """Ranks that share a function share its wrapper."""
        known, wrapper = self._first.get((module, name), (None, None))
        if known is not function:
            wrapper = self._wrapped(name, function)
            self._first.setdefault((module, name), (function, wrapper))
        return wrapper

    def _wrap_class(self, kind: type) -> None:
        if kind in self._classes or kind.__module__.partition(".")[0] in sys.stdlib_module_names:
            return
        self._classes.add(kind)
        for base in kind.__bases__:
            self._wrap_class(base)
        for name, member in vars(kind).copy().items():
            is_public = not name.startswith("_") or (name.endswith("__") and name not in _LEFT_ALONE)
            if is_public and (wrapped := self._wrapped_member(name, member)) is not None:
                replace_member(kind, name, wrapped, self._undo)

    def _wrapped_member(self, name: str, member: Any) -> object:
        if isinstance(member, classmethod | staticmethod):
            return type(member)(self._wrapped(name, member.__func__))
        if isinstance(member, property):
            parts = member.fget, member.fset, member.fdel
            read, write, delete = (part and self._wrapped(f"Get_{name}", part) for part in parts)
            return property(read, write, delete, member.__doc__)
        is_method = isinstance(member, FunctionType) or (hasattr(member, "__code__") and not name.startswith("_"))
        return self._wrapped(name, member) if is_method else None

    def _wrapped(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        wrapper = self._around(name, function)
        return function if wrapper is function else wraps(function)(wrapper)


def may_take_time(name: str) -> bool:
    """False for the calls that only ask the rank itself, which get no phase of their own."""
    return not name.startswith(_LOCAL) or name in ("Get_accumulate", "Set_view", "Set_size")


def _is_function(value: object) -> bool:
    return hasattr(value, "__code__") or hasattr(value, "__self__")
