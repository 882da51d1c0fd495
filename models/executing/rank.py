"""A simulated rank's messages and datagrams."""

from collections.abc import Callable, Sequence
from itertools import count
from math import ceil
from typing import Any

from scanwave.harness.calls.collectives import Attendance
from scanwave.harness.calls.schedules import ALGORITHMS, NOBODY
from scanwave.harness.compiling.structs import NONE
from scanwave.harness.endpoint import Arrival, Transfer, Wait
from scanwave.harness.messages.envelopes import DATAGRAM, EXSCAN, REDUCTIONS, SCAN, Envelope
from scanwave.harness.messages.mailbox import Message, Promise, Receive
from scanwave.harness.messages.parcels import PLAIN, SWAPPED, Parcel, frozen
from scanwave.models.executing.clock import RankClock
from scanwave.models.executing.waits import AWAITED, Flight, Handshake
from scanwave.models.expanding import step_among
from scanwave.models.library.choosing import Plan
from scanwave.models.library.stages import Stage
from scanwave.models.networks.network import UNKNOWN
from scanwave.models.units import ticks

_PLAIN, _REDUCING = (False, 1.0, 1.0, 0.0), (True, 1.0, 1.0, 0.0)  # each is a `Handling`


class SimulatedRank(RankClock):
    _handling: tuple[bool, float, float, float] | None = None  # of the library's message that is being sent

    def waits(self) -> list[Wait]:
        """What a stopped rank is stopped for."""
        return list(map(_as_wait, [self.awaited] if isinstance(self.awaited, Flight | Receive) else self._watched))

    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> Flight:
        context, dest, tag = envelope
        if parcel[2] <= SWAPPED:
            parcel = frozen(parcel)
        if self.working and tag != DATAGRAM:
            self.check_not_working("a message is sent")
        phase, size = self.ledger.phase, parcel[1]
        phase.messages += 1
        phase.bytes += size
        handling, self._handling = self._handling or (_REDUCING if tag in REDUCTIONS else _PLAIN), None
        while (news := self._network.send(self.rank, dest, size, self.clock, tag == DATAGRAM, handling))[0] == NONE:
            self._network.make_room()
        index, overhead, intake, sent, backlog = news
        phase.communicating += overhead
        self.clock += overhead
        flight = self._engine.flights[index] = Flight((context, self.rank, tag), parcel, dest, index, intake, sent)
        if backlog and not self.handlers:
            self._pass_time(self.now, ())
        return flight

    def post_synchronous(self, envelope: Envelope, parcel: Parcel) -> Handshake:
        flight = self.post(envelope, parcel)
        way_back = 0 if flight.dest == self.rank else 2 * flight.intake + self._network.latency(flight.dest, self.rank)
        return Handshake(flight, way_back)

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        if self.working:
            self.check_not_working("a message is received")
        receive: Any = self.mailbox.expect(pattern, room)
        receive.posted_at = self.clock
        if (flight := receive.message) is not None:
            if flight.end == UNKNOWN:
                self._network.want(flight.index, self.clock)
            if flight.taken == AWAITED:
                self._engine.confirm(flight, self.clock)
            flight.taken = self.clock
        return receive

    def cancel(self, receive: Receive) -> bool:
        self._pass_time(self.now, ())
        return super().cancel(receive)

    def node_name(self) -> str:
        """The first node is named as the host is."""
        node = self.rank // self._node.ranks
        return super().node_name() + (f"-{node}" if node else "")

    def wait(self, transfer: Any) -> None:
        if self.handlers or type(transfer) is Handshake:
            self._pass_time(lambda: _completion(transfer), [transfer])
        if _completion(transfer) == UNKNOWN:
            self._await(transfer)
        if (kind := type(transfer)) is Receive:
            self._take_in(transfer.message)
        elif kind is not Promise and transfer.sent > self.clock:
            self._sit_through(transfer.start if kind is Flight else transfer.sent, transfer.sent)

    def exchange(
        self, envelope: Envelope | None, parcel: Parcel, pattern: Envelope | None, room: Parcel | None
    ) -> Arrival:
        """Counts as waiting only the time when neither message moves."""
        if not envelope or not pattern or self.handlers:
            return super().exchange(envelope, parcel, pattern, room)
        receive: Any = self.expect(pattern)
        outgoing = self.post(envelope, parcel)
        if receive.message is None or receive.message.end == UNKNOWN:
            self._await(receive)
        if outgoing.sent == UNKNOWN:
            self._await(outgoing)
        incoming = receive.message
        self._take_in(incoming, outgoing if outgoing.sent > self.clock else None)
        return incoming.envelope, incoming.parcel

    def _take_in(self, message: Flight, outgoing: Flight | None = None) -> None:
        if outgoing and outgoing.start < message.start:
            self._sit_through(outgoing.start, outgoing.sent)
        self._sit_through(message.start, message.end)
        if outgoing:
            self._sit_through(outgoing.start, outgoing.sent)
        self.empty_polls = 0
        self.clock += message.intake
        self.ledger.phase.communicating += message.intake

    def call_library(self, attendance: Attendance) -> bool:
        if attendance.tag in (SCAN, EXSCAN):
            return False
        board = self._engine.library.board_for(attendance)
        board.come(attendance)
        for stage in board.plan.stages:
            self._follow(attendance, board.plan, stage)
        board.leave(attendance)
        return True

    def _follow(self, attendance: Attendance, plan: Plan, stage: Stage) -> None:
        group, rule, begun = attendance.group, plan.rule, list[Transfer]()
        place = stage.among, plan.width, ALGORITHMS.index(stage.schedule), group.rank, group.size, attendance.root
        for round in count():
            dest, source, shares, _, _ = step_among(*place, round)
            if not shares or round % stage.batch == 0:
                while begun:
                    self.wait(begun.pop(0))
            if not shares:
                return
            envelope, pattern = (
                None if other == NOBODY else (group.context, group.members[other], attendance.tag)
                for other in (dest, source)
            )
            parcel = None, ceil(stage.share * shares), PLAIN
            self._handling = envelope and (stage.reduces, rule.within, rule.between, rule.packing * shares)
            if stage.batch == 1:
                self.exchange(envelope, parcel, pattern, None)
            else:
                begun += [self.expect(pattern)] if pattern else []
                begun += [self.post(envelope, parcel)] if envelope else []

    def wait_any(self, transfers: Sequence[Transfer]) -> int:
        def first() -> tuple[float, int]:
            known = ((time, index) for index, time in enumerate(map(_completion, transfers)) if time != UNKNOWN)
            return min(known, default=(UNKNOWN, 0))

        self._pass_time(lambda: first()[0], transfers)
        return first()[1]

    def test(self, transfers: Sequence[Transfer]) -> bool:
        self._pass_time(lambda: self.clock, ())
        if all(UNKNOWN != _completion(transfer) <= self.clock for transfer in transfers):
            return True
        self._polled_in_vain([transfer for transfer in transfers if _completion(transfer) == UNKNOWN])
        return False

    def test_each(self, transfers: Sequence[Transfer], polling: bool) -> list[int]:
        self._pass_time(lambda: self.clock, ())
        now, times = max(self.clock, self.caught_up), list(map(_completion, transfers))
        done = [index for index, time in enumerate(times) if UNKNOWN != time <= now]
        if polling and not done:
            self._polled_in_vain(transfers if max(times) == UNKNOWN else ())
        return done

    def probe(self, pattern: Envelope, block: bool) -> Message | None:
        def seen() -> float:
            return getattr(self.mailbox.peek(pattern), "seen", UNKNOWN)

        self._pass_time(seen if block else lambda: self.clock, [pattern])
        if block:
            self._sit_through(seen(), seen())
        elif not UNKNOWN != seen() <= self.clock:
            self._polled_in_vain([pattern] * (seen() == UNKNOWN))
            return None
        return self.mailbox.peek(pattern)

    def send_datagram(self, envelope: Envelope, parcel: Parcel, confirmed: bool) -> None:
        """A confirmed datagram that can't interrupt holds its sender until it is served, as on real MPI."""
        datagram, dest = self.post(envelope, parcel), envelope[1]
        held = confirmed and not self._shared.interrupts
        datagram.taken = AWAITED if held else UNKNOWN
        if acknowledgement := ticks(self._shared.acknowledgement):
            self._await(datagram)
            way_back = datagram.intake + acknowledgement + self._network.latency(dest, self.rank)
            self._sit_through(datagram.start, datagram.end + way_back + acknowledgement)
        if held:
            self._pass_time(lambda: max(UNKNOWN, datagram.taken), [f"for rank {dest} to take a request"])
            self._sit_through(datagram.taken, datagram.taken)

    def serve_until(self, done: Callable[[], bool], wait: str) -> None:
        while not done() and (datagram := self._next_datagram(lambda: UNKNOWN, [wait])):
            self._handle(datagram)


def _completion(transfer: Any) -> float:
    return getattr(transfer.message, "end", UNKNOWN) if isinstance(transfer, Receive) else transfer.sent


def _as_wait(watched: Any) -> Wait:
    if type(watched) is Flight:
        return f"for rank {watched.dest} to receive {watched.parcel[1]:,} bytes, which is too many to send eagerly"
    if type(watched) is Handshake:
        return f"for rank {watched.flight.dest} to receive a synchronous send with tag {watched.envelope[2]}"
    return watched.pattern if isinstance(watched, Receive) else watched
