"""A simulated rank: a greenlet with a clock of its own.

A rank runs ahead of simpy for as long as nothing that it does depends on the others. It stops only for a message whose
times the network has yet to decide, or to let simpy catch up before it looks at what has arrived.
"""

from collections.abc import Callable, Sequence
from time import perf_counter_ns
from typing import TYPE_CHECKING, Any

from greenlet import greenlet

from scanwave.harness.endpoint import Endpoint, Transfer
from scanwave.harness.mailbox import Envelope, Message, Receive
from scanwave.harness.parcels import Parcel
from scanwave.models.network import Flight
from scanwave.models.units import TICKS_PER_SECOND

if TYPE_CHECKING:
    from scanwave.models.engine import Simulation

_TICKS_PER_NS = TICKS_PER_SECOND // 10**9


class SimulatedRank(Endpoint):
    ticks_per_second = TICKS_PER_SECOND

    def __init__(self, simulation: "Simulation", rank: int, size: int) -> None:
        super().__init__(rank, size)
        self.greenlet: greenlet = None
        self.module: Any = None  # its own copy of the program's file
        self.clock = 0
        # The engine resumes a stopped rank once both of these have landed, or on any landing if it is `watching`.
        self.awaited_flight: Flight | None = None
        self.awaited_receive: Receive | None = None
        self.watching = False
        self.patterns: Sequence[Envelope] = ()  # what it watches or polls for
        self.empty_polls = 0  # in a row, with no time spent on anything else
        self._last_poll = 0
        self._simulation = simulation
        self._stop: Callable[[], None] = simulation.greenlet.switch  # until the engine resumes this rank
        self._send = simulation.network.send
        self._costs = simulation.costs
        self._host_timing_since = 0

    def now(self) -> int:
        self.empty_polls = 0  # a loop that reads the clock may end by itself
        return self.clock

    def begin_work(self, kind: str) -> None:
        if kind not in self._costs:
            self._stop, self._host_timing_since = self._stop_host_clock, perf_counter_ns()

    def end_work(self, kind: str, units: float) -> int:
        if kind in self._costs:
            ticks = round(units * self._costs[kind])
        else:
            ticks = (perf_counter_ns() - self._host_timing_since) * _TICKS_PER_NS
            self._stop = self._simulation.greenlet.switch
            self._simulation.host_timed.add(kind)
        self.clock += ticks
        self.empty_polls = 0
        return ticks

    def post(self, dest: int, envelope: Envelope, parcel: Parcel) -> Flight:
        phase = self.ledger.phase
        phase.messages += 1
        phase.bytes += parcel[1]
        flight = Flight(envelope, parcel, self.rank, dest, self.clock)
        self._send(flight)
        return flight

    def wait(self, transfer: Transfer) -> None:
        if _landed(transfer) is None:
            if isinstance(transfer, Flight):
                self.awaited_flight = transfer
            elif isinstance(transfer, Receive):
                self.awaited_receive = transfer
            self._stop()
        self._sit_through(_landed(transfer))

    # The blocking calls are what `post` and `wait` would do, written out because nearly all messages pass this way.

    def send(self, dest: int, envelope: Envelope, parcel: Parcel) -> None:
        flight = self.awaited_flight = self.post(dest, envelope, parcel)
        self._stop()
        self._sit_through(flight)

    def receive(self, pattern: Envelope) -> Message:
        flight: Any = self.mailbox.take(pattern)
        if flight is None:
            receive = self.awaited_receive = self.mailbox.expect(pattern)
            self._stop()
            flight = receive.message
        self._sit_through(flight)
        return flight

    def exchange(self, dest: int, envelope: Envelope, parcel: Parcel, pattern: Envelope) -> Message:
        outgoing = self.awaited_flight = self.post(dest, envelope, parcel)
        incoming: Any = self.mailbox.take(pattern)
        if incoming is None:
            receive = self.awaited_receive = self.mailbox.expect(pattern)
            self._stop()
            incoming = receive.message
        else:
            self._stop()
        first, second = (outgoing, incoming) if outgoing.start < incoming.start else (incoming, outgoing)
        self._sit_through(first)
        if second.end > self.clock:
            self._sit_through(second)
        return incoming

    def wait_any(self, transfers: Sequence[Transfer]) -> int:
        while not (landed := [flight for flight in map(_landed, transfers) if flight]):
            self._watch([transfer.pattern for transfer in transfers if isinstance(transfer, Receive)])
        self._catch_up(min(flight.end for flight in landed))  # one that has yet to land may still end sooner
        return min((flight.end, index) for index, flight in enumerate(map(_landed, transfers)) if flight)[1]

    def test(self, transfers: Sequence[Transfer]) -> bool:
        self._catch_up(self.clock)
        if all(flight and flight.end <= self.clock for flight in map(_landed, transfers)):
            return True
        self._polled_in_vain([item.pattern for item in transfers if isinstance(item, Receive) and not item.message])
        return False

    def probe(self, pattern: Envelope, block: bool) -> Message | None:
        if block:
            while (flight := self.mailbox.peek(pattern)) is None:
                self._watch([pattern])
            self._sit_through(flight)
            return flight
        self._catch_up(self.clock)
        flight = self.mailbox.peek(pattern)
        if isinstance(flight, Flight) and flight.end <= self.clock:
            return flight
        self._polled_in_vain([] if flight else [pattern])
        return None

    def _sit_through(self, flight: Any) -> None:
        """Move the clock to a flight's end: waiting until it starts, and communicating from then on."""
        clock, start, end = self.clock, flight.start, flight.end
        if end > clock:
            phase = self.ledger.phase
            if start > clock:
                phase.waiting += start - clock
                clock = start
            phase.communicating += end - clock
            self.clock = end

    def _polled_in_vain(self, patterns: Sequence[Envelope]) -> None:
        """Looking takes time, or a loop that polls would never reach the moment when its message arrives."""
        self.empty_polls = self.empty_polls + 1 if patterns and self.clock == self._last_poll else 0
        self.patterns = patterns
        self.clock = self._last_poll = self.clock + self._simulation.poll_ticks
        self.ledger.phase.waiting += self._simulation.poll_ticks
        self._simulation.check_polling(self)

    def _watch(self, patterns: Sequence[Envelope]) -> None:
        self.watching, self.patterns = True, patterns
        self._stop()

    def _catch_up(self, time: int) -> None:
        self._simulation.resume_at(self, time)
        self._stop()

    def _stop_host_clock(self) -> None:
        """`_stop` during work that the host's clock times: what other ranks do meanwhile is no part of it."""
        stopped = perf_counter_ns()
        self._simulation.greenlet.switch()
        self._host_timing_since += perf_counter_ns() - stopped


def _landed(transfer: Transfer) -> Flight | None:
    flight = transfer.message if isinstance(transfer, Receive) else transfer
    return flight if isinstance(flight, Flight) and flight.end >= 0 else None
