"""Finding the functions that code took by name before the run began, as `from time import sleep` does."""

import sys
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

from scanwave.harness.errors import is_users

_WRAPPERS = frozenset((partial, MethodType, staticmethod, classmethod))


def aliases(wanted: Container[int], *roots: object) -> Iterator[tuple[Any, Callable[[Any], None]]]:
    """Each function of a wanted identity in the roots or the user's modules, with a call that replaces it there.

    It may be a global, an attribute of a class, a function's default or in its closure, or inside a `partial`.
    """
    loaded = (vars(module) for module in sys.modules.copy().values() if type(module) is ModuleType)  # none that is lazy
    modules = [names for names in loaded if isinstance(file := names.get("__file__"), str) and is_users(file)]
    waiting: list[Any] = [*filter(callable, roots)]
    searched = {"__main__", *(names.get("__name__") for names in modules), *map(_home, waiting)} - {"builtins"}
    waiting += modules
    seen = {}
    while waiting:
        if id(holder := waiting.pop()) in seen:
            continue
        seen[id(holder)] = holder
        waiting += _parts(holder)
        for key, value in _entries(holder):
            if id(value) in wanted:
                yield value, partial(_replace, holder, key)
            elif type(value) in _WRAPPERS or (callable(value) and _home(value) in searched):
                waiting.append(value)


def _home(value: Any) -> object:
    """The name of the module that defines a function or a class, or else the class of the value."""
    return (value if issubclass(type(value), (FunctionType, type)) else type(value)).__module__


def _parts(holder: Any) -> list[object]:
    """What else is searched along with it."""
    kind = type(holder)
    if kind is FunctionType:
        return [*filter(None, (holder.__globals__, holder.__kwdefaults__)), *(holder.__closure__ or ())]
    if kind in _WRAPPERS:
        return [holder.func if kind is partial else holder.__func__]
    if kind is dict or kind is CellType or issubclass(kind, type):
        return []
    with suppress(AttributeError):
        return [kind, object.__getattribute__(holder, "__dict__")]
    return [kind]


def _entries(holder: Any) -> list[tuple[Any, Any]]:
    kind = type(holder)
    if kind is FunctionType:
        return list(enumerate(holder.__defaults__ or ()))
    if kind is dict or issubclass(kind, type):
        return list((holder if kind is dict else vars(holder)).items())
    if kind is CellType:
        with suppress(ValueError):  # the variable has no value yet
            return [("cell_contents", holder.cell_contents)]
    return [("func", holder.func)] if kind is partial else []


def _replace(holder: Any, key: Any, value: object) -> None:
    if type(holder) is FunctionType:
        defaults = holder.__defaults__ or ()
        holder.__defaults__ = (*defaults[:key], value, *defaults[key + 1 :])
    elif type(holder) is dict:
        holder[key] = value
    elif type(holder) is partial:
        holder.__setstate__((value, holder.args, holder.keywords, vars(holder)))  # type: ignore[attr-defined]
    else:
        setattr(holder, key, value)
