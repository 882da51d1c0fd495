"""What the engine and a model of a network know of each other."""

from collections.abc import Callable
from typing import Any, Protocol

from scanwave.harness.mailbox import Envelope, Message
from scanwave.harness.parcels import Parcel


class Flight(Message):
    """A message in the simulated network, which sets `start` and `end` as soon as it knows them.

    It is its own simpy event, since making a second object for each message would slow the engine by a tenth.
    """

    __slots__ = ("callbacks", "dest", "end", "ready", "sender", "start")
    _ok = True  # simpy asks whether the event failed
    callbacks: tuple[Callable[[Any], None]]

    def __init__(self, envelope: Envelope, parcel: Parcel, sender: int, dest: int, ready: int) -> None:
        self.envelope = envelope
        self.parcel = parcel
        self.sender = sender
        self.dest = dest
        self.ready = ready  # the sender's clock, which may be ahead of simpy's
        self.start = self.end = -1


class Network(Protocol):
    """Built from its table of the machine file, simpy's environment, the rank count and `land`.

    It calls `land(flight)` once a flight's times are certain, which may be long before `end`. The flights to one rank
    must land in the order of their ends, and those from one sender in the order in which they were sent.
    """

    def send(self, flight: Flight) -> None: ...

    def busy(self) -> bool:
        """Whether some flight has yet to land."""
