"""All the ranks' tapes, and what they show of whether their loops keep the promise of `comm.steps`."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from scanwave.harness.records import Unreceived
from scanwave.models.recording.operations import ABANDON, COLLECTIVE, EXCHANGE, WORK, Operations
from scanwave.models.recording.tape import Tape

_UNLIKE = 0.005  # by which the early and the late turns of a loop may differ
_SAME_ACTIVITY = 0.001


class Recording:
    """`phases` has the names of those that each rank entered, in order."""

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
        self.cycle = 1 if self.is_even else middle  # the turns after which a replay's loops repeat
        self._left_early = next((rank for rank, tape in enumerate(tapes) if tape.cuts > len(tape.loops)), None)
        loops = [
            (rank, loop.depth, *(loop.marks[turn] for turn in (0, 1, 2, 1 + middle // 2, -1)), loop.end)
            for rank, tape in enumerate(tapes)
            for loop in tape.loops
        ]
        self._ranks, self._depths, *places = np.array(loops, int).reshape(-1, 8).T
        self._first, self._early, self._second, self._late, self._last, self._end = places + self.starts[self._ranks]
        self.depth = int(self._depths.max(initial=-1)) + 1

    @cached_property
    def one_cycle(self) -> tuple[np.ndarray, np.ndarray]:
        """The tape with only a `cycle` of each loop's middle turns, and where each rank's part of that starts."""
        if self.is_whole or not self.is_even:
            return self.tape, self.starts
        kept = ~self._within(self._second, self._last)
        return self.tape[kept], np.append(0, np.cumsum(kept))[self.starts]

    def repeats(self, other: "Recording") -> bool:
        """Whether the two differ in nothing but the number of their middle turns, all of which are the same."""
        if not (self.is_even and other.is_even and self.unreceived == other.unreceived):
            return False
        return all(map(np.array_equal, self.one_cycle, other.one_cycle))

    def doubt(self, shorter: "Recording | None") -> str | None:
        """Why the turns that were left out may not be like the others."""
        if self._left_early is not None:
            return f"a comm.steps loop on rank {self._left_early} is left before its end"
        totals = self._running_totals(self._activity())[:2]
        early, late = totals[:, self._late] - totals[:, self._early], totals[:, self._last] - totals[:, self._late]
        if (unlike := (abs(early - late) > _UNLIKE * (early + late)).any(0)).any():
            return f"a comm.steps loop on rank {self._ranks[unlike][0]} has late turns that are unlike its early ones"
        if shorter is None:
            return None
        if (changed := ~np.isclose(self._outside(), shorter._outside(), _SAME_ACTIVITY).all(0)).any():
            return f"what rank {changed.argmax()} does outside its comm.steps loops depends on their turns"
        if self.unreceived != shorter.unreceived:
            return "the comm.steps loops that send messages don't match those that receive them"
        return None

    def _activity(self) -> np.ndarray:
        """By place on the tape: the units of work, the bytes sent, and whether a message goes or comes."""
        kinds, amounts = self.table["kind"], self.table["amount"]
        talks = ((kinds >= EXCHANGE) & (kinds <= ABANDON)) | (kinds == COLLECTIVE)
        return np.array([amounts * (kinds == WORK), amounts * talks, talks])[:, self.tape]

    def _outside(self) -> np.ndarray:
        """Each rank's activity outside the loops that were cut short."""
        totals = self._running_totals(self._activity() * ~self._within(self._first, self._end))
        return np.diff(totals[:, self.starts])

    def _within(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        opened, closed = (np.bincount(each, minlength=len(self.tape) + 1) for each in (starts, ends))
        return np.cumsum(opened - closed)[:-1] > 0

    @staticmethod
    def _running_totals(activity: np.ndarray) -> np.ndarray:
        return np.pad(np.cumsum(activity, 1, np.longdouble), ((0, 0), (1, 0)))
