"""`Comm`: a program's whole view of the machine."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import inf
from typing import Any, Self

from scanwave.harness.calls.buffer_collectives import BufferCollectives
from scanwave.harness.calls.group import Group
from scanwave.harness.calls.object_collectives import ObjectCollectives
from scanwave.harness.endpoint import Endpoint
from scanwave.harness.messages.constants import UNDEFINED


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


class Comm(ObjectCollectives, BufferCollectives):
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

    def Split(self, color: int = 0, key: int = 0) -> Any:
        """The `Comm` of the ranks that gave this `color`, in order of `key`; None for the colour `UNDEFINED`."""
        wishes = self.gather((color, key, self._endpoint.newest_context))
        context, members = self.scatter(wishes and self._form_groups(wishes))
        if color == UNDEFINED:
            return None
        self._endpoint.newest_context = context
        return Comm(Group(self._endpoint, context, members))

    def Dup(self) -> "Comm":
        """The same ranks, with messages that can't be confused with this group's."""
        return self.Split(0, self.rank)

    def Free(self) -> None:
        """Accepted for mpi4py's sake: a group holds nothing that needs freeing."""

    def _form_groups(self, wishes: list[tuple[int, int, int]]) -> list[tuple[int, Sequence[int]]]:
        """Each rank's new group, under a context that none of them has used."""
        context = 1 + max(newest for _, _, newest in wishes)
        by_color = defaultdict(list)
        for rank in sorted(range(self.size), key=lambda rank: wishes[rank][1]):
            by_color[wishes[rank][0]].append(self._group.members[rank])
        members = {color: _compact(ranks) for color, ranks in by_color.items() if color != UNDEFINED}
        return [(context, members.get(color, ())) for color, _, _ in wishes]


def world(endpoint: Endpoint) -> Comm:
    return Comm(Group(endpoint, 0, range(endpoint.size)))


def _compact(ranks: list[int]) -> Sequence[int]:
    """Evenly spaced ranks as a range, so that splitting p ranks doesn't take p * p memory."""
    step = ranks[1] - ranks[0] if len(ranks) > 1 else 1
    spaced = range(ranks[0], ranks[-1] + step, step)
    return spaced if len(spaced) == len(ranks) and list(spaced) == ranks else tuple(ranks)
