"""The part of `Comm` that runs collectives on Python objects."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from scanwave.harness.calls import collectives
from scanwave.harness.calls.operators import SUM, Operator, resolve
from scanwave.harness.calls.point_to_point import PointToPoint
from scanwave.harness.endpoint import Link
from scanwave.harness.messages.envelopes import EXSCAN, SCAN
from scanwave.harness.messages.parcels import EMPTY, Parcel, bundle, pack, unpack

_IMMUTABLE = frozenset((int, float, complex, bool, str, bytes))


class ObjectCollectives(PointToPoint):
    """Every rank of the group makes the same calls in the same order. Results are copies, even a rank's own."""

    def barrier(self) -> None:
        collectives.dissemination_barrier(self._group)

    Barrier = barrier

    def bcast(self, obj: Any = None, root: int = 0) -> Any:
        root = self._checked_rank("root", root)
        whole = _Parcels([pack(obj, self._lending) if self.rank == root else EMPTY])
        collectives.binomial_bcast(self._group, whole, root)
        return unpack(whole.parcels[0])

    def gather(self, sendobj: Any, root: int = 0) -> Any:
        root, shares = self._checked_rank("root", root), _Parcels([pack(sendobj, self._lending)])
        collectives.binomial_gather(self._group, shares, root)
        return self._in_order(shares) if self.rank == root else None

    def scatter(self, sendobj: Iterable[Any] | None = None, root: int = 0) -> Any:
        root = self._checked_rank("root", root)
        shares = self._one_each(sendobj) if self.rank == root else _Parcels([])
        collectives.binomial_scatter(self._group, shares, root)
        return unpack(shares.parcels[0])

    def allgather(self, sendobj: Any) -> list[Any]:
        shares = _Parcels([pack(sendobj, self._lending)])
        collectives.bruck_allgather(self._group, shares)
        return self._in_order(shares)

    def alltoall(self, sendobj: Iterable[Any]) -> list[Any]:
        incoming = _Parcels([EMPTY] * self.size)
        collectives.pairwise_alltoall(self._group, self._one_each(sendobj), incoming)
        return self._in_order(incoming)

    def reduce(self, sendobj: Any, op: Operator = SUM, root: int = 0) -> Any:
        root, how = self._checked_rank("root", root), _Objects(op, sendobj, self._lending)
        return collectives.binomial_reduce(self._group, how.copy(sendobj), how, root)

    def allreduce(self, sendobj: Any, op: Operator = SUM) -> Any:
        how = _Objects(op, sendobj, self._lending)
        return collectives.recursive_doubling_allreduce(self._group, how.copy(sendobj), how)

    def scan(self, sendobj: Any, op: Operator = SUM) -> Any:
        how = _Objects(op, sendobj, self._lending)
        return collectives.recursive_doubling_scan(self._group, SCAN, how.copy(sendobj), how)

    def exscan(self, sendobj: Any, op: Operator = SUM) -> Any:
        """Rank 0 gets None."""
        how = _Objects(op, sendobj, self._lending)
        return collectives.recursive_doubling_scan(self._group, EXSCAN, how.copy(sendobj), how)

    def prepare_exscan(self, op: Operator = SUM) -> Link:
        """`exscan` as a function of a number alone, for a long loop. Its messages are `recursive_doubling_scan`'s."""
        rank, size, combine, rounds = self.rank, self.size, resolve(op, 0), []
        for distance in (1 << bit for bit in range((size - 1).bit_length())):
            envelope, pattern = (
                (self._context, self._members[other], EXSCAN) if 0 <= other < size else None
                for other in (rank + distance, rank - distance)
            )
            if envelope or pattern:
                rounds.append(self._endpoint.link(envelope, pattern))

        def exscan(value: Any) -> Any:
            before = None
            for link in rounds:
                if (theirs := link(value)) is not None:
                    before, value = theirs if before is None else combine(theirs, before), combine(theirs, value)
            return before

        return rounds[0] if len(rounds) == 1 else exscan

    def _one_each(self, objects: Iterable[Any] | None) -> "_Parcels":
        lending = self._lending and isinstance(objects, list | tuple | np.ndarray)  # a generator may reuse its array
        parcels = [pack(obj, lending) for obj in ([None] * self.size if objects is None else objects)]
        if len(parcels) != self.size:
            raise ValueError(f"expected {self.size} items, one for each rank, but got {len(parcels)}")
        return _Parcels(parcels[self.rank :] + parcels[: self.rank])

    def _in_order(self, shares: "_Parcels") -> list[Any]:
        return [unpack(parcel) for parcel in shares.parcels[-self.rank :] + shares.parcels[: -self.rank]]


class _Parcels:
    """Objects as `Shares`."""

    def __init__(self, parcels: list[Parcel]) -> None:
        self.parcels = parcels

    def pack(self, ranks: range) -> Parcel:
        return self.parcels[ranks.start] if len(ranks) == 1 else bundle(self.parcels[ranks.start : ranks.stop])

    def room(self, ranks: range) -> None:
        return None

    def put(self, ranks: range, parcel: Parcel, room: Parcel | None) -> None:
        self.parcels[ranks.start : ranks.stop] = [parcel] if len(ranks) == 1 else unpack(parcel)


class _Objects:
    """A `Reduction` of objects."""

    __slots__ = ("_lending", "combine")
    unpack = staticmethod(unpack)

    def __init__(self, op: Operator, value: Any, lending: bool) -> None:
        self.combine, self._lending = resolve(op, value), lending

    def pack(self, value: Any) -> Parcel:
        return pack(value, self._lending)

    def room(self) -> None:
        return None

    def combine_aside(self, left: Any, right: Any) -> Any:
        return self.combine(self.copy(left), right)

    def copy(self, value: Any) -> Any:
        return value if type(value) in _IMMUTABLE else unpack(self.pack(value))
