"""A rank's access to real MPI.

Unless the job asks for MPI's collectives, only point-to-point calls are used, and every wait polls. So a real
run sends the very messages that a simulated one does, waiting can be told from communicating, and a waiting rank can
still answer others.

MPI does the matching, and data goes from the sender's array to the receiver's. The mailbox is for the rest: what a
probe or a long wait turns up, and receives that MPI can't be told of. What is in it is older than what MPI still has,
and its receives are younger than those posted to MPI. That keeps MPI's order across the two.
"""

import sys
from collections import deque
from collections.abc import Callable, Sequence
from math import inf
from time import perf_counter_ns, sleep
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.MPI import BYTE
from numpy import ndarray

from scanwave.harness.endpoint import FROM_NOBODY, Arrival, Link, Transfer, Wait
from scanwave.harness.messages.envelopes import ANY, DATAGRAM, Envelope
from scanwave.harness.messages.mailbox import Message, Receive
from scanwave.harness.messages.parcels import PICKLED, PLAIN, Parcel, frozen, unpack
from scanwave.harness.mpi.census import Census, Report
from scanwave.harness.mpi.intake import Intake, Posted
from scanwave.harness.mpi.library import Library
from scanwave.harness.mpi.wire import FORMS, WORD, Routes, from_word, size_of, to_word
from scanwave.harness.solo import SoloEndpoint

_NAP, _LONGEST_NAP = 0.00005, 0.002
_PATIENCE_NS = 200_000  # for which a rank looks only for what it waits for
_SPIN_NS = 50_000_000  # after so long a wait, a nap delays the rank by under 1%
_CROWDED_SPIN_NS = 20_000  # sched_yield would not do: it can keep the core, or lose it for milliseconds
_STUCK_NS = 200_000_000
_USUAL_BYTES = 2**30 - 1  # which every MPI can count
_GONE = Message(*FROM_NOBODY)  # stands for any message that MPI took at once


class _Outgoing(Message):
    __slots__ = ("due", "requests")
    requests: list[MPI.Request]
    due: float  # when its sender may stop waiting

    def gone(self) -> bool:
        return MPI.Request.Testall(self.requests)


