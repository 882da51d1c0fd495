"""All the ranks' tapes, as arrays."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from scanwave.harness.records import Unreceived
from scanwave.models.recording.operations import Operations
from scanwave.models.recording.tape import Tape


class Recording:
    """`phases` has the names of those that each rank entered, in order.

    For each loop that was cut short, `marks` has where on the tape each of its turns begins, and where the last ends.
    """

    def __init__(
        self,
        operations: Operations,
        tapes: Sequence[Tape],
        middle: int,
        unreceived: Unreceived | None,
        phases: Sequence[tuple[str, ...]] = (),
    ) -> None:
        self.operations, self.middle, self.unreceived, self.phases = operations, middle, unreceived, phases
        self.table, self.members = operations.compiled()
        self.starts = np.cumsum([0, *map(len, tapes)])
        self.tape = np.fromiter(chain.from_iterable(tapes), np.int32, self.starts[-1])
        self.is_whole = not any(tape.cuts for tape in tapes)
        self.is_even = all(tape.is_even() for tape in tapes)
        self.has_odd_ends = any(tape.has_odd_ends() for tape in tapes)
        self.left_early = next((rank for rank, tape in enumerate(tapes) if tape.cuts > len(tape.loops)), None)
        self.cycle = 1 if self.is_even else middle  # the turns after which a replay's loops repeat
        loops = [loop for tape in tapes for loop in tape.loops]
        self.depth = max((loop.depth + 1 for loop in loops), default=0)
        self.loop_ranks = np.repeat(np.arange(len(tapes)), [len(tape.loops) for tape in tapes])
        marks = np.array([[*loop.marks, loop.end] for loop in loops], int).reshape(-1, middle + 3)
        self.marks = marks + self.starts[self.loop_ranks, None]

    @cached_property
    def one_cycle(self) -> tuple[np.ndarray, np.ndarray]:
        """The tape with only a `cycle` of each loop's middle turns, and where each rank's part of that starts."""
        if self.is_whole or not self.is_even:
            return self.tape, self.starts
        kept = ~self.within(self.marks[:, 2], self.marks[:, -2])
        return self.tape[kept], np.append(0, np.cumsum(kept))[self.starts]

    def repeats(self, other: "Recording") -> bool:
        """Whether the two differ in nothing but the number of their middle turns, all of which are the same."""
        if not (self.is_even and other.is_even and self.unreceived == other.unreceived):
            return False
        return all(map(np.array_equal, self.one_cycle, other.one_cycle))

    def within(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """By place on the tape, whether it is in any of these stretches."""
        opened, closed = (np.bincount(each, minlength=len(self.tape) + 1) for each in (starts, ends))
        return np.cumsum(opened - closed)[:-1] > 0
