"""Requests to other ranks' handlers, and their replies."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from scanwave.harness.comm import Comm
from scanwave.harness.ledger import SharedAccount
from scanwave.harness.messages.envelopes import DATAGRAM
from scanwave.harness.messages.mailbox import Message
from scanwave.harness.messages.parcels import PLAIN, unpack

HEADER_BYTES = 32

_REPLY = "reply"
_COUNTERS = {"acquire": "lock_messages", "release": "lock_messages"}
_COUNTERS |= dict.fromkeys(("set", "reset", "wait"), "cv_messages")


class Service:
    """A handler is called as `handler(source, *args)`. It may send, but must never wait. All values are immutable."""

    def __init__(self, comm: Comm) -> None:
        self._group = comm.Dup()._group
        self._endpoint = endpoint = self._group.endpoint
        self._replies: deque[Any] = deque()
        self.rank, self.size = comm.rank, comm.size
        self.handlers: dict[str, Callable[..., None]] = {_REPLY: lambda _, value: self._replies.append(value)}
        self.serve, self.spend, self.check_not_working = endpoint.serve, endpoint.spend, endpoint.check_not_working
        self._account = endpoint.ledger.shared = endpoint.ledger.shared or SharedAccount()
        self.counts = self._account.counts

    def open(self, closing: Callable[[], None]) -> None:
        """Start to serve, once all handlers are in place. `closing` is called when the program has returned."""
        self._endpoint.handlers[self._group.context] = self._receive
        self._endpoint.at_exit.append(closing)

    def tell(self, dest: int, request: str, *args: Any, nbytes: int = 0, confirmed: bool = False) -> None:
        """A request to oneself skips the network."""
        if dest == self.rank:
            self.handlers[request](dest, *args)
            return
        if request in _COUNTERS:
            self.counts[_COUNTERS[request]] += 1
        parcel = (request, (self.rank, *args)), HEADER_BYTES + nbytes, PLAIN
        self._endpoint.send_datagram((self._group.context, self._group.members[dest], DATAGRAM), parcel, confirmed)

    def reply(self, dest: int, to_request: str, value: Any = None, nbytes: int = 0) -> None:
        if dest != self.rank and to_request in _COUNTERS:
            self.counts[_COUNTERS[to_request]] += 1
        self.tell(dest, _REPLY, value, nbytes=nbytes)

    def await_reply(self, wait: str) -> Any:
        """`wait` completes "rank 3 waits ...", should the reply never come."""
        self._endpoint.serve_until(lambda: bool(self._replies), wait)
        return self._replies.popleft()

    @contextmanager
    def timed(self, use: str) -> Iterator[None]:
        """None of the block's time is computing: what was not spent waiting is communicating."""
        phase, began = self._endpoint.ledger.phase, self._endpoint.now()
        counted = phase.communicating + phase.waiting
        yield
        elapsed = self._endpoint.now() - began
        phase.communicating += elapsed - (phase.communicating + phase.waiting - counted)
        self._account.ticks[use] += elapsed

    def _receive(self, datagram: Message) -> None:
        self.spend("acknowledgement")
        request, args = unpack(datagram.parcel)
        self.handlers[request](*args)
