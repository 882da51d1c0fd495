"""What all networks have: flights, an outbox for each sender, and an agenda. A subclass adds the rules."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from scanwave.harness.compiling.kernels import also_compiled
from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, lengthened, new_table
from scanwave.models.networks.agenda import Agenda, Event
from scanwave.models.specs import Link, NodeSpec, as_steps, interpolate, step_at
from scanwave.models.units import TICKS_PER_SECOND

UNKNOWN = -1.0  # for a time
MOST_QUEUED = 64  # in an outbox, before its rank lets the network catch up, lest its sends fill the host's memory
QUEUED, ALARM = 0, 1  # two of a flight's stages. A network numbers its own from 2

# An event's key holds, from the top: whether it is an alarm, the sender, which of its flights this is, and the index.
_INDEX_BITS, _SERIAL_BITS, _SENDER_BITS = 28, 12, 22
_INDEX_MASK, _SERIAL_MASK = 2**_INDEX_BITS - 1, 2**_SERIAL_BITS - 1
_SECOND = float(TICKS_PER_SECOND)

also_compiled(interpolate)
also_compiled(step_at)


class Flight(Struct):
    """A message, whose times are set as soon as they are certain, though they may lie in the future.

    It heads its outbox from `ready`, having `queued` for so long. Its sender is free at `sent`, and its data travels
    from `start` to `end`. It can be matched from `seen` on, and a receive has `wanted` it from then on.
    """

    ready: float
    queued: float
    start: float
    sent: float
    end: float
    seen: float
    wanted: float
    size: float
    scale: float  # on all its times
    intake: float  # of its receiver's CPU
    pause: float  # for which its outbox stays shut after it
    due: float  # the time of its next event. The agenda may hold others for it, which no longer count
    key: int
    sender: Index
    dest: Index
    stage: Index
    next: Index  # in its outbox, or among the spare flights


class Handling(NamedTuple):
    """How a message differs from a plain one, as part of a collective. The rest is as in a machine's `Rule`."""

    reduces: bool
    within: float
    between: float
    packing: float  # seconds


class Outbox(Struct):
    """A rank's flights leave one at a time, in order."""

    free: float
    first: Index
    last: Index
    length: Index
    serial: Index


class Wire(Struct):
    """A `Link` of a machine file, and its seconds for the size that was last looked up: most are like the last."""

    size: float
    latency: float
    overhead: float
    transfer: float
    latency_sizes: Table[float]
    latencies: Table[float]
    overhead_sizes: Table[float]
    overheads: Table[float]
    rate_sizes: Table[float]
    rates: Table[float]

    def __init__(self, link: Link, overhead: float | dict[int, float] = 0.0) -> None:
        super().__init__(size=UNKNOWN)
        self.latency_sizes, self.latencies = zip(*as_steps(link.latency).items(), strict=True)
        self.overhead_sizes, self.overheads = zip(*as_steps(overhead).items(), strict=True)
        self.rate_sizes, self.rates = zip(*link.bandwidth.items(), strict=True)

    def look_up(self, size: float) -> None:
        if size != self.size:
            self.size = size
            self.latency, self.overhead, self.transfer = _seconds_on(self, size)


@also_compiled
def _seconds_on(wire: Wire, size: float) -> tuple[float, float, float]:
    latency = step_at(wire.latency_sizes, wire.latencies, size)
    overhead = step_at(wire.overhead_sizes, wire.overheads, size)
    return latency, overhead, size / interpolate(wire.rate_sizes, wire.rates, size)


@also_compiled
def to_ticks(seconds: float) -> float:
    return np.rint(seconds * _SECOND)


