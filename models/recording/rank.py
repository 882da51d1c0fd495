"""A rank that has no clock. It passes data, and notes each operation on its tape."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

from scanwave.harness import InputError
from scanwave.harness.calls.collectives import Attendance
from scanwave.harness.endpoint import FROM_NOBODY, Arrival
from scanwave.harness.host.memory import check_memory
from scanwave.harness.ledger import Ledger
from scanwave.harness.messages.envelopes import ANY, EXSCAN, SCAN, Envelope
from scanwave.harness.messages.mailbox import Message, Receive
from scanwave.harness.messages.parcels import SWAPPED, Parcel, frozen
from scanwave.models.hosting import Guest, Host, Turns
from scanwave.models.recording import meetings
from scanwave.models.recording.operations import ABSENT, COLLECTIVE, EXCHANGE, PHASE, WORK, Operations
from scanwave.models.recording.requests import Requests
from scanwave.models.recording.tape import Tape

_MOST_UNREAD = 64  # in a mailbox, before a sender lets the others run
_OPERATION_BYTES = 12  # on a tape, and in the recording's copy
_MANY_OPERATIONS = 10**7


class Unrecordable(Exception):
    """The program must be executed: its course depends on time, or it goes wrong in a way that only a run can tell."""


@dataclass
class Studio:
    """What the ranks of one recording share. With `middle` None, they run every turn."""

    operations: Operations
    middle: int | None
    priced: Collection[str]  # the kinds of work that need no clock
    host: Host = field(default_factory=Host)
    ranks: list["RecordingRank"] = field(default_factory=list)
    giving_way: deque["RecordingRank"] = field(default_factory=deque)  # until no other can run
    gatherings: dict[tuple[int, int], dict[int, Attendance]] = field(default_factory=dict)  # by group and rank
    foreseen: int = 0  # operations, on all the tapes


class _NotingLedger(Ledger):
    def __init__(self, tape: Tape, operations: Operations) -> None:
        super().__init__(1)
        self._tape, self._operations = tape, operations

    def enter(self, name: str, now: float) -> None:
        self._tape.append(self._operations[PHASE, name])
        super().enter(name, now)


class RecordingRank(Guest):
    meets = True
    slept = 0
    awaited: Receive | None = None
    _share_size: int | None = None  # as the last meeting found it
    _requests: Requests | None = None
    _foreseen = 0

    def __init__(self, studio: Studio, rank: int, size: int) -> None:
        super().__init__(rank, size)
        self._studio, self._operations = studio, studio.operations
        self.tape = Tape(studio.operations, studio.middle or 0)
        self.ledger = _NotingLedger(self.tape, studio.operations)

    def _needs_clock(self, *_: Any, **__: Any) -> NoReturn:
        self._studio.host.abort(Unrecordable())

    read_clock = read_timer = sleep = spin = wait_any = test = probe = _needs_clock
    send_datagram = serve = serve_until = spend = _needs_clock
    post_synchronous = test_each = cancel = node_name = prepare_to_serve = _needs_clock

    def now(self) -> float:
        return 0

    def steps(self, n: int) -> Iterable[int]:
        return Turns(n, self._loop)

    def _loop(self, n: int) -> Iterable[int]:
        if (middle := self._studio.middle) is None:
            return self.telling("recording", self._every_turn(n), n)
        return self.telling("recording", self.tape.steps(n), middle + 2)

    def begin_work(self, kind: str) -> None:
        if kind not in self._studio.priced:
            self._needs_clock()

    def end_work(self, kind: str, units: float, working_set: float, edge: float) -> float:
        self.tape.append(self._operations[WORK, kind, units, working_set, edge])
        return 0

    def exchange(
        self, envelope: Envelope | None, parcel: Parcel, pattern: Envelope | None, room: Parcel | None
    ) -> Arrival:
        rank = self.rank
        if envelope:
            self._deliver(envelope, parcel)
            context, dest, tag = envelope
            if not pattern:
                self.tape.append(self._operations[EXCHANGE, context, dest - rank, tag, parcel[1], ABSENT, 0])
                return FROM_NOBODY
            dest, size = dest - rank, parcel[1]
        elif pattern:
            dest, tag, size = ABSENT, 0, 0
        else:
            return FROM_NOBODY
        if pattern[1] == ANY or self.working:
            self._needs_clock()
        message = self.mailbox.take(pattern) or self._await(self.mailbox.expect(pattern))
        context, source, its_tag = arrived = message.envelope
        self.tape.append(self._operations[EXCHANGE, context, dest, tag, size, source - rank, its_tag])
        return arrived, message.parcel

    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> Message:
        self._deliver(envelope, parcel)
        return self._start(Message(envelope, (None, parcel[1], parcel[2])))

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        if pattern[1] == ANY:
            self._needs_clock()
        return self._start(super().expect(pattern, room))

    def wait(self, transfer: Message | Receive) -> None:
        if isinstance(transfer, Receive) and transfer.message is None:
            self._await(transfer)
        assert self._requests
        self._requests.finish(transfer)

    def call_library(self, attendance: Attendance) -> bool:
        """Its algorithm is left for each replay's machine to choose."""
        return attendance.tag not in (SCAN, EXSCAN) and (self.meet(attendance, True) or self._needs_clock())

    def meet(self, attendance: Attendance, in_library: bool = False) -> bool:
        """The last to come sees to it for all."""
        group, studio = attendance.group, self._studio
        if group.size == 1:
            return False
        if self.working:
            self._needs_clock()
        key = group.context, group.members[0]
        present = studio.gatherings.setdefault(key, {})
        present[group.rank] = attendance
        if len(present) < group.size:
            studio.host.stop()
        else:
            del studio.gatherings[key]
            self._hold([present[rank] for rank in range(group.size)])
            self._operations.groups[key] = group.members
        if self._share_size is None:
            return False
        details = attendance.tag, None if in_library else attendance.algorithm, attendance.root, self._share_size
        self.tape.append(self._operations[(COLLECTIVE, *key, group.rank - self.rank, *details)])
        return True

    def close(self) -> bool:
        """Whether its tape tells all."""
        return not self.ledger.shared and (self._requests is None or self._requests.close())

    def _deliver(self, envelope: Envelope, parcel: Parcel) -> None:
        if self.working:
            self._needs_clock()
        context, dest, tag = envelope
        studio, other = self._studio, self._studio.ranks[dest]
        message = Message((context, self.rank, tag), frozen(parcel) if parcel[2] <= SWAPPED else parcel)
        if (receive := other.mailbox.deliver(message)) is None:
            if len(other.mailbox.kept) > _MOST_UNREAD:
                studio.giving_way.append(self)
                studio.host.stop()
        elif receive is other.awaited:
            studio.host.ready.append(other)

    def _await(self, receive: Any) -> Message:
        self.awaited = receive
        self._studio.host.stop()
        self.awaited = None
        return receive.message

    def _start(self, transfer: Any) -> Any:
        self._requests = self._requests or Requests(self.rank, self.tape, self._operations)
        self._requests.start(transfer)
        return transfer

    def _hold(self, present: list[Attendance]) -> None:
        try:
            size = meetings.hold(present) if len({(each.tag, each.root) for each in present}) == 1 else None
        except Exception:  # it may be any rank's fault
            self._needs_clock()
        for each in reversed(present):
            rank: Any = each.group.endpoint
            rank._share_size = size
            if rank is not self:
                self._studio.host.ready.append(rank)

    def _every_turn(self, n: int) -> Iterator[int]:
        """The first turn shows how long the tape will grow."""
        studio, start = self._studio, len(self.tape)
        yield from range(min(n, 1))
        if (more := start + n * (len(self.tape) - start) - self._foreseen) > 0:
            self._foreseen += more
            studio.foreseen += more
            if studio.foreseen // _MANY_OPERATIONS > (studio.foreseen - more) // _MANY_OPERATIONS:
                try:
                    check_memory(f"the events of all {n:,} turns", studio.foreseen * _OPERATION_BYTES)
                except InputError as refusal:
                    studio.host.abort(refusal)
        yield from range(1, n)
