"""The ways in which a run can go wrong, each with a message that is fit to show to a user."""

import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Self

_PRODUCT = Path(__file__).parent.parent
RUNTIME_FOLDERS = (str(_PRODUCT / "harness"), str(_PRODUCT / "models"))
_MOST_RANKS_LISTED = 16


class InputError(ValueError):
    """A file or an option is unusable. Nothing has been run."""


class RunError(RuntimeError):
    """A run started and did not finish."""


class RankFailed(RunError):
    """A rank raised an exception. The message holds its traceback."""

    @classmethod
    def of(cls, rank: int, error: BaseException) -> Self:
        frames = error.__traceback__
        while frames and frames.tb_next and frames.tb_frame.f_code.co_filename.startswith(RUNTIME_FOLDERS):
            frames = frames.tb_next
        text = "".join(traceback.format_exception(type(error), error, frames))
        return cls(f"rank {rank} failed:\n{text.rstrip()}")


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
