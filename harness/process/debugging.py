"""`breakpoint()` in a simulated rank. The debugger has the caller's terminal, and follows that rank alone."""

import os
import sys
from contextlib import ExitStack
from typing import Any

from scanwave.harness.process.patching import replace
from scanwave.harness.process.streams import callers_terminal
from scanwave.harness.process.table import ProcessTable

_STEPPED_OVER = ("scanwave.*", "simpy.*", "numba.*")


class _Tracing:
    def get(self) -> Any:
        return sys.gettrace()

    def set(self, trace: Any) -> None:
        sys.settrace(trace)


_TRACING = _Tracing()


def part_debugger(undo: ExitStack) -> None:
    """Unless the user has chosen another debugger, or none."""

    def hook(*, header: str | None = None) -> None:
        if table := ProcessTable.calling():
            table.claim(_TRACING)
            debugger = table.aside(_debugger, table, header)
            debugger.set_trace(sys._getframe(1))

    if sys.breakpointhook is sys.__breakpointhook__ and not os.environ.get("PYTHONBREAKPOINT"):
        replace(sys, "breakpointhook", hook, undo)


def _debugger(table: ProcessTable, header: str | None) -> Any:
    import pdb

    class Debugger(pdb.Pdb):
        def interaction(self, *args: Any) -> None:
            table.aside(super().interaction, *args)

    keyboard, screen = callers_terminal()
    debugger = Debugger(stdin=keyboard, stdout=screen, skip=_STEPPED_OVER, nosigint=True)
    debugger.prompt = f"(Pdb, rank {table.rank}) "
    if header is not None:
        debugger.message(header)
    return debugger