class MpiEndpoint(SoloEndpoint):
    borrows = True

    def __init__(self, mpi: MPI.Intracomm, oversubscribed: bool) -> None:
        super().__init__(mpi.rank, mpi.size)
        self._oversubscribed = oversubscribed
        self._patience = _CROWDED_SPIN_NS if oversubscribed else _PATIENCE_NS
        self._routes = Routes(mpi)
        self._intake = Intake(self._routes, self.mailbox)
        self._status = MPI.Status()
        self._word: Any = MPI.buffer(bytearray(WORD))
        self._unfinished: deque[_Outgoing] = deque()  # each keeps its memory alive
        self._census = Census(mpi)
        self._library = Library(mpi)
        self._filling: dict[int, Receive] = {}  # by the id of its array, each `Irecv` that has yet to be waited for
        self._sent = 0
        self._synchronous = False

    def finish(self) -> list[Envelope]:
        """Go on taking messages until all ranks have finished and none is on its way. Returns the unreceived."""
        self._intake.withdraw_receives()
        while not self._census.all_finished:
            if not self._intake.take_some():
                self._census.take_part(Report(self._sent, self._intake.count(), None))
                sleep(_LONGEST_NAP)
        MPI.Request.Waitall([request for outgoing in self._unfinished for request in outgoing.requests])
        self._routes.free()
        self._library.free()
        return self.mailbox.unreceived()

    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> Message:
        if envelope[1] == self.rank or (self.working and envelope[2] != DATAGRAM):
            return super().post(envelope, parcel)
        if id(parcel[0]) in self._filling:
            raise ValueError(
                "this array is being received into, and may have changed: wait for its Irecv, or use another"
            )
        began = perf_counter_ns()
        may_leave = self.uses_library and parcel[2] >= PICKLED and not self._synchronous  # see `call_library`
        lent = awaited and not may_leave
        requests = self._routes.start(envelope, parcel if lent else frozen(parcel), self._synchronous)
        due = began + _STUCK_NS if may_leave else inf
        message = _GONE if len(requests) == 1 and requests[0].Test() else self._keep(requests, due)
        self._sent += 1
        phase = self.ledger.phase
        phase.messages += 1
        phase.bytes += parcel[1]
        phase.communicating += perf_counter_ns() - began
        return message

    def post_synchronous(self, envelope: Envelope, parcel: Parcel) -> Transfer:
        if envelope[1] == self.rank:
            return super().post_synchronous(envelope, parcel)
        self._synchronous = True
        try:
            return self.post(envelope, parcel)
        finally:
            self._synchronous = False

    def cancel(self, receive: Receive) -> bool:
        self._intake.withdraw_receives()
        if (withdrawn := super().cancel(receive)) and receive.room:
            self._filling.pop(id(receive.room[0]), None)
        return withdrawn

    def prepare_to_serve(self, ranks: int) -> None:
        """A rank inside one of MPI's own collectives could serve nobody."""
        if self.uses_library and 1 < ranks < self.size:
            raise ValueError("a window or a nonblocking collective of only some ranks needs --collectives portable")
        self.uses_library &= ranks == 1

    def call_library(self, attendance: Any) -> bool:
        """All of its time counts as communicating.

        An `irecv` takes nothing in meanwhile, so the sender of an object must not wait for ever before it joins in.
        """
        self.check_not_working("a message is sent")
        began = perf_counter_ns()
        self._library.call(attendance)
        self.ledger.phase.communicating += perf_counter_ns() - began
        return True

    def send_datagram(self, envelope: Envelope, parcel: Parcel, confirmed: bool) -> None:
        """A synchronous send completes only once the other rank has taken the message."""
        if confirmed:
            self.wait(self.post_synchronous(envelope, parcel))
        else:
            self.post(envelope, parcel)

    def exchange(
        self, envelope: Envelope | None, parcel: Parcel, pattern: Envelope | None, room: Parcel | None
    ) -> Arrival:
        """An array or an int is sent and received right here, as a few more calls would double a small message's time.

        A matched probe gives the size before the data moves, and the moment when waiting turns into communicating.
        """
        if self.working:
            return super().exchange(envelope, parcel, pattern, room)  # which refuses
        phase, outgoing, request = self.ledger.phase, None, None
        began = perf_counter_ns()
        if envelope:
            lane, dest, tag = self._routes[envelope]
            data, nbytes, form = parcel
            if tag is not None and type(data) is int:
                request = lane.isend(to_word(data), dest, tag + PICKLED)
            elif tag is not None and type(data) is ndarray and nbytes < _USUAL_BYTES and not self._filling:
                request = lane.isend((data, BYTE), dest, tag + form)
            else:
                outgoing = self.post(envelope, parcel, True)
                began = perf_counter_ns()
            if request is not None:
                request = None if request.Test() else request
                self._sent += 1
                phase.messages += 1
                phase.bytes += nbytes
        arrival = None if pattern else FROM_NOBODY
        if pattern:
            if room and (request is not None or outgoing) and _overlap(room[0], parcel[0]):  # MPI is still reading it
                room = np.empty(room[1], np.uint8), room[1], room[2]
            lane, source, tag = self._routes[pattern]
            mailbox, status, found = self.mailbox, self._status, None
            if not (tag is None or self.handlers or mailbox.posted or (mailbox.kept and mailbox.peek(pattern))):
                form = room[2] if room else PICKLED
                wanted = tag if tag < 0 else tag + form
                if (found := lane.improbe(source, wanted, status)) is None:
                    limit = began + self._patience
                    while (now := perf_counter_ns()) < limit and (
                        found := lane.improbe(source, wanted, status)
                    ) is None:
                        pass
                    phase.waiting += now - began
                    began = now
            if found is not None:
                tag, nbytes = status.Get_tag(), status.Get_count()
                sender = lane.envelopes[source if source >= 0 else status.Get_source(), tag]
                if sender[0] != pattern[0] or sender[2] < 0 > wanted:  # a wildcard, in the lane that groups share
                    self._intake.keep(lane, found, status, sender)
                else:
                    self._intake.taken += 1
                    if room is None and nbytes == WORD and tag % FORMS == form:
                        found.Recv(self._word)
                        arrival = sender, (from_word(self._word)[0], WORD, PLAIN)
                    elif room and nbytes == room[1] and tag % FORMS == form and type(room[0]) is ndarray:
                        found.Recv((room[0], BYTE))
                        arrival = sender, room
                    else:
                        arrival = sender, lane.take(found, size_of(status), sender[1], tag, room)
        if request is not None and not request.Test():
            outgoing = self._keep([request])
        phase.communicating += perf_counter_ns() - began
        arrival = arrival or self._receive_by_mailbox(pattern, room)
        if outgoing and outgoing is not _GONE:
            self.wait(outgoing)
        return arrival

    def link(self, envelope: Envelope | None, pattern: Envelope | None) -> Link:
        """An int goes by a route that was found once, and all else as usual."""
        usual = super().link(envelope, pattern)
        lane, dest, send_tag = self._routes[envelope] if envelope else (self._routes.world, 0, 0)
        back, source, tag = self._routes[pattern] if pattern else (self._routes.world, 0, 0)
        if send_tag is None or tag is None or (pattern and ANY in pattern[1:]):
            return usual
        isend, improbe, send_tag, tag = lane.isend, back.improbe, send_tag + PICKLED, tag + PICKLED
        ledger, mailbox, intake, status, word = self.ledger, self.mailbox, self._intake, self._status, self._word

        def call(value: Any) -> Any:
            if self.working or self.handlers or mailbox.posted or mailbox.kept:
                return usual(value)
            phase, request, began = ledger.phase, None, perf_counter_ns()
            if envelope:
                if type(value) is not int or value.bit_length() > 63:
                    return usual(value)
                if (request := isend(to_word(value), dest, send_tag)).Test():
                    request = None
                self._sent += 1
                phase.messages += 1
                phase.bytes += WORD
            value = found = None
            if pattern:
                if (found := improbe(source, tag, status)) is None:
                    limit = began + self._patience
                    while (now := perf_counter_ns()) < limit and (found := improbe(source, tag, status)) is None:
                        pass
                    phase.waiting += now - began
                    began = now
                if found is not None:
                    intake.taken += 1
                    if status.Get_count() == WORD:
                        found.Recv(word)
                        (value,) = from_word(word)
                    else:
                        value = unpack(back.take(found, size_of(status), source, tag, None))
            phase.communicating += perf_counter_ns() - began
            if pattern and found is None:
                value = unpack(self._receive_by_mailbox(pattern, None)[1])
            if request is not None:
                self.wait(self._keep([request]))
            return value

        return call

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        self.check_not_working("a message is received")
        began = perf_counter_ns()
        receive = self._intake.expect(pattern, room)
        if room and room[1] and type(room[0]) is ndarray:
            self._filling[id(room[0])] = receive
        self.ledger.phase.communicating += perf_counter_ns() - began
        return receive

    def wait(self, transfer: Transfer) -> None:
        if isinstance(transfer, Receive) and transfer.room:
            self._filling.pop(id(transfer.room[0]), None)
        if not self.handlers and not self.mailbox.posted:
            phase = self.ledger.phase
            began = now = perf_counter_ns()
            while not (complete := self._complete(transfer)) and (now := perf_counter_ns()) - began < self._patience:
                pass
            phase.waiting += now - began
            phase.communicating += perf_counter_ns() - now
            if complete:
                return
        super().wait(transfer)

    def serve(self) -> None:
        began = perf_counter_ns()
        if self._attend():
            while self._attend():
                pass
            self.ledger.phase.communicating += perf_counter_ns() - began

    def _receive_by_mailbox(self, pattern: Any, room: Parcel | None) -> Arrival:
        began = perf_counter_ns()
        receive = self._intake.expect_in_mailbox(pattern, room)
        self.ledger.phase.communicating += perf_counter_ns() - began
        if receive.message is None:
            self._wait_until(lambda: receive.message is not None, [pattern])
        assert receive.message is not None
        return receive.message.envelope, receive.message.parcel

    def _keep(self, requests: list[MPI.Request], due: float = inf) -> Message:
        unfinished, outgoing = self._unfinished, _Outgoing(*FROM_NOBODY)
        outgoing.requests, outgoing.due = requests, due
        while unfinished and unfinished[0].gone():
            unfinished.popleft()
        unfinished.append(outgoing)
        return outgoing

    def _deliver(self, message: Message) -> None:
        self._intake.deliver(message)

    def _complete(self, transfer: Any) -> bool:
        if type(transfer) is _Outgoing:
            return transfer.gone() or perf_counter_ns() > transfer.due
        return self._intake.complete(transfer) if type(transfer) is Posted else super()._complete(transfer)

    def _look(self, done: Callable[[], bool]) -> bool:
        began = perf_counter_ns()
        moved = more = self._attend()
        while not (answer := done()) and more:
            more = self._attend()
        if moved or answer:
            self.ledger.phase.communicating += perf_counter_ns() - began
        else:
            if self._oversubscribed:
                sleep(_NAP)
            self.ledger.phase.waiting += perf_counter_ns() - began
        return answer

    def _attend(self) -> bool:
        """Take in what has come, and serve it. Returns whether there was anything.

        The caller counts all of this time, so what the handlers' own sends add is taken off again.
        """
        moved, counted = self._intake.take_some(), self.ledger.phase.communicating
        while self.handlers and (datagrams := self.first_datagrams()):
            self.handle(datagrams[0])
            moved = True
        self.ledger.phase.communicating = counted
        return moved

    def _wait_until(self, done: Callable[[], bool], waits: Sequence[Wait]) -> None:
        """A turn of the loop that moves data counts as communicating, and any other as waiting.

        MPI may fill a posted receive during any call, unseen. So the look that comes just before the end moved data.
        """
        phase, last_look = self.ledger.phase, 0
        quiet_since = before = perf_counter_ns()
        while not done():
            if self._attend():
                quiet_since = perf_counter_ns()
                phase.communicating += quiet_since - before
                before, last_look = quiet_since, 0
            else:
                last_look = perf_counter_ns() - before
                if before - quiet_since > _STUCK_NS and waits:
                    received = self._intake.count()
                    if not done():  # as it may be, by a message that the count has just turned up
                        self._census.take_part(Report(self._sent, received, self.describe_wait(waits, sys._getframe())))
                self._rest(before - quiet_since)
                now = perf_counter_ns()
                phase.waiting += now - before
                before = now
        phase.waiting -= last_look
        phase.communicating += perf_counter_ns() - before + last_look

    def _rest(self, waited: int) -> None:
        if waited > (_CROWDED_SPIN_NS if self._oversubscribed else _SPIN_NS):
            sleep(min(waited / 1e9, _LONGEST_NAP) if self._oversubscribed else _NAP)


def _overlap(first: Any, second: Any) -> bool:
    if type(first) is not ndarray or type(second) is not ndarray:
        return False
    return first is second if first.base is None is second.base else np.may_share_memory(first, second)
