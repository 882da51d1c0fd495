"""What the engine and a model of a network know of each other."""

from collections.abc import Callable
from typing import Any, Protocol

import simpy

from scanwave.harness.messages.mailbox import Envelope, Message
from scanwave.harness.messages.parcels import Parcel

UNKNOWN, AWAITED = -1, -2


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


class Flight(Message, _Succeeded):
    """A message in the simulated network, which sets its times as soon as it knows them.

    The sender is free at `sent`. The data travels from `start` to `end`. A probe finds the message from `seen` on.
    A flight is its own simpy event, which saves making a second object for each message.
    """

    __slots__ = ("callbacks", "dest", "end", "pace", "posted", "ready", "seen", "sender", "sent", "start", "taken")
    callbacks: tuple[Callable[[Any], None]]
    pace: Any  # if it was sent from a loop that is being fast-forwarded: that loop's, and when it was `posted`
    posted: int
    taken: int  # for a datagram: when its handler got it, if its sender has AWAITED that

    def __init__(self, envelope: Envelope, parcel: Parcel, sender: int, dest: int, ready: int) -> None:
        self.envelope = envelope
        self.parcel = parcel
        self.sender = sender
        self.dest = dest
        self.ready = self.start = ready  # the sender's clock, which may be ahead of simpy's
        self.sent = self.end = self.seen = UNKNOWN


class Alarm(_Succeeded):
    """A light simpy event at a given time. Of events at one time, the lower `order` comes first.

    The network's events take their senders' ranks as order, and those that resume ranks come after them all.
    """

    __slots__ = ("callbacks",)

    def __init__(self, env: Any, time: int, order: int, callback: Callable[[Any], None]) -> None:
        self.callbacks = (callback,)
        env.schedule(self, order, max(0, time - env.now))


class Receivers(Protocol):
    """The engine, as a network sees it.

    A rank must be told of its flights in the order of their `seen`, and of one sender's in the order of sending.
    """

    def land(self, flight: Flight) -> None:
        """The flight's times are all certain, though they may lie in the future."""

    def announce(self, flight: Flight) -> None:
        """The flight can be matched from now on, but its data stays put until the network's `clear` is called."""


class Network(Protocol):
    overhead: int  # of the CPU, to send a message and again to receive it

    def send(self, flight: Flight) -> int:
        """Returns how many of this sender's flights are queued."""

    def clear(self, flight: Flight, time: int) -> None:
        """An announced flight met its receive at this time."""

    def busy(self) -> bool:
        """Whether some flight is moving."""

    def latency(self, sender: int, dest: int) -> int:
        """Of an empty message, with nothing in its way, leaving out the overheads."""
