"""Stretches of a sequence that hold no letters."""

from typing import Any, Self

import numpy as np

from scanwave.harness import Sized
from scanwave.harness.sized import rebuild_sized

ROWS, COLUMNS = 0, 1  # the axes of the user's table: the query's and the target's


class Span(Sized):
    """From `first` along an axis. One that runs backwards has negated coordinates, so they always rise."""

    __slots__ = ("axis", "backwards", "first")

    def __init__(self, length: int, axis: int, first: int = 0, backwards: bool = False) -> None:
        super().__init__(length)
        self.axis, self.first, self.backwards = axis, first, backwards

    @property
    def stop(self) -> int:
        return self.first + len(self)

    def __reduce__(self) -> Any:
        return rebuild_sized, (Span, len(self), self.axis, self.first, self.backwards)

    def __getitem__(self, index: slice) -> "Span":
        chosen = range(self.first, self.stop)[index]
        if chosen.step == 1:
            return Span(len(chosen), self.axis, chosen.start, self.backwards)
        return Span(len(chosen), self.axis, -chosen.start - 1, not self.backwards)

    def item(self, index: int) -> int:
        """In place of a letter, the coordinate just before it."""
        return self.first + index

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> "Self | Span":
        """Neighbouring spans can be concatenated."""
        if function is not np.concatenate:
            return NotImplemented
        return Span(sum(map(len, args[0])), self.axis, self.first, self.backwards)
