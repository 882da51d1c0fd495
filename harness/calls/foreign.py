"""Telling mpi4py's `ANY_SOURCE` and `PROC_NULL` from ours.

They are plain ints whose values depend on the MPI library, and MPICH's are ours the other way round. Ours become plain
too, in an array of neighbours for instance. So a plain one is judged by what the calling code has in sight.
"""

import sys
from collections.abc import Iterator
from types import CodeType, FrameType, ModuleType
from typing import Any

from scanwave.harness.errors import is_users
from scanwave.harness.messages import constants

_NAMES = ("ANY_SOURCE", "PROC_NULL")

_cleared: set[tuple[CodeType, int, type]] = set()


def refuse_foreign_constant(role: str, rank: int) -> None:
    mpi = sys.modules.get("mpi4py.MPI")
    name = next((name for name in _NAMES if rank == getattr(mpi, name, None) != getattr(constants, name)), None)
    if name is None or isinstance(rank, constants.Constant):
        return
    frames = list(_programs_frames())
    if not frames or (key := (frames[0].f_code, rank, type(rank))) in _cleared:
        return
    words = {word for frame in frames for word in frame.f_code.co_names}
    sight = [each for frame in frames for each in _in_sight(frame)]
    theirs = words & {"mpi4py", "mpi4py.MPI"} or any(_is_theirs(*each) for each in sight)
    ours = any(type(value) is constants.Constant and value == rank for _, value in sight)
    named = name in words or any(label == name and type(value) is int for label, value in sight)
    if theirs and (named or not ours):
        raise ValueError(
            f"{role} is {rank}, which is MPI.{name} in this MPI and something else in another: "
            f"import {name} from scanwave.harness, and pass that"
        )
    _cleared.add(key)


def _programs_frames() -> Iterator[FrameType]:
    """From the call of `Comm` out to the program's `main`."""
    frame: FrameType | None = sys._getframe()
    while frame and not is_users(frame.f_code.co_filename):
        frame = frame.f_back
    while frame and is_users(frame.f_code.co_filename):
        yield frame
        frame = frame.f_back


def _in_sight(frame: FrameType) -> Iterator[tuple[str, Any]]:
    """A frame's names and values, and those of the program's own modules among them."""
    for label, value in [*frame.f_globals.items(), *frame.f_locals.items()]:
        yield label, value
        if isinstance(value, ModuleType) and (file := getattr(value, "__file__", None)) and is_users(file):
            yield from vars(value).items()


def _is_theirs(label: str, value: Any) -> bool:
    if isinstance(value, ModuleType):
        return value.__name__ in ("mpi4py", "mpi4py.MPI")
    return label in _NAMES and type(value) is int