class Network(Struct):
    """An engine `send`s flights, at times that may be ahead of the network's, and asks for the `news` of them.

    Events at one time happen in the order of their senders, so the order in which ranks are run makes no difference.
    """

    reduction: float  # seconds for a byte
    now: float
    agenda: Agenda
    outboxes: Table[Outbox]
    flights: Table[Flight]
    in_use: int
    ever_used: int
    spare: int

    def __init__(self, node: NodeSpec, ranks: int, **values: Any) -> None:
        outboxes, agenda = new_table(Outbox, ranks, first=NONE), Agenda(events=new_table(Event, 0))
        super().__init__(agenda=agenda, outboxes=outboxes, flights=new_table(Flight, 0), spare=NONE, **values)
        self.reduction = node.reduction

    def make_room(self, flights: int) -> None:
        """For Python alone to call: compiled code allocates nothing."""
        if flights > _INDEX_MASK + 1:
            raise MemoryError
        self.flights = lengthened(self.flights, flights)
        self.agenda.events = lengthened(self.agenda.events, 2 * flights)

    # The rules.

    def price(self, flight: Flight, within: float, between: float) -> float:
        """Set its `scale` by one of these. Returns the seconds of CPU that it takes at each end, before that."""
        flight.scale = between
        return 0.0

    def depart(self, flight: Flight, at_once: bool) -> None:
        """Before it joins its outbox. One that is to go `at_once` must not wait for a receive."""

    def happen(self, flight: Flight) -> bool:
        """It is due. Returns whether that is news: its `end` is known, or it is `seen` and waits to be wanted."""
        raise NotImplementedError

    def want(self, flight: Flight, time: float) -> None:
        """A receive that was posted at this time has matched it, or will."""
        flight.wanted = time

    def before_time_passes(self) -> None:
        """Once all that is due now has happened."""

    def latency_between(self, sender: int, dest: int) -> float:
        """Of an empty message, with nothing in its way, leaving out the overheads."""
        raise NotImplementedError

    # For the engines.

    def take_flight(self) -> int:
        index = self.spare
        if index == NONE:
            index = self.ever_used
            self.ever_used += 1
        else:
            self.spare = self.flights[index].next
        self.in_use += 1
        flight = self.flights[index]
        flight.sent = flight.end = flight.seen = flight.wanted = flight.due = UNKNOWN
        return index

    def release(self, index: int) -> None:
        self.flights[index].next, self.spare = self.spare, index
        self.in_use -= 1

    def address_to(self, flight: Flight, sender: int, dest: int, size: float, handling: Handling) -> float:
        """Before it is sent. Returns the time that it takes of its sender's CPU."""
        flight.sender, flight.dest, flight.size = sender, dest, size
        overhead = self.price(flight, handling.within, handling.between)
        flight.intake = to_ticks(
            (overhead + handling.reduces * size * self.reduction) * flight.scale + handling.packing
        )
        return to_ticks(overhead * flight.scale)

    def send(self, index: int, time: float, at_once: bool) -> int:
        """Returns the length of the sender's outbox."""
        flight = self.flights[index]
        sender, outbox = flight.sender, self.outboxes[flight.sender]
        outbox.serial = (outbox.serial + 1) & _SERIAL_MASK
        flight.key = (sender << _SERIAL_BITS | outbox.serial) << _INDEX_BITS | index
        flight.stage, flight.next = QUEUED, NONE
        flight.ready = flight.start = time
        flight.pause = 0
        self.depart(flight, at_once)
        if outbox.first == NONE:
            outbox.first = index
            self.launch(outbox)
        else:
            self.flights[outbox.last].next = index
        outbox.last = index
        outbox.length += 1
        return outbox.length

    def set_alarm(self, index: int, rank: int, time: float) -> None:
        """This flight goes nowhere. It ends after all else that happens up to that time."""
        flight = self.flights[index]
        flight.key = (1 << _SENDER_BITS | rank) << (_SERIAL_BITS + _INDEX_BITS) | index
        flight.sender, flight.dest, flight.stage = rank, rank, ALARM
        self.schedule(flight, time)

    def hold_outbox(self, sender: int, duration: float) -> None:
        """As if it held, after its present flights, others that take this long."""
        outbox = self.outboxes[sender]
        if outbox.first == NONE:
            outbox.free += duration
        else:
            self.flights[outbox.last].pause += duration

    def news(self, until: float) -> int:
        """Go on to the next flight that there is news of; `NONE` if there is none by that time."""
        agenda = self.agenda
        while True:
            if agenda.first_time() > self.now:
                self.before_time_passes()
            time = agenda.first_time()
            if time > until or time == inf:
                return NONE
            key = agenda.pop()
            flight = self.flights[key & _INDEX_MASK]
            if flight.due == time and flight.key == key:
                self.now, flight.due = time, UNKNOWN
                if flight.stage == ALARM or self.happen(flight):
                    return key & _INDEX_MASK

    # For the rules.

    def index_of(self, flight: Flight) -> int:
        return flight.key & _INDEX_MASK

    def schedule(self, flight: Flight, time: float) -> None:
        """In place of any event that it had."""
        if self.agenda.count == len(self.agenda.events):
            self.rewrite_agenda()
        flight.due = max(time, self.now)
        self.agenda.push(flight.due, flight.key)

    def leave_outbox(self, flight: Flight, time: float) -> None:
        outbox = self.outboxes[flight.sender]
        outbox.first, outbox.free = flight.next, time + flight.pause
        outbox.length -= 1
        if outbox.first != NONE:
            self.launch(outbox)

    def launch(self, outbox: Outbox) -> None:
        flight = self.flights[outbox.first]
        flight.queued, flight.ready = max(0.0, outbox.free - flight.ready), max(flight.ready, outbox.free)
        self.schedule(flight, flight.ready)

    def rewrite_agenda(self) -> None:
        """Without the events that no longer count."""
        self.agenda.count = 0
        for index in range(self.ever_used):
            if self.flights[index].due != UNKNOWN:
                self.agenda.push(self.flights[index].due, self.flights[index].key)
