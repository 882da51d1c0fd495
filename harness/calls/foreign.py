"""Telling mpi4py's `ANY_SOURCE` and `PROC_NULL` from ours.

They are plain ints whose values depend on the MPI library, and MPICH's are ours the other way round. Ours become plain
too, in an array of neighbours for instance. So a plain one is taken for mpi4py's if the program's code names that.
"""

import dis
import linecache
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FrameType, ModuleType
from typing import Any

from scanwave.harness.errors import RUNTIME_FOLDERS, is_users
from scanwave.harness.messages import constants

_POSSIBLE = {"source": ("ANY_SOURCE", "PROC_NULL"), "dest": ("PROC_NULL",)}

_cleared: set[tuple[CodeType, str]] = set()  # callers whose plain ints are ours


def refuse_foreign_constant(role: str, rank: int) -> None:
    mpi = sys.modules.get("mpi4py.MPI")
    for name in _POSSIBLE[role] if not isinstance(rank, constants.Constant) else ():
        if rank == getattr(mpi, name, None) != getattr(constants, name):
            frames = list(_programs_frames())
            if frames and (frames[0].f_code, name) not in _cleared:
                if any(_names(name, mpi, code, scope) for code, scope in _programs_code(frames)):
                    raise ValueError(
                        f"{role} is {rank}, which is MPI.{name} in this MPI and something else in another: "
                        f"import {name} from scanwave.harness, and pass that"
                    )
                _cleared.add((frames[0].f_code, name))


def _programs_frames() -> Iterator[FrameType]:
    """From the call of `Comm` out to the program's `main`."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename.startswith(RUNTIME_FOLDERS):
        frame = frame.f_back
    while frame and not frame.f_code.co_filename.startswith(RUNTIME_FOLDERS):
        yield frame
        frame = frame.f_back


def _programs_code(frames: list[FrameType]) -> Iterator[tuple[CodeType | None, dict[str, Any]]]:
    """With the names in scope: the running functions, their whole files, and all modules that aren't installed."""
    for frame in frames:
        scope = {**frame.f_globals, **frame.f_locals}
        yield frame.f_code, scope
        yield _whole_file(frame.f_code.co_filename), scope
    for module in list(sys.modules.values()):
        scope = vars(module) if type(module) is ModuleType else {}  # a lazy one would load
        if isinstance(file := scope.get("__file__"), str) and is_users(file):
            yield _whole_file(file), scope


@lru_cache(256)
def _whole_file(file: str) -> CodeType | None:
    with suppress(SyntaxError, ValueError):
        if "mpi4py" in (source := "".join(linecache.getlines(file))):
            return compile(source, file, "exec", dont_inherit=True)
    return None


def _names(name: str, mpi: object, code: CodeType | None, scope: dict[str, Any]) -> bool:
    """Whether the code has `MPI.name`, imports that, or was shipped with it among its globals."""
    if code is None:
        return False
    if name in code.co_names and type(scope.get(name)) is int and scope[name] == getattr(mpi, name):
        return True
    for first, second in pairwise(dis.get_instructions(code)):
        step, before = (second.opname, second.argval), first.argval
        if step == ("LOAD_ATTR", name) and isinstance(before, str) and (before == "MPI" or scope.get(before) is mpi):
            return True
        if step == ("IMPORT_NAME", "mpi4py.MPI") and isinstance(before, tuple) and name in before:
            return True
    return any(_names(name, mpi, inner, scope) for inner in code.co_consts if isinstance(inner, CodeType))
