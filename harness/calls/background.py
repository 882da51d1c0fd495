"""Collectives that go on behind the program's back.

Each is the blocking call itself, run as a greenlet. Its messages travel as datagrams, so a rank takes them, and sends
the next round's, in whichever call it happens to wait. While it computes nothing moves, as under MPICH.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

from greenlet import getcurrent, greenlet

from scanwave.harness.endpoint import Endpoint
from scanwave.harness.messages.envelopes import ANY, DATAGRAM, REDUCTIONS, Envelope
from scanwave.harness.messages.mailbox import Mailbox, Message, Promise, Receive
from scanwave.harness.messages.parcels import PLAIN, Parcel, frozen

_CONTEXT = 0  # of all their datagrams: every other handler has a group of its own


class Task:
    """One collective under way. To the call that it runs, it is the endpoint."""

    borrows = meets = uses_library = False
    exchange = Endpoint.exchange

    def __init__(self, endpoint: Endpoint, mailbox: Mailbox, call: Callable[[Any], object]) -> None:
        self.rank, self.size = endpoint.rank, endpoint.size
        self.promise = Promise((_CONTEXT, ANY, DATAGRAM))
        self.unsent: list[tuple[Envelope, Parcel]] = []  # only the rank's own greenlet may send
        self._mailbox = mailbox
        self._greenlet = greenlet(call)

    def advance(self) -> bool:
        """Until it needs a message that has not come. Returns whether it has finished."""
        self._greenlet.parent = getcurrent()
        self._greenlet.switch(self)
        return self._greenlet.dead

    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> None:
        if envelope[1] == self.rank:
            self._mailbox.deliver(Message(envelope, frozen(parcel)))
        else:
            self.unsent.append((envelope, frozen(parcel)))

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        return self._mailbox.expect(pattern, room)

    def wait(self, receive: Receive | None) -> None:
        while receive and receive.message is None:
            self.promise.pattern = receive.pattern  # for the report of a deadlock
            self._greenlet.parent.switch()


class Background:
    """One rank's tasks. All ranks that take part in one give it the same key."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._tasks: dict[Hashable, Task] = {}
        self._mailboxes: defaultdict[Hashable, Mailbox] = defaultdict(Mailbox)  # some of tasks that are yet to start

    def start(self, key: Hashable, call: Callable[[Any], object]) -> Promise:
        endpoint = self._endpoint
        endpoint.check_not_working("a collective is started")
        task = self._tasks[key] = Task(endpoint, self._mailboxes[key], call)
        endpoint.handlers[_CONTEXT] = self._receive
        self._advance(key)
        endpoint.serve()
        return task.promise

    def _receive(self, datagram: Message) -> None:
        key, context, tag, parcel = datagram.parcel[0]
        if tag in REDUCTIONS:
            self._endpoint.spend_reducing(parcel[1])
        if self._mailboxes[key].deliver(Message((context, datagram.envelope[1], tag), parcel)):
            self._advance(key)

    def _advance(self, key: Hashable) -> None:
        endpoint, task = self._endpoint, self._tasks[key]
        finished = task.advance()
        while task.unsent:
            (context, dest, tag), parcel = task.unsent.pop(0)
            endpoint.send_datagram((_CONTEXT, dest, DATAGRAM), ((key, context, tag, parcel), parcel[1], PLAIN), False)
        if finished:
            task.promise.keep(endpoint.now())
            del self._tasks[key], self._mailboxes[key]
            if not self._tasks:
                del endpoint.handlers[_CONTEXT]
