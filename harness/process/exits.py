"""How a rank ends: by returning, `sys.exit` or `os._exit`, and with the handlers that it gave to `atexit`."""

import sys
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any

from scanwave.harness.errors import RunError, is_users
from scanwave.harness.process.patching import StandIn
from scanwave.harness.process.table import ProcessTable


def _handlers(table: ProcessTable) -> list[tuple[Callable[..., object], tuple[Any, ...], dict[str, Any]]]:
    return table.own("exit handlers", list)


def _register(table: ProcessTable, handler: Callable[..., object], /, *args: Any, **keywords: Any) -> object:
    if not callable(handler):
        raise TypeError("the first argument must be callable")
    _handlers(table).append((handler, args, keywords))
    return handler


def _unregister(table: ProcessTable, handler: object) -> None:
    _handlers(table)[:] = [each for each in _handlers(table) if each[0] != handler]
    _UNREGISTER.original(handler)


def _exit_at_once(table: ProcessTable, status: int) -> None:
    _handlers(table).clear()
    raise SystemExit(status)


def _is_ranks_own(frame: FrameType) -> bool:
    """What a library registers, or a module as it is imported, tidies up after all ranks, and is left to Python."""
    if (table := ProcessTable.active) and frame.f_globals.get("__name__") in table.own_modules:
        return True
    imported = frame.f_back and frame.f_back.f_code.co_filename.startswith("<frozen importlib")
    return is_users(frame.f_code.co_filename) and not imported


_UNREGISTER = StandIn("atexit:unregister", _unregister, _is_ranks_own)
STAND_INS = [StandIn("atexit:register", _register, _is_ranks_own), _UNREGISTER, StandIn("os:_exit", _exit_at_once)]


def is_success(leaving: BaseException) -> bool:
    return isinstance(leaving, SystemExit) and isinstance(leaving.code, int | None) and not leaving.code


def run_exit_handlers(table: ProcessTable) -> None:
    """The last first. As in Python, one that fails is reported and stops nothing."""
    handlers = _handlers(table) if table.running else []
    while handlers:
        handler, args, keywords = handlers.pop()
        try:
            handler(*args, **keywords)
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            print(f"Exception ignored in atexit callback: {handler!r}", file=sys.stderr)
            traceback.print_exception(type(error), error, error.__traceback__ and error.__traceback__.tb_next)
