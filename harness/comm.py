"""`Comm`: a program's whole view of the machine."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import inf
from typing import Self

from scanwave.harness.calls.group import Group
from scanwave.harness.calls.modes import Modes
from scanwave.harness.calls.nonblocking import Nonblocking
from scanwave.harness.endpoint import Endpoint


class Work:
    """A block of computing. Set `units` inside the block if they aren't known before it."""

    __slots__ = ("_endpoint", "_kind", "edge", "units", "working_set")

    def __init__(self, endpoint: Endpoint, kind: str, units: float | None, working_set: float, edge: float) -> None:
        self._endpoint = endpoint
        self._kind = kind
        self.units = units
        self.working_set = working_set
        self.edge = edge

    def __enter__(self) -> Self:
        endpoint = self._endpoint
        if endpoint.working:
            raise RuntimeError(f"work({self._kind!r}) is inside another work block, and would be charged twice")
        endpoint.working = True
        endpoint.begin_work(self._kind)
        return self

    def __exit__(self, raised: object, error: object, frames: object) -> None:
        endpoint, units = self._endpoint, self.units
        endpoint.working = False
        if units is None or not 0 <= units < inf:
            if raised:
                return
            raise ValueError(f"work({self._kind!r}) has {units} units: pass a count, or set .units inside the block")
        if type(units) is not int:
            units = float(units)
        endpoint.ledger.add_work(self._kind, units, endpoint.end_work(self._kind, units, self.working_set, self.edge))


class Comm(Modes, Nonblocking):
    """A group of ranks. Calls that mpi4py also has take its arguments and keep its meaning."""

    def work(self, kind: str, units: float | None = None, working_set: float = inf, edge: float = 0) -> Work:
        """Wrap computing: a real run times it, and a model charges `units` times its cost for `kind`.

        `working_set` is the bytes that the work goes over again and again. Unless told, a model takes it that they
        don't fit in the cache. `edge` counts the units on the rim of a block, which a machine may charge more for.
        """
        return Work(self._endpoint, kind, units, working_set, edge)

    @contextmanager
    def phase(self, name: str, expected_units: float = 0) -> Iterator[None]:
        """Label the time inside the block. The innermost label counts.

        Given the units of work that this rank expects to do in it, a long phase shows its progress.
        """
        endpoint, ledger = self._endpoint, self._endpoint.ledger
        endpoint.check_not_working("a phase begins")
        outer = ledger.phase.name
        ledger.enter(name, endpoint.now())
        ledger.phase.units_expected, ledger.phase.units_done, ledger.phase.next_news = expected_units, 0, 0
        try:
            yield
        finally:
            ledger.enter(outer, endpoint.now())

    def time(self) -> float:
        """Seconds on this rank's clock since the run began."""
        return self._endpoint.read_clock() / self._endpoint.ticks_per_second

    def steps(self, n: int) -> Iterable[int]:
        """Counts from 0 to n - 1, and promises that all turns of the loop cost and communicate alike.

        A prediction may then run only the first and last few, and charge for the others at their pace.
        """
        return self._endpoint.steps(int(n) if isinstance(n, float) and n % 1 == 0 else n)


def world(endpoint: Endpoint) -> Comm:
    return Comm(Group(endpoint, 0, range(endpoint.size)))
