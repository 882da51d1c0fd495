"""Following a collective's schedule, for objects and buffers alike: through `Shares`, or a `Reduction`."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Protocol

from scanwave.harness.calls import schedules
from scanwave.harness.calls.group import Group
from scanwave.harness.endpoint import Link
from scanwave.harness.messages import envelopes
from scanwave.harness.messages.parcels import EMPTY, Parcel

_CHOSEN = {
    envelopes.BARRIER: schedules.dissemination_barrier,
    envelopes.BCAST: schedules.binomial_bcast,
    envelopes.GATHER: schedules.binomial_gather,
    envelopes.SCATTER: schedules.binomial_scatter,
    envelopes.ALLGATHER: schedules.bruck_allgather,
    envelopes.ALLTOALL: schedules.pairwise_alltoall,
    envelopes.REDUCE: schedules.binomial_reduce,
    envelopes.ALLREDUCE: schedules.recursive_doubling_allreduce,
    envelopes.SCAN: schedules.recursive_doubling_scan,
    envelopes.EXSCAN: schedules.recursive_doubling_scan,
}
_IN_LIBRARIES = _CHOSEN | dict.fromkeys((envelopes.SCAN, envelopes.EXSCAN), schedules.exchanging_scan)


class Shares(Protocol):
    """A share for each of some ranks. They are named by their distances from this rank, counting round the group."""

    @property
    def in_library(self) -> object:
        """True if MPI's own collectives can take these."""

    def pack(self, ranks: range) -> Parcel: ...

    def room(self, ranks: range) -> Parcel | None:
        """The buffer that they belong in, if there is one."""

    def put(self, ranks: range, parcel: Parcel, room: Parcel | None) -> None: ...


class Reduction(Protocol):
    """How values travel, and how two become one."""

    @property
    def in_library(self) -> object:
        """True if MPI has this operator for these values."""

    def pack(self, value: Any) -> Parcel: ...

    def room(self) -> Parcel | None:
        """The buffer for the next value to come, if it needs one."""

    def unpack(self, parcel: Parcel) -> Any: ...

    def combine(self, left: Any, right: Any, /) -> Any:
        """On the way to this rank's result. It may change both."""

    def combine_aside(self, left: Any, right: Any) -> Any:
        """Only to be passed on. It leaves `left` as it is."""

    def copy(self, value: Any) -> Any: ...

    def likeness(self, value: Any) -> Hashable:
        """Ranks with the same would combine values alike, with no side effect. None if that can't be known."""


@dataclass(slots=True)
class Attendance:
    """A rank's part in a collective, for an endpoint that `meet`s. A reduction's result replaces `outgoing`."""

    group: Group
    tag: int
    algorithm: schedules.Algorithm
    root: int
    outgoing: Any  # `Shares`, or a value
    incoming: Any  # `Shares`, or a `Reduction`

    @property
    def size(self) -> int:
        """The bytes of this rank's value, or of one share."""
        if self.tag in envelopes.REDUCTIONS:
            return self.incoming.pack(self.outgoing)[1]
        return 0 if self.incoming is None else self.incoming.room(range(1))[1]


def _seen_to(group: Group, tag: int, root: int, outgoing: Any, incoming: Any) -> Attendance | None:
    """If the endpoint can see to the collective as a whole."""
    endpoint = group.endpoint
    attendance = Attendance(group, tag, _algorithm(group, tag), root, outgoing, incoming)
    is_for_library = endpoint.uses_library and group.size > 1 and (incoming is None or incoming.in_library)
    if (is_for_library and endpoint.call_library(attendance)) or (endpoint.meets and endpoint.meet(attendance)):
        return attendance
    return None


def _algorithm(group: Group, tag: int) -> schedules.Algorithm:
    return (_IN_LIBRARIES if group.endpoint.uses_library else _CHOSEN)[tag]


def barrier(group: Group) -> None:
    endpoint, tag = group.endpoint, envelopes.BARRIER
    if not ((endpoint.meets or endpoint.uses_library) and _seen_to(group, tag, 0, None, None)):
        for move in group.moves(tag, _CHOSEN[tag]):
            endpoint.exchange(move.envelope, EMPTY, move.pattern, EMPTY)


def pass_shares(group: Group, tag: int, outgoing: Shares, incoming: Shares, root: int = 0) -> None:
    endpoint = group.endpoint
    if tag == envelopes.ALLTOALL:
        incoming.put(range(1), outgoing.pack(range(1)), incoming.room(range(1)))
    if (endpoint.meets or endpoint.uses_library) and _seen_to(group, tag, root, outgoing, incoming):
        return
    for envelope, pattern, sent, got, _, _ in group.moves(tag, _CHOSEN[tag], root):
        room = incoming.room(got) if pattern else None
        parcel = endpoint.exchange(envelope, outgoing.pack(sent) if envelope else EMPTY, pattern, room)[1]
        if pattern:
            incoming.put(got, parcel, room)


def reduce(group: Group, tag: int, value: Any, how: Reduction, root: int = 0) -> Any:
    """A rank that is due no result gets None."""
    endpoint = group.endpoint
    if (endpoint.meets or endpoint.uses_library) and (attendance := _seen_to(group, tag, root, value, how)):
        return attendance.outgoing
    if tag == envelopes.EXSCAN or (tag == envelopes.SCAN and endpoint.uses_library):
        return _scan_apart(group, tag, value, how)
    for envelope, pattern, _, _, is_result, from_below in group.moves(tag, _CHOSEN[tag], root):
        if not pattern:
            endpoint.exchange(envelope, how.pack(value), None, None)
            continue
        theirs = how.unpack(endpoint.exchange(envelope, how.pack(value) if envelope else EMPTY, pattern, how.room())[1])
        value = theirs if is_result else how.combine(theirs, value) if from_below else how.combine(value, theirs)
    return None if tag == envelopes.REDUCE and group.rank != root else value


def prepare_exscan(group: Group, combine: Any) -> Link:
    """For numbers, which need no copies."""
    moves = group.moves(envelopes.EXSCAN, _algorithm(group, envelopes.EXSCAN))
    links = [(group.endpoint.link(move.envelope, move.pattern), move.from_below) for move in moves]

    def exscan(value: Any) -> Any:
        before = None
        for link, from_below in links:
            if (theirs := link(value)) is None:
                continue
            if from_below:
                before, value = theirs if before is None else combine(theirs, before), combine(theirs, value)
            else:
                value = combine(value, theirs)
        return before

    return links[0][0] if len(links) == 1 and links[0][1] else exscan


def _scan_apart(group: Group, tag: int, value: Any, how: Reduction) -> Any:
    """A scan whose result is kept apart from the value that is passed on."""
    moves, has_result = list(group.moves(tag, _algorithm(group, tag))), tag == envelopes.SCAN
    result = how.copy(value) if has_result else None
    for later, (envelope, pattern, *_, from_below) in enumerate(moves, 1):
        parcel, room = how.pack(value) if envelope else EMPTY, how.room() if pattern else None
        arrival = group.endpoint.exchange(envelope, parcel, pattern, room)
        if not pattern:
            continue
        theirs = how.unpack(arrival[1])
        if any(move.envelope for move in moves[later:]):
            value = how.combine_aside(theirs, value) if from_below else how.combine_aside(value, theirs)
        if from_below:
            result, has_result = how.combine(theirs, result) if has_result else theirs, True
    return result
