"""Collective operations as messages, by named algorithms that are right at any rank count.

Each serves objects and buffers alike, through `Shares` or a `Reduction`. Reductions always combine (lower ranks, higher
ranks) in that order, so an operator need only be associative.
"""

from typing import Any, Protocol

from scanwave.harness.calls.group import Group
from scanwave.harness.messages.envelopes import (
    ALLGATHER,
    ALLREDUCE,
    ALLTOALL,
    BARRIER,
    BCAST,
    EXSCAN,
    GATHER,
    REDUCE,
    SCATTER,
)
from scanwave.harness.messages.parcels import EMPTY, Parcel


class Shares(Protocol):
    """A share for each of some ranks. They are named by their distances from this rank, counting round the group."""

    def pack(self, ranks: range) -> Parcel: ...

    def room(self, ranks: range) -> Parcel | None:
        """The buffer that they belong in, if there is one."""

    def put(self, ranks: range, parcel: Parcel, room: Parcel | None) -> None: ...


class Reduction(Protocol):
    """How values travel, and how two become one."""

    def pack(self, value: Any) -> Parcel: ...

    def room(self) -> Parcel | None:
        """The buffer for the next value to come, if it needs one."""

    def unpack(self, parcel: Parcel) -> Any: ...

    def combine(self, left: Any, right: Any, /) -> Any:
        """On the way to this rank's result. It may change both."""

    def combine_aside(self, left: Any, right: Any) -> Any:
        """Only to be passed on. It leaves `left` as it is."""


def dissemination_barrier(group: Group) -> None:
    distance = 1
    while distance < group.size:
        ahead, behind = (group.rank + distance) % group.size, (group.rank - distance) % group.size
        group.exchange(BARRIER, EMPTY, ahead, behind, EMPTY)
        distance *= 2


def binomial_bcast(group: Group, whole: Shares, root: int) -> None:
    """There is one share, which all get."""
    parent, children = group.binomial_tree(root)
    if parent is not None:
        _receive_shares(group, BCAST, whole, range(1), parent)
    for child, _ in reversed(children):
        group.send(BCAST, whole.pack(range(1)), child)


def binomial_gather(group: Group, shares: Shares, root: int) -> None:
    parent, children = group.binomial_tree(root)
    for child, subtree in children:
        _receive_shares(group, GATHER, shares, subtree, child)
    if parent is not None:
        group.send(GATHER, shares.pack(range(group.subtree(root))), parent)


def binomial_scatter(group: Group, shares: Shares, root: int) -> None:
    parent, children = group.binomial_tree(root)
    if parent is not None:
        _receive_shares(group, SCATTER, shares, range(group.subtree(root)), parent)
    for child, subtree in reversed(children):
        group.send(SCATTER, shares.pack(subtree), child)


def bruck_allgather(group: Group, shares: Shares) -> None:
    rank, size = group.rank, group.size
    held = 1
    while held < size:
        new = range(held, min(2 * held, size))
        wanted, room = shares.pack(range(len(new))), shares.room(new)
        shares.put(new, group.exchange(ALLGATHER, wanted, (rank - held) % size, (rank + held) % size, room), room)
        held *= 2


def pairwise_alltoall(group: Group, outgoing: Shares, incoming: Shares) -> None:
    rank, size = group.rank, group.size
    incoming.put(range(1), outgoing.pack(range(1)), incoming.room(range(1)))
    for distance in range(1, size):
        ahead, behind = range(distance, distance + 1), range(size - distance, size - distance + 1)
        dest, source, room = (rank + distance) % size, (rank - distance) % size, incoming.room(behind)
        incoming.put(behind, group.exchange(ALLTOALL, outgoing.pack(ahead), dest, source, room), room)


def binomial_reduce(group: Group, value: Any, how: Reduction, root: int) -> Any:
    """The tree is rooted at rank 0, which keeps the ranks' order; any other root costs one more message."""
    parent, children = group.binomial_tree(0)
    for child, _ in children:
        value = how.combine(value, how.unpack(group.receive(REDUCE, child, how.room())))
    if parent is not None or root != 0:
        group.send(REDUCE, how.pack(value), root if parent is None else parent)
    if group.rank != root:
        return None
    return value if root == 0 else how.unpack(group.receive(REDUCE, 0, how.room()))


def recursive_doubling_allreduce(group: Group, value: Any, how: Reduction) -> Any:
    """The first ranks pair off until a power of two remains, and the even one of each pair sits out."""
    rank = group.rank
    players = 1 << (group.size.bit_length() - 1)
    pairs = group.size - players
    paired = rank < 2 * pairs
    if paired and rank % 2 == 0:
        group.send(ALLREDUCE, how.pack(value), rank + 1)
        return how.unpack(group.receive(ALLREDUCE, rank + 1, how.room()))
    if paired:
        value = how.combine(how.unpack(group.receive(ALLREDUCE, rank - 1, how.room())), value)
    seat, bit = rank // 2 if paired else rank - pairs, 1
    while bit < players:
        other_seat = seat ^ bit
        partner = 2 * other_seat + 1 if other_seat < pairs else other_seat + pairs
        theirs = how.unpack(group.exchange(ALLREDUCE, how.pack(value), partner, partner, how.room()))
        value = how.combine(theirs, value) if partner < rank else how.combine(value, theirs)
        bit *= 2
    if paired:
        group.send(ALLREDUCE, how.pack(value), rank - 1)
    return value


def recursive_doubling_scan(group: Group, tag: int, value: Any, how: Reduction) -> Any:
    """In round k a rank passes the total of the 2**k ranks that end with it to the rank 2**k further on.

    With the tag EXSCAN the result leaves out the rank's own value, and is None on rank 0.
    """
    rank, size = group.rank, group.size
    exclusive = tag == EXSCAN
    before = None
    distance = 1
    while distance < size:
        if rank >= distance:
            if rank + distance < size:
                parcel = group.exchange(tag, how.pack(value), rank + distance, rank - distance, how.room())
            else:
                parcel = group.receive(tag, rank - distance, how.room())
            theirs = how.unpack(parcel)
            if not exclusive:
                value = how.combine(theirs, value)
            else:
                if rank + 2 * distance < size:
                    value = how.combine_aside(theirs, value)
                before = how.combine(theirs, before) if distance > 1 else theirs
        elif rank + distance < size:
            group.send(tag, how.pack(value), rank + distance)
        distance *= 2
    return before if exclusive else value


def _receive_shares(group: Group, tag: int, shares: Shares, ranks: range, source: int) -> None:
    room = shares.room(ranks)
    shares.put(ranks, group.receive(tag, source, room), room)
