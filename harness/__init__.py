"""The SPMD runtime: what a program sees of the machine that it runs on."""

from scanwave.harness.calls.operators import BAND, BOR, BXOR, LAND, LOR, LXOR, MAX, MAXLOC, MIN, MINLOC, PROD, SUM
from scanwave.harness.calls.requests import Request
from scanwave.harness.calls.status import Status
from scanwave.harness.calls.topologies import Compute_dims
from scanwave.harness.comm import Comm
from scanwave.harness.errors import Deadlock, InputError, RankFailed, RunError
from scanwave.harness.files.file import File
from scanwave.harness.messages.constants import ANY_SOURCE, ANY_TAG, IN_PLACE, PROC_NULL, UNDEFINED
from scanwave.harness.records import RunRecord
from scanwave.harness.result import RunResult
from scanwave.harness.shared.memory import SharedMemory
from scanwave.harness.sized import Sized
from scanwave.harness.windows.window import Win

__all__ = [
    "ANY_SOURCE",
    "ANY_TAG",
    "BAND",
    "BOR",
    "BXOR",
    "IN_PLACE",
    "LAND",
    "LOR",
    "LXOR",
    "MAX",
    "MAXLOC",
    "MIN",
    "MINLOC",
    "PROC_NULL",
    "PROD",
    "SUM",
    "UNDEFINED",
    "Comm",
    "Compute_dims",
    "Deadlock",
    "File",
    "InputError",
    "RankFailed",
    "Request",
    "RunError",
    "RunRecord",
    "RunResult",
    "SharedMemory",
    "Sized",
    "Status",
    "Win",
]
