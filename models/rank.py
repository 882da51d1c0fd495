"""A simulated rank's messages and datagrams."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from scanwave.harness.endpoint import Arrival, Transfer, Wait
from scanwave.harness.messages.envelopes import DATAGRAM, Envelope
from scanwave.harness.messages.mailbox import Message, Receive
from scanwave.harness.messages.parcels import SWAPPED, Parcel, frozen
from scanwave.models.clock import RankClock
from scanwave.models.forecasting.loops import Loops
from scanwave.models.forecasting.pacing import Pace
from scanwave.models.networks.network import AWAITED, UNKNOWN, Flight
from scanwave.models.units import ticks

_MOST_QUEUED = 64  # a rank whose sends never wait would otherwise fill the host's memory with them


class SimulatedRank(RankClock):
    sent = bytes_sent = received = 0  # of messages that are not datagrams
    loops: Loops | None = None  # set if long loops are to be fast-forwarded
    pace: Pace | None = None  # of the innermost such loop that the rank is in

    def steps(self, n: int) -> Iterable[int]:
        return self.loops.steps(n) if self.loops else range(n)

    def waits(self) -> list[Wait]:
        """What a stopped rank is stopped for."""
        awaited = [transfer for transfer in (self.awaited_receive, self.awaited_flight) if transfer]
        return [_as_wait(each) for each in awaited or self._watched]

    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> Flight:
        context, dest, tag = envelope
        if parcel[2] <= SWAPPED:
            parcel = frozen(parcel)
        if tag != DATAGRAM:
            self.sent += 1
            self.bytes_sent += parcel[1]
            if self.working:
                self.check_not_working("a message is sent")
        phase = self.ledger.phase
        phase.messages += 1
        phase.bytes += parcel[1]
        if self._overhead:
            self._use_cpu(self._overhead)
        flight = Flight((context, self.rank, tag), parcel, self.rank, dest, self.clock)
        if self.loops:
            self.loops.sending(flight)
        if self._network.send(flight) > _MOST_QUEUED and not self.handlers:
            self._pass_time(lambda: self.clock, ())
        return flight

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        if self.working:
            self.check_not_working("a message is received")
        self.received += 1
        receive: Any = self.mailbox.expect(pattern, room)
        receive.posted_at = self.clock
        if receive.message is not None and receive.message.end == UNKNOWN:
            self._network.clear(receive.message, max(self.clock, receive.message.seen))
        return receive

    def wait(self, transfer: Any) -> None:
        if self.handlers:
            self._pass_time(lambda: _completion(transfer), [transfer])
        if type(transfer) is Flight:
            if transfer.sent == UNKNOWN:
                self.awaited_flight = transfer
                self._stop()
            self._sit_through(transfer.start, transfer.sent)
        else:
            if transfer.message is None or transfer.message.end == UNKNOWN:
                self.awaited_receive = transfer
                self._stop()
            if self.pace:
                self.pace.note(transfer.message, self.clock)
            self._sit_through(transfer.message.start, transfer.message.end)
            if self._overhead:
                self._use_cpu(self._overhead)

    def exchange(
        self, envelope: Envelope | None, parcel: Parcel, pattern: Envelope | None, room: Parcel | None
    ) -> Arrival:
        """Stops once for both messages, and counts as waiting only the time when neither moves."""
        if not envelope or not pattern or self.handlers:
            return super().exchange(envelope, parcel, pattern, room)
        receive: Any = self.expect(pattern)
        outgoing = self.post(envelope, parcel)
        if outgoing.sent == UNKNOWN:
            self.awaited_flight = outgoing
        if receive.message is None or receive.message.end == UNKNOWN:
            self.awaited_receive = receive
        if self.awaited_flight is not None or self.awaited_receive is not None:
            self._stop()
        incoming = receive.message
        if self.pace:
            self.pace.note(incoming, max(self.clock, outgoing.sent))
        if outgoing.start < incoming.start:
            self._sit_through(outgoing.start, outgoing.sent)
        self._sit_through(incoming.start, incoming.end)
        if outgoing.sent > self.clock:
            self._sit_through(outgoing.start, outgoing.sent)
        if self._overhead:
            self._use_cpu(self._overhead)
        return incoming.envelope, incoming.parcel

    def wait_any(self, transfers: Sequence[Transfer]) -> int:
        def first() -> tuple[int, int]:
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

    def probe(self, pattern: Envelope, block: bool) -> Message | None:
        def seen() -> int:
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
            self.awaited_flight = datagram
            self._stop()
            way_back = self._overhead + acknowledgement + self._network.latency(dest, self.rank)
            self._sit_through(datagram.start, datagram.end + way_back + acknowledgement)
        if held:
            self._pass_time(lambda: max(UNKNOWN, datagram.taken), [f"for rank {dest} to take a request"])
            self._sit_through(datagram.taken, datagram.taken)

    def serve_until(self, done: Callable[[], bool], wait: str) -> None:
        while not done() and (datagram := self._next_datagram(lambda: UNKNOWN, [wait])):
            self._handle(datagram)


def _completion(transfer: Any) -> int:
    return transfer.sent if type(transfer) is Flight else getattr(transfer.message, "end", UNKNOWN)


def _as_wait(watched: Any) -> Wait:
    if type(watched) is Flight:
        return f"for rank {watched.dest} to receive {watched.parcel[1]:,} bytes, which is too many to send eagerly"
    return watched.pattern if isinstance(watched, Receive) else watched
