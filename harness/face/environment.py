"""The functions of `mpi4py.MPI` that start it, end it, and say what it is."""

from typing import Any

from scanwave.harness.face import constants
from scanwave.harness.face.constants import THREAD_MULTIPLE
from scanwave.harness.face.process import current, running
from scanwave.harness.face.requests import Request
from scanwave.harness.process.table import ProcessTable

_LEVELS = ("single", "funneled", "serialized", "multiple")


def Init() -> None:
    Init_thread()


def Init_thread(required: int = THREAD_MULTIPLE) -> int:
    """Any level is granted, but a thread that does call MPI ends the run."""
    current().state["level"] = required
    return required


def Query_thread() -> int:
    process = current()
    return process.state.get("level", _LEVELS.index(process.rc.thread_level) if process.rc.threads else 0)


def Is_thread_main() -> bool:
    return ProcessTable.calling() is not None


def Is_initialized() -> bool:
    process = running()
    return process is None or "level" in process.state or process.rc.initialize not in (False, "no")


def Finalize() -> None:
    current().state["finalized"] = True


def Is_finalized() -> bool:
    process = running()
    return process is None or "finalized" in process.state


def Wtime() -> float:
    return current().world.time()


def Wtick() -> float:
    return 1e-9


def Get_processor_name() -> str:
    return current().endpoint.node_name()


def Get_version() -> tuple[int, int]:
    return constants.VERSION, constants.SUBVERSION


def get_vendor() -> tuple[str, tuple[int, ...]]:
    return "scanwave", (*Get_version(), 0)


def Get_library_version() -> str:
    return "scanwave's simulation of MPI {}.{}".format(*Get_version())


def Pcontrol(level: int) -> None:
    """There is no profiler to tell."""


def Attach_buffer(buf: Any) -> None:
    current().names["COMM_SELF"].Attach_buffer(buf)


def Detach_buffer() -> Any:
    return current().names["COMM_SELF"].Detach_buffer()


def Flush_buffer() -> None:
    current().names["COMM_SELF"].Flush_buffer()


def Iflush_buffer() -> Request:
    return current().names["COMM_SELF"].Iflush_buffer()
