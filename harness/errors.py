"""The ways in which a run can go wrong, each with a message that is fit to show to a user."""

import errno
import resource
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import FrameType, TracebackType
from typing import Any, Self

from scanwave.harness.host.installed import installed_places

_PRODUCT = Path(__file__).parent.parent
RUNTIME_FOLDERS = (str(_PRODUCT / "harness"), str(_PRODUCT / "models"))
_LIBRARIES = (*RUNTIME_FOLDERS, str(_PRODUCT / "algorithms"), str(_PRODUCT / "experiments"), *installed_places())
_MOST_RANKS_LISTED = 16


class InputError(ValueError):
    """A file or an option is unusable. Nothing has been run."""


class RunError(RuntimeError):
    """A run started and did not finish."""

    status = 1  # what the ranks ended with, which `scanwave script` passes on


class RankFailed(RunError):
    """A rank raised an exception, whose traceback is in the message; or it ran out of memory, or exited in failure."""

    @classmethod
    def of(cls, rank: int, error: BaseException) -> Self:
        frames = error.__traceback__
        if isinstance(error, MemoryError):
            traceback.clear_frames(frames)  # or there may be no room even for the message
            return cls(f"rank {rank} ran {explain(error)}{_place(frames)}")
        if isinstance(error, SystemExit):
            status, words = (int(error.code), "") if isinstance(error.code, int) else (1, f": {error.code}")
            return cls(f"rank {rank} exited with status {status}{_place(frames)}{words}")
        while frames and frames.tb_next and frames.tb_frame.f_code.co_filename.startswith(RUNTIME_FOLDERS):
            frames = frames.tb_next
        text = "".join(traceback.format_exception(type(error), error, frames))
        return cls(f"rank {rank} failed:\n{text.rstrip()}")


class Exited(RankFailed):
    """A rank of a script exited with a `status` other than 0."""


class Deadlock(RunError):
    """Every rank that has not finished waits for a message that nobody will send."""

    @classmethod
    def of(cls, waits: Mapping[int, str], ranks: int) -> Self:
        """`waits` says what each stuck rank is doing; the other ranks have finished."""
        lines = [f"  rank {rank} {waits[rank]}" for rank in sorted(waits)[:_MOST_RANKS_LISTED]]
        if len(waits) > len(lines):
            lines.append(f"  and {len(waits) - len(lines)} more ranks wait")
        finished = [str(rank) for rank in range(ranks) if rank not in waits]
        if finished:
            more = ", ..." if len(finished) > _MOST_RANKS_LISTED else ""
            lines.append(f"  finished: rank {', '.join(finished[:_MOST_RANKS_LISTED])}{more}")
        return cls("\n".join(["deadlock:", *lines]))


def misuse(error_class: str, words: str, **details: Any) -> ValueError:
    """The error for a call that MPI itself would reject, with `MPI_ERR_` and this name."""
    error = ValueError(words)
    vars(error).update(details, error_class=error_class)
    return error


def explain(error: BaseException) -> str | None:
    """A short message for a fault of the input, the run or the computer, and None for any other."""
    if isinstance(error, InputError | RunError):
        return str(error)
    if _is_out_of_memory(error):
        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        return "out of memory" + f" (ulimit -v allows {cap / 1e9:.1f} GB)" * (cap > 0)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return None


def is_users(file: str) -> bool:
    """Whether it holds code that is not installed."""
    return not file.startswith(_LIBRARIES)


def programs_line() -> str:
    """The innermost line of the user's own that is running, or failing that of whoever called the runtime."""
    frame: FrameType | None = sys._getframe()
    caller = None
    while frame and not is_users(file := frame.f_code.co_filename):
        caller = caller or (None if file.startswith(RUNTIME_FOLDERS) else frame)
        frame = frame.f_back
    frame = frame or caller
    return f"{frame.f_code.co_filename}:{frame.f_lineno}" if frame else "the program's end"


def _place(frames: TracebackType | None) -> str:
    """The last line of the user's own in a traceback."""
    own = [each for each in traceback.extract_tb(frames) if is_users(each.filename)]
    return f", at {own[-1].filename}:{own[-1].lineno}" if own else ""


def _is_out_of_memory(error: BaseException | None) -> bool:
    """A library that there is no room to load says so in the loader's words, which others may wrap in their own."""
    return error is not None and (
        isinstance(error, MemoryError)
        or (isinstance(error, OSError) and error.errno == errno.ENOMEM)
        or (isinstance(error, ImportError | OSError) and "failed to map segment" in str(error))
        or _is_out_of_memory(error.__cause__ or error.__context__)
    )
