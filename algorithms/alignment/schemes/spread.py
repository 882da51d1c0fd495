"""A sequence of which each rank holds only a share, and moving its letters to the ranks that want them."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.alignment.problem import even_cuts
from scanwave.algorithms.alignment.schemes.stripes import scatter_evenly
from scanwave.harness import Comm, Request

_DELIVERY = 3


class Part(NamedTuple):
    """A stretch of a sequence that one rank holds."""

    owner: int
    first: int
    stop: int


class Spread(NamedTuple):
    """One sequence: rank k holds the letters from `cuts[k]` to `cuts[k + 1]`."""

    cuts: list[int]
    letters: np.ndarray

    @classmethod
    def scatter(cls, comm: Comm, length: int, letters: np.ndarray | None) -> "Spread":
        return cls(even_cuts(length, comm.size), scatter_evenly(comm, letters))

    def owners(self, stretch: slice) -> range:
        return range(bisect_right(self.cuts, stretch.start) - 1, bisect_left(self.cuts, stretch.stop))

    def part(self, owner: int, stretch: slice) -> Part:
        return Part(owner, max(stretch.start, self.cuts[owner]), min(stretch.stop, self.cuts[owner + 1]))

    def parts(self, stretch: slice) -> list[Part]:
        return [part for owner in self.owners(stretch) if (part := self.part(owner, stretch)).first < part.stop]

    def read(self, part: Part) -> np.ndarray:
        """Only the part's owner can."""
        return self.letters[part.first - self.cuts[part.owner] : part.stop - self.cuts[part.owner]]


def deliver(comm: Comm, wants: list[tuple[int, Spread, slice]]) -> list[np.ndarray]:
    """Every rank has the same list, of which rank wants which stretch. Each gets its own, in the list's order."""
    sending = [
        comm.isend(spread.read(part), rank, _DELIVERY)
        for rank, spread, stretch in wants
        if (part := spread.part(comm.rank, stretch)).first < part.stop
    ]
    received = [_collect(comm, spread, stretch) for rank, spread, stretch in wants if rank == comm.rank]
    Request.waitall(sending)
    return received


def _collect(comm: Comm, spread: Spread, stretch: slice) -> np.ndarray:
    parts = [comm.recv(source=part.owner, tag=_DELIVERY) for part in spread.parts(stretch)]
    return np.concatenate(parts) if parts else spread.letters[:0]
