"""Matching messages with receives by MPI's rules: all of a simulated rank's, and those that real MPI can't match."""

from collections import OrderedDict, defaultdict, deque

from scanwave.harness.messages.constants import ANY_SOURCE
from scanwave.harness.messages.envelopes import ANY, DATAGRAM, Envelope, matches
from scanwave.harness.messages.parcels import PLAIN, Parcel

_FEW = 16  # messages, which are quicker to look through than to index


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


class Promise(Receive):
    """A receive in no mailbox, for a request that one of the rank's own handlers completes."""

    __slots__ = ()

    def keep(self, now: float, nbytes: int = 0) -> None:
        self.message = kept = _Kept((self.pattern[0], ANY_SOURCE, ANY), (None, nbytes, PLAIN))
        kept.end = now


class _Kept(Message):
    __slots__ = ("end",)
    end: float


class Mailbox:
    """Gives each message to the earliest receive that matches it, and each receive the earliest message."""

    __slots__ = ("_by_envelope", "kept", "posted")

    def __init__(self) -> None:
        self.posted: list[Receive] = []  # that have no message yet
        self.kept: OrderedDict[Message, None] = OrderedDict()  # that have no receive yet
        self._by_envelope: dict[Envelope, deque[Message]] | None = None  # the same, once they are many

    def deliver(self, message: Message) -> Receive | None:
        """Returns the receive that took the message, if one was waiting."""
        envelope = message.envelope
        for receive in self.posted:
            if receive.pattern == envelope or (receive.wild and matches(receive.pattern, envelope)):
                self.posted.remove(receive)
                receive.message = message
                return receive
        self.kept[message] = None
        if self._by_envelope:
            self._by_envelope[envelope].append(message)
        elif len(self.kept) > _FEW:
            self._by_envelope = defaultdict(deque)
            for each in self.kept:
                self._by_envelope[each.envelope].append(each)
        return None

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        receive = Receive(pattern, room)
        if self.kept and (message := self.take(pattern)):
            receive.message = message
        else:
            self.posted.append(receive)
        return receive

    def withdraw(self, receive: Receive) -> bool:
        """Whether it was still waiting for a message."""
        if waiting := receive in self.posted:
            self.posted.remove(receive)
        return waiting

    def take(self, pattern: Envelope) -> Message | None:
        if message := self.peek(pattern):
            del self.kept[message]
            if self._by_envelope:
                alike = self._by_envelope[message.envelope]
                alike.popleft()
                if not alike:
                    del self._by_envelope[message.envelope]
        return message

    def peek(self, pattern: Envelope) -> Message | None:
        """The message that a receive would get, left in place."""
        _, source, tag = pattern
        if self._by_envelope and source != ANY and tag != ANY:
            return self._by_envelope[pattern][0] if pattern in self._by_envelope else None
        for message in self.kept:
            envelope = message.envelope
            if source in (envelope[1], ANY) and (envelope == pattern or matches(pattern, envelope)):
                return message
        return None

    def unreceived(self) -> list[Envelope]:
        """Of the messages that are still here, once the run is over."""
        return [message.envelope for message in self.kept if message.envelope[2] != DATAGRAM]


class Receipt(Receive):
    """For a message in the rank's own mailbox. It comes when a receive has taken that."""

    __slots__ = ("_mailbox", "_sent")

    def __init__(self, mailbox: Mailbox, sent: Message) -> None:
        self._mailbox, self._sent, self.pattern, self.room = mailbox, sent, sent.envelope, None

    @property
    def message(self) -> Message | None:  # type: ignore[override]
        return None if self._sent in self._mailbox.kept else Message((0, ANY_SOURCE, ANY), (None, 0, PLAIN))
