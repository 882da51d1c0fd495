"""The messages and receives of a real rank that don't meet within one blocking call."""

from itertools import product
from time import perf_counter_ns
from typing import Any

import numpy as np
from mpi4py import MPI

from scanwave.harness.messages.envelopes import ANY, Envelope
from scanwave.harness.messages.mailbox import Mailbox, Message, Receive
from scanwave.harness.messages.parcels import PICKLED, Parcel
from scanwave.harness.mpi.wire import FORMS, Lane, Routes, size_of, transfer

_MOST_AT_ONCE = 16  # or a stream of messages could keep a rank from seeing that its own has come
_LEAST_HELD = 4096  # bytes. A smaller buffer is simply copied
_HOLD_NS_A_BYTE = 2  # about ten times what the copy costs


class Posted(Receive):
    """A receive that MPI has been given, with the program's array."""

    __slots__ = ("lane", "request")
    lane: Lane
    request: MPI.Request | None


class _Held(Message):
    """A large buffer whose data is still with its sender, so that it can yet go straight to its receive.

    If none comes in time it is copied after all. That frees the sender, which may be what the receive is waiting for.
    """

    __slots__ = ("due", "found", "lane", "mpi_tag")
    due: int
    found: MPI.Message
    lane: Lane
    mpi_tag: int


class Intake:
    def __init__(self, routes: Routes, mailbox: Mailbox) -> None:
        self.taken = 0  # messages from other ranks whose data is here
        self._routes, self._mailbox = routes, mailbox
        self._posted: dict[Posted, None] = {}
        self._by_pattern: dict[Envelope, dict[Posted, None]] = {}
        self._held: dict[_Held, None] = {}
        self._status = MPI.Status()

    def count(self) -> int:
        """`taken`, with those that MPI has put in their buffers meanwhile."""
        for receive in list(self._posted):
            self.complete(receive)
        return self.taken

    def expect(self, pattern: Envelope, room: Parcel | None) -> Receive:
        """MPI can be given the receive if the message's size is bounded, and it can tell which are meant."""
        mailbox, (lane, source, tag) = self._mailbox, self._routes[pattern]
        expressible = tag is not None and (pattern[2] != ANY or lane is self._routes.world)
        if room and type(room[0]) is np.ndarray and expressible and not mailbox.posted and not mailbox.peek(pattern):
            assert tag is not None
            posted = Posted(pattern, room)
            posted.lane = lane
            posted.request = transfer(lane.main.Irecv, room[0], source, tag if pattern[2] == ANY else tag + room[2])
            self._posted[posted] = self._by_pattern.setdefault(pattern, {})[posted] = None
            return posted
        return self.expect_in_mailbox(pattern, room)

    def expect_in_mailbox(self, pattern: Envelope, room: Parcel | None) -> Receive:
        receive = self._mailbox.expect(pattern, room)
        self._fetch(receive.message, room)
        return receive

    def complete(self, receive: Posted) -> bool:
        if receive.request is not None and self._test(receive):
            self._conclude(receive)
        return receive.message is not None

    def take_some(self) -> bool:
        """Bring into the mailbox some of what no receive of MPI's has matched. Returns whether there was any."""
        status, moved = self._status, False
        for lane in (self._routes.world, self._routes.rest):
            probe = lane.improbe  # twice: one may only fetch a message, for the next to find
            for _ in range(_MOST_AT_ONCE):
                if not (found := probe(status=status) or probe(status=status)):
                    break
                self.keep(lane, found, status, lane.envelopes[status.source, status.tag])
                moved = True
        if self._held:
            now = perf_counter_ns()
            for message in [each for each in self._held if each.due < now]:
                self._fetch(message, None)
                moved = True
        return moved

    def keep(self, lane: Lane, found: MPI.Message, status: MPI.Status, envelope: Envelope) -> None:
        """Deliver a message that a probe has found."""
        nbytes, tag = size_of(status), status.tag
        if tag % FORMS == PICKLED or nbytes < _LEAST_HELD:
            self.taken += 1
            self.deliver(Message(envelope, lane.take(found, nbytes, envelope[1], tag, None)))
            return
        held = _Held(envelope, (None, nbytes, tag % FORMS))
        held.lane, held.found, held.mpi_tag, held.due = lane, found, tag, perf_counter_ns() + _HOLD_NS_A_BYTE * nbytes
        self._held[held] = None
        self.deliver(held)

    def deliver(self, message: Message) -> None:
        """One of MPI's receives may have let it pass only for its form, or because this rank sent it to itself."""
        if self._posted:
            context, source, tag = message.envelope
            patterns = product([context], (source, ANY), (tag, ANY) if tag >= 0 else [tag])
            if not all(self.complete(each) for pattern in patterns for each in list(self._by_pattern.get(pattern, ()))):
                self.withdraw_receives()
        if receive := self._mailbox.deliver(message):
            self._fetch(message, receive.room)

    def withdraw_receives(self) -> None:
        """Move MPI's receives to the head of the mailbox's. The newest goes first, so none is matched out of turn."""
        for receive in reversed(list(self._posted)):
            assert receive.request is not None
            receive.request.Cancel()
            while not self._test(receive):
                pass
            if self._status.Is_cancelled():
                receive.request = None
                self._forget(receive)
                self._mailbox.posted.insert(0, receive)
            else:
                self._conclude(receive)

    def _test(self, receive: Any) -> bool:
        try:
            return receive.request.Test(self._status)
        except MPI.Exception as error:
            if error.Get_error_class() != MPI.ERR_TRUNCATE:
                raise
            self._forget(receive)
            self.taken += 1
            raise ValueError(f"a message does not fit a buffer of {receive.room[1]} bytes") from None

    def _conclude(self, receive: Any) -> None:
        """If the message is of the wrong form, opening it will say so."""
        status, (memory, _, order) = self._status, receive.room
        form = status.tag % FORMS
        parcel = memory if form == order else b"", size_of(status), form
        receive.message, receive.request = Message(receive.lane.envelopes[status.source, status.tag], parcel), None
        self._forget(receive)
        self.taken += 1

    def _forget(self, receive: Posted) -> None:
        alike = self._by_pattern[receive.pattern]
        del self._posted[receive], alike[receive]
        if not alike:
            del self._by_pattern[receive.pattern]

    def _fetch(self, message: Any, room: Parcel | None) -> None:
        if message in self._held:
            del self._held[message]
            source, nbytes = message.envelope[1], message.parcel[1]
            message.parcel = message.lane.take(message.found, nbytes, source, message.mpi_tag, room)
            self.taken += 1
