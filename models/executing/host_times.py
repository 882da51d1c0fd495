"""Computing that the host's clock times. It varies from run to run, which would hide what a change of machine does."""

from array import array
from collections import defaultdict


class HostTimes:
    """The nanoseconds of each rank's stretches of it in one run. Given an `earlier` run's, it charges those instead."""

    def __init__(self, earlier: "HostTimes | None" = None) -> None:
        self._by_rank: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self._earlier = earlier._by_rank if earlier else {}

    def charge(self, rank: int, nanoseconds: int) -> int:
        own, earlier = self._by_rank[rank], self._earlier.get(rank, ())
        own.append(earlier[len(own)] if len(own) < len(earlier) else nanoseconds)
        return own[-1]

    def repeats_earlier(self) -> bool:
        """Whether every rank had just as many stretches. If not, its course depends on time, and they don't match."""
        return self._by_rank == self._earlier
