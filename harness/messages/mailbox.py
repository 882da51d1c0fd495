"""Matching messages with receives by MPI's rules: all of a simulated rank's, and those that real MPI can't match."""

from collections import OrderedDict, deque

from scanwave.harness.messages.envelopes import ANY, DATAGRAM, Envelope, matches
from scanwave.harness.messages.parcels import Parcel


class Message:
    """A back end adds what it needs to follow a message on its way."""

    __slots__ = ("envelope", "parcel")

    def __init__(self, envelope: Envelope, parcel: Parcel) -> None:
        self.envelope = envelope
        self.parcel = parcel


class Receive:
    """A receive that has been posted. `message` is set once it is matched. `room` is its buffer, if it has one."""

    __slots__ = ("message", "pattern", "posted_at", "room", "wild")

    def __init__(self, pattern: Envelope, room: Parcel | None = None) -> None:
        self.pattern = pattern
        self.room = room
        self.posted_at = 0.0  # for a back end that needs to know
        self.wild = pattern[1] == ANY or pattern[2] == ANY
        self.message: Message | None = None


class Mailbox:
    """Gives each message to the earliest receive that matches it, and each receive the earliest message."""

    __slots__ = ("_by_envelope", "kept", "posted")

    def __init__(self) -> None:
        self.posted: list[Receive] = []  # that have no message yet
        self.kept: OrderedDict[Message, None] = OrderedDict()  # that have no receive yet
        self._by_envelope: dict[Envelope, deque[Message]] = {}

    def deliver(self, message: Message) -> Receive | None:
        """Returns the receive that took the message, if one was waiting."""
        envelope = message.envelope
        for receive in self.posted:
            if receive.pattern == envelope or (receive.wild and matches(receive.pattern, envelope)):
                self.posted.remove(receive)
                receive.message = message
                return receive
        self.kept[message] = None
        alike = self._by_envelope.get(envelope)
        if alike is None:
            alike = self._by_envelope[envelope] = deque()
        alike.append(message)
        return None

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        receive = Receive(pattern, room)
        receive.message = self.take(pattern)
        if receive.message is None:
            self.posted.append(receive)
        return receive

    def take(self, pattern: Envelope) -> Message | None:
        alike = self._by_envelope.get(pattern)
        if alike is None:
            if (pattern[1] != ANY and pattern[2] != ANY) or (first := self.peek(pattern)) is None:
                return None
            alike = self._by_envelope[first.envelope]
        message = alike.popleft()
        if not alike:
            del self._by_envelope[message.envelope]
        del self.kept[message]
        return message

    def peek(self, pattern: Envelope) -> Message | None:
        """The message that a receive would get, left in place."""
        if pattern in self._by_envelope:
            return self._by_envelope[pattern][0]
        if pattern[1] == ANY or pattern[2] == ANY:
            return next((message for message in self.kept if matches(pattern, message.envelope)), None)
        return None

    def unreceived(self) -> list[Envelope]:
        """Of the messages that are still here, once the run is over."""
        return [message.envelope for message in self.kept if message.envelope[2] != DATAGRAM]
