"""What a simulated rank can wait for: a `Flight` of its own, a `Receive`, or a `Watch`."""

from collections.abc import Callable
from typing import Any

import simpy

from scanwave.harness.messages.envelopes import Envelope
from scanwave.harness.messages.mailbox import Message
from scanwave.harness.messages.parcels import Parcel
from scanwave.models.networks.network import UNKNOWN

AWAITED = -2.0  # for a flight's `taken`


class Flight(Message):
    """A message, with the times of the network's flight that carries it. They are `UNKNOWN` until there is news."""

    __slots__ = (
        "dest",
        "end",
        "index",
        "intake",
        "note",
        "queued",
        "ready",
        "seen",
        "sender",
        "sent",
        "start",
        "taken",
    )
    queued: float
    ready: float
    start: float
    taken: float  # when its receive was posted; or when its handler got it, if its sender has AWAITED that
    note: Any  # for whoever studies the run

    def __init__(self, envelope: Envelope, parcel: Parcel, dest: int, index: int, intake: float, sent: float) -> None:
        self.envelope = envelope
        self.parcel = parcel
        self.sender = envelope[1]
        self.dest = dest
        self.index = index
        self.intake = intake
        self.sent = sent
        self.end = self.seen = self.taken = UNKNOWN


class Handshake(Message):
    """A synchronous send. Word that its flight has met a receive takes so long on its `way_back`."""

    __slots__ = ("flight", "way_back")

    def __init__(self, flight: Flight, way_back: float) -> None:
        super().__init__(flight.envelope, flight.parcel)
        self.flight, self.way_back = flight, way_back
        if flight.taken == UNKNOWN:
            flight.taken = AWAITED

    @property
    def sent(self) -> float:
        flight = self.flight
        if flight.taken < 0 or flight.end == UNKNOWN:
            return UNKNOWN
        return max(flight.sent, max(flight.taken, flight.seen) + self.way_back)


def _succeeded_event() -> type:
    """A base for events that are lighter than simpy's own. Whatever simpy asks one, it answers as a real event would.

    The answers are copied from an event that has succeeded, so nothing here depends on what simpy calls them.
    """
    event = simpy.Environment().event().succeed()
    answers = {name: getattr(event, name) for name in dir(event) if not name.startswith("__")}
    return type(
        "Succeeded", (), {name: each for name, each in answers.items() if not callable(each)} | {"__slots__": ()}
    )


_Succeeded: Any = _succeeded_event()


class Watch(_Succeeded):
    """For any news of a rank's messages. If it has an end, it is also the simpy event at that time."""

    __slots__ = ("callbacks", "rank", "until")
    callbacks: tuple[Callable[["Watch"], None]]

    def __init__(self, rank: int, until: float) -> None:
        self.rank, self.until = rank, until
