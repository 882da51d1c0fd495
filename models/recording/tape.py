"""One rank's operations, in order, with its long loops cut short."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from scanwave.models.recording.operations import LAST, LOOP, TURN, Operations


class Loop:
    """A loop on a tape. Its `marks` are where each of its turns begins."""

    __slots__ = ("depth", "end", "marks")

    def __init__(self, depth: int) -> None:
        self.depth, self.end, self.marks = depth, 0, list[int]()


class Tape(list[int]):
    """The numbers of its operations. Of a long loop it has the first turn, so many `middle` ones, and the last.

    Half of the middle turns are the earliest, and half the latest. Every rank leaves out the same turns of a loop of
    the same length, so their messages still match.
    """

    __slots__ = ("_middle", "_open", "_operations", "cuts", "loops")

    def __init__(self, operations: Operations, middle: int) -> None:
        self._operations, self._middle = operations, middle
        self._open: list[Loop] = []
        self.cuts = 0  # how often turns were left out
        self.loops: list[Loop] = []  # those of them that went on to their last turn

    def steps(self, n: int) -> Iterable[int]:
        return self._shorten(n) if n > self._middle + 2 else range(n)

    def is_even(self) -> bool:
        """Whether each loop that was cut short reached its last turn, and its middle turns are all the same."""
        for loop in self.loops:
            first = self[loop.marks[1] : loop.marks[2]]
            if any(self[start:end] != first for start, end in pairwise(loop.marks[2:])):
                return False
        return self.cuts == len(self.loops)

    def has_odd_ends(self) -> bool:
        """Whether some loop's first or last turn is unlike its second, as when something is done every 100 turns."""
        for loop in self.loops:
            first, second, third, last = (mark + 1 for mark in (*loop.marks[:3], loop.marks[-1]))
            if not self[first : second - 1] == self[second : third - 1] == self[last : loop.end]:
                return True
        return False

    def _shorten(self, n: int) -> Iterator[int]:
        """The marks are filled in at the last turn: a loop that is left sooner is no loop to a replay."""
        loop, turns = Loop(len(self._open)), self._middle + 2
        self._open.append(loop)
        try:
            for turn in range(turns):
                loop.marks.append(len(self))
                self.append(0)
                self.cuts += turn == turns // 2
                if loop in self._open:
                    del self._open[loop.depth + 1 :]  # any that began inside a turn, and have outlived it
                    if turn == turns - 1:
                        self._complete(loop, n)
                yield turn if turn < turns // 2 else n - turns + turn
        finally:
            loop.end = len(self)
            if loop in self._open:
                del self._open[loop.depth :]

    def _complete(self, loop: Loop, n: int) -> None:
        for mark in loop.marks:
            self[mark] = self._operations[TURN,]
        self[loop.marks[0]], self[loop.marks[-1]] = self._operations[LOOP, n], self._operations[LAST,]
        loop.end = len(self)
        self.loops.append(loop)
