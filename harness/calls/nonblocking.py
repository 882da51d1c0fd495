"""The part of `Comm` that starts a collective, and returns before it ends."""

from collections.abc import Callable
from functools import partial
from typing import Any, Concatenate, ParamSpec, Self

from scanwave.harness.calls.background import Background
from scanwave.harness.calls.group import Group
from scanwave.harness.calls.neighbours import Neighbours
from scanwave.harness.calls.requests import Request
from scanwave.harness.calls.uneven_collectives import UnevenCollectives as Buffers

P = ParamSpec("P")


def _started(blocking: Callable[Concatenate[Any, P], None]) -> Callable[Concatenate[Any, P], Request]:
    def start(comm: "Nonblocking", /, *args: P.args, **keywords: P.kwargs) -> Request:
        return comm._start(comm._next_key(), lambda twin: blocking(twin, *args, **keywords))

    return start


class Nonblocking(Neighbours, Buffers):
    """Each takes the arguments of the blocking call. Its buffers are not the program's until it is completed."""

    _keys = 0

    Ibarrier = _started(Neighbours.barrier)
    Ibcast = _started(Buffers.Bcast)
    Igather = _started(Buffers.Gather)
    Igatherv = _started(Buffers.Gatherv)
    Iscatter = _started(Buffers.Scatter)
    Iscatterv = _started(Buffers.Scatterv)
    Iallgather = _started(Buffers.Allgather)
    Iallgatherv = _started(Buffers.Allgatherv)
    Ialltoall = _started(Buffers.Alltoall)
    Ialltoallv = _started(Buffers.Alltoallv)
    Ialltoallw = _started(Buffers.Alltoallw)
    Ireduce = _started(Buffers.Reduce)
    Iallreduce = _started(Buffers.Allreduce)
    Ireduce_scatter = _started(Buffers.Reduce_scatter)
    Ireduce_scatter_block = _started(Buffers.Reduce_scatter_block)
    Iscan = _started(Buffers.Scan)
    Iexscan = _started(Buffers.Exscan)
    Ineighbor_allgather = _started(Neighbours.Neighbor_allgather)
    Ineighbor_allgatherv = _started(Neighbours.Neighbor_allgatherv)
    Ineighbor_alltoall = _started(Neighbours.Neighbor_alltoall)
    Ineighbor_alltoallv = _started(Neighbours.Neighbor_alltoallv)
    Ineighbor_alltoallw = _started(Neighbours.Neighbor_alltoallw)

    def Idup(self) -> tuple[Self, Request]:
        """Its context is made from this one's, and lies far above those that ranks agree on."""
        context, serial = self._next_key()
        return self._twin(Group(self._endpoint, (context + 1) << 32 | serial, self._members)), self.Ibarrier()

    def _starter(self, blocking: Callable[[Self], object]) -> Callable[[], Request]:
        """Of a persistent collective. Ranks may start theirs in any order, so each has keys of its own."""
        keys = ((*key, turn) for key in [self._next_key()] for turn in range(2**63))
        return lambda: self._start(next(keys), blocking)

    def _next_key(self) -> tuple[int, int]:
        self._keys += 1
        return self._context, self._keys

    def _start(self, key: tuple[int, ...], blocking: Callable[[Self], object]) -> Request:
        endpoint = self._endpoint
        endpoint.prepare_to_serve(self.size)
        endpoint.background = endpoint.background or Background(endpoint)
        return Request(self._group, endpoint.background.start(key, partial(self._run, blocking)))

    def _run(self, blocking: Callable[[Self], object], task: Any) -> None:
        blocking(self._twin(Group(task, self._context, self._members)))

    def _twin(self, group: Group) -> Self:
        twin = type(self)(group)
        twin.topology = self.topology
        return twin
