"""`breakpoint()` in a simulated rank. The debugger has the caller's terminal, and follows that rank alone."""

import os
import sys
from contextlib import ExitStack
from types import FrameType
from typing import Any

from scanwave.harness.errors import RUNTIME_FOLDERS, is_users
from scanwave.harness.process.patching import replace
from scanwave.harness.process.streams import callers_terminal
from scanwave.harness.process.table import ProcessTable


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
        def stop_here(self, frame: FrameType) -> bool:
            return not _works_for_runtime(frame) and super().stop_here(frame)

        def interaction(self, *args: Any) -> None:
            table.aside(super().interaction, *args)

    keyboard, screen = callers_terminal()
    debugger = Debugger(stdin=keyboard, stdout=screen, nosigint=True)
    debugger.prompt = f"(Pdb, rank {table.rank}) "
    if header is not None:
        debugger.message(header)
    return debugger


def _works_for_runtime(frame: FrameType | None) -> bool:
    """So `step` passes over a call of MPI, as it does over the real one. Generated code, as "<string>", is nobody's."""
    while frame and not (file := frame.f_code.co_filename).startswith(RUNTIME_FOLDERS):
        if is_users(file) and not file.startswith("<"):
            return False
        frame = frame.f_back
    return frame is not None
