"""Who is whose neighbour: in a Cartesian grid, or in a graph."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import prod
from operator import index

from scanwave.harness.errors import misuse
from scanwave.harness.messages.constants import PROC_NULL


@dataclass(frozen=True)
class Grid:
    """As one rank sees it. The last axis runs fastest."""

    dims: list[int]
    periods: list[int]
    rank: int

    def coords(self, rank: int) -> list[int]:
        return [rank // prod(self.dims[axis + 1 :]) % length for axis, length in enumerate(self.dims)]

    def rank_at(self, coords: Sequence[int]) -> int:
        """`PROC_NULL` beyond an edge."""
        rank = 0
        for place, length, is_periodic in zip(coords, self.dims, self.periods, strict=True):
            if not (is_periodic or 0 <= place < length):
                return PROC_NULL
            rank = rank * length + index(place) % length
        return rank

    def shift(self, axis: int, distance: int) -> tuple[int, int]:
        """The ranks so far behind and ahead."""
        if not 0 <= axis < len(self.dims):
            raise misuse("ARG", f"direction is {axis}, but the grid has {len(self.dims)} dimensions")
        behind, ahead = self.coords(self.rank), self.coords(self.rank)
        behind[axis] -= distance
        ahead[axis] += distance
        return self.rank_at(behind), self.rank_at(ahead)

    @cached_property
    def sources(self) -> list[int]:
        return [rank for axis in range(len(self.dims)) for rank in self.shift(axis, 1)]

    @property
    def destinations(self) -> list[int]:
        return self.sources

    def arrivals(self) -> list[int]:
        """Where one rank is both neighbours, what it sends first, backwards, comes from ahead."""
        return [place ^ 1 for place in range(len(self.sources))]


@dataclass(frozen=True)
class Graph:
    """One rank's edges. `whole` is the `index` and `edges` of a graph that every rank knows."""

    sources: list[int]
    destinations: list[int]
    weights: tuple[list[int], list[int]] | None = None
    whole: tuple[list[int], list[int]] | None = None

    def arrivals(self) -> range:
        """The places among the sources, in the order in which their messages are to be matched."""
        return range(len(self.sources))


def Compute_dims(nnodes: int, dims: int | Sequence[int]) -> list[int]:
    """The sides of a grid of so many ranks, as near each other as can be. Sides that are not 0 stay as they are."""
    sides = [index(side) for side in dims] if hasattr(dims, "__iter__") else [0] * index(dims)
    rest, remainder = divmod(nnodes, prod(side for side in sides if side))
    if nnodes < 1 or min(sides, default=0) < 0 or remainder or (rest > 1 and all(sides)):
        raise misuse("DIMS", f"no grid of {nnodes} ranks has the sides {sides}")
    chosen = iter(_most_even(index(rest), sides.count(0)))
    return [side or next(chosen) for side in sides]


@lru_cache(64)
def _most_even(number: int, count: int) -> tuple[int, ...]:
    return min(
        _factorings(number, count, number), key=lambda sides: sides and (sides[0] - sides[-1], -sides[-1], sides)
    )


def _factorings(number: int, count: int, most: int) -> Iterator[tuple[int, ...]]:
    """Each has so many factors, in falling order."""
    if number == 1:
        yield (1,) * count
    elif count:
        for first in range(max(2, int(number ** (1 / count))), min(number, most) + 1):
            if number % first == 0:
                yield from ((first, *rest) for rest in _factorings(number // first, count - 1, first))
