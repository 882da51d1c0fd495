"""A rank's own arguments, working folder, environment, file mask and logging."""

import logging
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from scanwave.harness.errors import is_users
from scanwave.harness.process.patching import StandIn, extended, replace
from scanwave.harness.process.table import Place, ProcessTable, claim

_LOGGER_SETTINGS = ("level", "propagate", "disabled", "handlers", "filters")


@dataclass(frozen=True)
class Attribute:
    owner: object
    name: str

    def get(self) -> Any:
        return getattr(self.owner, self.name)

    def set(self, value: Any) -> None:
        setattr(self.owner, self.name, value)


class _Folder:
    def get(self) -> str | None:
        try:
            return os.getcwd()
        except FileNotFoundError:
            return None

    def set(self, path: str | None) -> None:
        try:
            os.chdir(path or "")
        except (FileNotFoundError, NotADirectoryError):  # a process stays in a folder that has been removed
            with tempfile.TemporaryDirectory() as removed:
                os.chdir(removed)


@dataclass(frozen=True)
class Variable:
    name: str

    def get(self) -> str | None:
        return os.environ.get(self.name)

    def set(self, value: str | None) -> None:
        if value is None:
            os.environ.pop(self.name, None)
        else:
            os.environ[self.name] = value


class _Mask:
    def get(self) -> int:
        self.set(mask := os.umask(0o77))
        return mask

    def set(self, mask: int) -> None:
        os.umask(mask)


@dataclass(frozen=True)
class _Logger:
    logger: logging.Logger

    def get(self) -> dict[str, Any]:
        settings = {name: getattr(self.logger, name) for name in _LOGGER_SETTINGS}
        return settings | {"handlers": self.logger.handlers[:], "filters": self.logger.filters[:]}

    def set(self, settings: dict[str, Any]) -> None:
        if settings["level"] != self.logger.level:
            self.logger.setLevel(settings["level"])  # which also clears what its descendants remember
        vars(self.logger).update(settings, handlers=settings["handlers"][:], filters=settings["filters"][:])


class _Silence:
    def get(self) -> int:
        return logging.root.manager.disable

    def set(self, level: int) -> None:
        logging.disable(level)


def _claiming(name: str, place: Callable[..., Place]) -> StandIn:
    """Stands in for a function that changes a place, which `place` tells from the call's first argument."""

    def instead(table: ProcessTable, *args: Any, **keywords: Any) -> Any:
        table.claim(place(*args[:1]))
        return stand_in.original(*args, **keywords)

    stand_in = StandIn(name, instead)
    return stand_in


_FOLDER, _MASK, _SILENCE = _Folder(), _Mask(), _Silence()
STAND_INS = [
    _claiming("os:chdir", lambda *_: _FOLDER),
    _claiming("os:fchdir", lambda *_: _FOLDER),
    _claiming("os:umask", lambda *_: _MASK),
    _claiming("os:putenv", lambda name: Variable(os.fsdecode(name))),  # which os.environ calls
    _claiming("os:unsetenv", lambda name: Variable(os.fsdecode(name))),
    _claiming("logging:disable", lambda *_: _SILENCE),
]


def part_arguments(table: ProcessTable, given: Sequence[str], undo: ExitStack) -> None:
    def argv(_: object) -> list[str]:
        return table.own("argv", lambda: list(given)) if table.running else vars(sys)["argv"]

    def assign(_: object, words: list[str]) -> None:
        (table.belongings if table.running else vars(sys))["argv"] = words

    replace(sys, "__class__", extended(sys, argv=property(argv, assign)), undo)


def part_logging(callers: bool, undo: ExitStack) -> None:
    """A rank starts with the caller's logging, or with none. Either way its own `basicConfig` takes effect."""
    root, configure = _Logger(logging.root), logging.basicConfig
    if not callers:
        undo.callback(root.set, root.get())
        root.set(root.get() | {"level": logging.WARNING, "handlers": [], "filters": []})
    inherited = logging.root.handlers[:]

    def configure_own(**settings: Any) -> None:
        if ProcessTable.calling():
            logging.root.handlers = [handler for handler in logging.root.handlers if handler not in inherited]
        configure(**settings)

    def assign(logger: logging.Logger, name: str, value: object) -> None:
        if name in _LOGGER_SETTINGS and name in vars(logger):
            _claim_logger(logger)
        object.__setattr__(logger, name, value)

    def claiming(method: Callable[..., None]) -> Callable[..., None]:
        def changing(logger: logging.Logger, *args: Any, **keywords: Any) -> None:
            _claim_logger(logger)
            method(logger, *args, **keywords)

        return changing

    replace(logging, "basicConfig", configure_own, undo)
    replace(logging.Logger, "__setattr__", assign, undo)
    for name in ("addHandler", "removeHandler", "addFilter", "removeFilter"):
        replace(logging.Logger, name, claiming(getattr(logging.Logger, name)), undo)


def _claim_logger(logger: logging.Logger) -> None:
    """A library sets up its own loggers once, as it is imported, and they are as common as it is."""
    frame = sys._getframe()
    while frame.f_back and frame.f_code.co_name != "<module>" and not is_users(frame.f_code.co_filename):
        frame = frame.f_back
    if logger is logging.root or frame.f_code.co_name != "<module>" or is_users(frame.f_code.co_filename):
        claim(_Logger(logger))
