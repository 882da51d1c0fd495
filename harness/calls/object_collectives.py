"""The part of `Comm` that runs collectives on Python objects."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np

from scanwave.harness.calls import collectives
from scanwave.harness.calls.operators import SUM, Operator, is_named, resolve
from scanwave.harness.calls.point_to_point import PointToPoint
from scanwave.harness.endpoint import Link
from scanwave.harness.messages.envelopes import (
    ALLGATHER,
    ALLREDUCE,
    ALLTOALL,
    BCAST,
    EXSCAN,
    GATHER,
    REDUCE,
    SCAN,
    SCATTER,
)
from scanwave.harness.messages.parcels import EMPTY, Parcel, bundle, pack, unpack
from scanwave.harness.sized import Sized

_IMMUTABLE = frozenset((int, float, complex, bool, str, bytes))


class ObjectCollectives(PointToPoint):
    """Every rank of the group makes the same calls in the same order. Results are copies, even a rank's own."""

    def barrier(self) -> None:
        collectives.barrier(self._group)

    Barrier = barrier

    def bcast(self, obj: Any = None, root: int = 0) -> Any:
        root = self._checked_rank("root", root)
        whole = _Parcels([pack(obj, self._lending) if self.rank == root else EMPTY])
        collectives.pass_shares(self._group, BCAST, whole, whole, root)
        return unpack(whole.parcels[0])

    def gather(self, sendobj: Any, root: int = 0) -> Any:
        root, shares = self._checked_rank("root", root), _Parcels([pack(sendobj, self._lending)])
        collectives.pass_shares(self._group, GATHER, shares, shares, root)
        return self._in_order(shares) if self.rank == root else None

    def scatter(self, sendobj: Iterable[Any] | None = None, root: int = 0) -> Any:
        root = self._checked_rank("root", root)
        shares = self._one_each(sendobj) if self.rank == root else _Parcels([])
        collectives.pass_shares(self._group, SCATTER, shares, shares, root)
        return unpack(shares.parcels[0])

    def allgather(self, sendobj: Any) -> list[Any]:
        shares = _Parcels([pack(sendobj, self._lending)])
        collectives.pass_shares(self._group, ALLGATHER, shares, shares)
        return self._in_order(shares)

    def alltoall(self, sendobj: Iterable[Any]) -> list[Any]:
        incoming = _Parcels([EMPTY] * self.size)
        collectives.pass_shares(self._group, ALLTOALL, self._one_each(sendobj), incoming)
        return self._in_order(incoming)

    def reduce(self, sendobj: Any, op: Operator = SUM, root: int = 0) -> Any:
        root, how = self._checked_rank("root", root), _Objects(op, sendobj, self._lending)
        return collectives.reduce(self._group, REDUCE, how.copy(sendobj), how, root)

    def allreduce(self, sendobj: Any, op: Operator = SUM) -> Any:
        how = _Objects(op, sendobj, self._lending)
        return collectives.reduce(self._group, ALLREDUCE, how.copy(sendobj), how)

    def scan(self, sendobj: Any, op: Operator = SUM) -> Any:
        how = _Objects(op, sendobj, self._lending)
        return collectives.reduce(self._group, SCAN, how.copy(sendobj), how)

    def exscan(self, sendobj: Any, op: Operator = SUM) -> Any:
        """Rank 0 gets None."""
        how = _Objects(op, sendobj, self._lending)
        return collectives.reduce(self._group, EXSCAN, how.copy(sendobj), how)

    def prepare_exscan(self, op: Operator = SUM) -> Link:
        """`exscan` as a function of a number alone, for a long loop."""
        if self._endpoint.meets:
            return partial(self.exscan, op=op)
        return collectives.prepare_exscan(self._group, resolve(op, 0))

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

    in_library = False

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
    in_library = False
    unpack = staticmethod(unpack)

    def __init__(self, op: Operator, value: Any, lending: bool) -> None:
        self.combine, self._lending = resolve(op, value), lending

    def pack(self, value: Any) -> Parcel:
        return pack(value, self._lending)

    def room(self) -> None:
        return None

    def combine_aside(self, left: Any, right: Any) -> Any:
        return self.combine(self.copy(left), right)

    def likeness(self, value: Any) -> Hashable:
        plain = isinstance(value, int | float | complex | tuple | np.number | np.ndarray | Sized)
        return self.combine if plain and is_named(self.combine) else None

    def copy(self, value: Any) -> Any:
        return value if type(value) in _IMMUTABLE else unpack(self.pack(value))
