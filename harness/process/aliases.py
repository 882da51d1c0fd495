"""Finding the functions that code took by name before the run began, as `from time import sleep` does."""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

from scanwave.harness.errors import is_users

_WRAPPERS = (MethodType, staticmethod, classmethod)


class Alias(NamedTuple):
    function: Any
    rebind: Callable[[Any], None]


def aliases(*roots: object) -> Iterator[Alias]:
    """Those in the roots, and in the modules that are not installed.

    They may be globals, attributes of classes, the defaults and closures of functions, or inside a `partial`.
    """
    roots = tuple(filter(callable, roots))
    loaded = (vars(module) for module in sys.modules.copy().values() if type(module) is ModuleType)  # none that is lazy
    modules = [names for names in loaded if isinstance(file := names.get("__file__"), str) and is_users(file)]
    searched = {"__main__", *(names.get("__name__") for names in modules), *map(_home, roots)} - {"builtins"}
    waiting, seen = [*roots, *modules], {}
    while waiting:
        if id(holder := waiting.pop()) in seen:
            continue
        seen[id(holder)] = holder
        waiting += _parts(holder)
        for alias in _held_by(holder):
            yield alias
            function = alias.function
            if type(function) in (partial, *_WRAPPERS) or (callable(function) and _home(function) in searched):
                waiting.append(function)


def _home(value: Any) -> object:
    """The name of the module that defines a function or a class."""
    return value.__module__ if issubclass(type(value), FunctionType | type) else type(value).__module__


def _parts(holder: Any) -> list[object]:
    kind = type(holder)
    if kind is FunctionType:
        return [holder.__globals__, holder.__kwdefaults__ or {}]
    if kind in _WRAPPERS:
        return [holder.__func__]
    return [holder.func] if kind is partial else [kind]


def _held_by(holder: Any) -> Iterator[Alias]:
    if type(holder) is FunctionType:
        yield from _entries(enumerate(holder.__defaults__ or ()), partial(_set_default, holder))
        for cell in holder.__closure__ or ():
            with suppress(ValueError):  # the variable has no value yet
                yield Alias(cell.cell_contents, partial(setattr, cell, "cell_contents"))
    elif type(holder) is partial:
        yield Alias(holder.func, partial(_set_function, holder))
    elif type(holder) is dict:
        yield from _entries(holder.items(), holder.__setitem__)
    elif issubclass(type(holder), type):
        yield from _entries(vars(holder).items(), partial(setattr, holder))
    else:
        with suppress(AttributeError):
            yield from _held_by(object.__getattribute__(holder, "__dict__"))


def _entries(items: Any, put: Callable[[Any, Any], None]) -> list[Alias]:
    return [Alias(each, partial(put, key)) for key, each in list(items) if callable(each) or type(each) in _WRAPPERS]


def _set_default(function: FunctionType, index: int, value: object) -> None:
    defaults = function.__defaults__ or ()
    function.__defaults__ = (*defaults[:index], value, *defaults[index + 1 :])


def _set_function(call: Any, function: object) -> None:
    call.__setstate__((function, call.args, call.keywords, vars(call)))
