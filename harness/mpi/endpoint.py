"""A rank's access to real MPI.

Only MPI's point-to-point calls are used, and every wait polls. So a real run sends the very messages that a simulated
one does, waiting can be told from communicating, and a waiting rank can still answer others.

MPI does the matching, and data goes from the sender's array to the receiver's. The mailbox is for the rest: what a
probe or a long wait turns up, and receives that MPI can't be told of. What is in it is older than what MPI still has,
and its receives are younger than those posted to MPI. That keeps MPI's order across the two.
"""

import sys
from collections import deque
from collections.abc import Callable, Sequence
from time import perf_counter_ns, sleep
from typing import Any

import numpy as np
from mpi4py import MPI

from scanwave.harness.endpoint import Transfer, Wait
from scanwave.harness.messages.envelopes import ANY, DATAGRAM, Envelope, matches
from scanwave.harness.messages.mailbox import Message, Receive
from scanwave.harness.messages.parcels import EMPTY, PICKLED, Parcel, frozen
from scanwave.harness.mpi.census import Census, Report
from scanwave.harness.mpi.intake import Intake, Posted
from scanwave.harness.mpi.wire import Routes, size_of
from scanwave.harness.solo import SoloEndpoint

_NAP, _LONGEST_NAP = 0.00005, 0.002
_PATIENCE_NS = 200_000  # for which a rank looks only for what it waits for
_SPIN_NS = 50_000_000  # after so long a wait, a nap delays the rank by under 1%
_CROWDED_SPIN_NS = 20_000  # sched_yield would not do: it can keep the core, or lose it for milliseconds
_STUCK_NS = 200_000_000
_GONE = Message((0, ANY, ANY), EMPTY)  # stands for any message that MPI took at once


class _Outgoing(Message):
    __slots__ = ("requests",)
    requests: list[MPI.Request]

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
        self._unfinished: deque[_Outgoing] = deque()  # each keeps its memory alive
        self._census = Census(mpi)
        self._sent = 0
        self._synchronous = False

    def finish(self) -> list[Envelope]:
        """Go on taking messages until all ranks have finished and none is on its way. Returns the unreceived."""
        self._intake.withdraw_receives()
        while not self._census.all_finished:
            if not self._intake.take_all():
                self._census.take_part(Report(self._sent, self._intake.count(), None))
                sleep(_LONGEST_NAP)
        MPI.Request.Waitall([request for outgoing in self._unfinished for request in outgoing.requests])
        self._routes.free()
        return self.mailbox.unreceived()

    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> Message:
        if envelope[1] == self.rank or (self.working and envelope[2] != DATAGRAM):
            return super().post(envelope, parcel)
        began = perf_counter_ns()
        requests = self._routes.start(envelope, parcel if awaited else frozen(parcel), self._synchronous)
        message = _GONE if len(requests) == 1 and requests[0].Test() else self._keep(envelope, requests)
        self._sent += 1
        phase = self.ledger.phase
        phase.messages += 1
        phase.bytes += parcel[1]
        phase.communicating += perf_counter_ns() - began
        return message

    def send(self, envelope: Envelope, parcel: Parcel) -> None:
        if (message := self.post(envelope, parcel, True)) is not _GONE:
            self.wait(message)

    def send_datagram(self, envelope: Envelope, parcel: Parcel, confirmed: bool) -> None:
        """A synchronous send completes only once the other rank has taken the message."""
        self._synchronous = confirmed
        datagram = self.post(envelope, parcel)
        self._synchronous = False
        if confirmed:
            self.wait(datagram)

    def exchange(self, envelope: Envelope, parcel: Parcel, pattern: Envelope, room: Parcel | None = None) -> Message:
        outgoing = self.post(envelope, parcel, True)
        if outgoing is _GONE:
            return self.receive(pattern, room)
        if room and type(room[0]) is type(parcel[0]) is np.ndarray and np.may_share_memory(room[0], parcel[0]):
            room = np.empty(room[1], np.uint8), *room[1:]  # MPI is still reading what would be overwritten
        incoming = self.receive(pattern, room)
        self.wait(outgoing)
        return incoming

    def receive(self, pattern: Envelope, room: Parcel | None = None) -> Message:
        """A matched probe gives the size first, and the moment at which waiting turns into communicating."""
        lane, source, tag = self._routes[pattern]
        mailbox = self.mailbox
        if tag is None or self.working or self.handlers or mailbox.posted or (mailbox.kept and mailbox.peek(pattern)):
            return self._receive_by_mailbox(pattern, room)
        if pattern[2] != ANY:
            tag += room[2] if room else PICKLED
        phase, status, probe = self.ledger.phase, self._status, lane.main.Improbe
        began = now = perf_counter_ns()
        while (found := probe(source, tag, status)) is None:
            if (now := perf_counter_ns()) - began > self._patience:
                phase.waiting += now - began
                return self._receive_by_mailbox(pattern, room)
        envelope = pattern
        if source < 0 or tag < 0:
            source, tag = status.source, status.tag
            envelope = lane.envelope(source, tag)
        if envelope is pattern or lane is self._routes.world or matches(pattern, envelope):
            message = Message(envelope, lane.take(found, size_of(status), source, tag, room))
            self._intake.taken += 1
        else:  # in a lane that groups share, MPI's wildcard finds more than ours
            self._intake.keep(lane, found, status, envelope)
            message = None
        phase.waiting += now - began
        phase.communicating += perf_counter_ns() - now
        return message or self._receive_by_mailbox(pattern, room)

    def expect(self, pattern: Envelope, room: Parcel | None = None) -> Receive:
        self.check_not_working("a message is received")
        began = perf_counter_ns()
        receive = self._intake.expect(pattern, room)
        self.ledger.phase.communicating += perf_counter_ns() - began
        return receive

    def wait(self, transfer: Transfer) -> None:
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
            self.ledger.phase.communicating += perf_counter_ns() - began

    def _receive_by_mailbox(self, pattern: Envelope, room: Parcel | None) -> Message:
        self.check_not_working("a message is received")
        began = perf_counter_ns()
        receive = self._intake.expect_in_mailbox(pattern, room)
        self.ledger.phase.communicating += perf_counter_ns() - began
        if receive.message is None:
            self._wait_until(lambda: receive.message is not None, [pattern])
        assert receive.message is not None
        return receive.message

    def _keep(self, envelope: Envelope, requests: list[MPI.Request]) -> Message:
        unfinished, outgoing = self._unfinished, _Outgoing(envelope, EMPTY)
        outgoing.requests = requests
        while unfinished and unfinished[0].gone():
            unfinished.popleft()
        unfinished.append(outgoing)
        return outgoing

    def _deliver(self, message: Message) -> None:
        self._intake.deliver(message)

    def _complete(self, transfer: Any) -> bool:
        if type(transfer) is _Outgoing:
            return transfer.gone()
        return self._intake.complete(transfer) if type(transfer) is Posted else super()._complete(transfer)

    def _look(self, done: Callable[[], bool]) -> bool:
        began = perf_counter_ns()
        moved, answer = self._attend(), done()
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
        moved, counted = self._intake.take_all(), self.ledger.phase.communicating
        while self.handlers and (datagrams := self.first_datagrams()):
            self.handle(datagrams[0])
            moved = True
        self.ledger.phase.communicating = counted
        return moved

    def _wait_until(self, done: Callable[[], bool], waits: Sequence[Wait]) -> None:
        """A turn of the loop that moves data counts as communicating, and any other as waiting."""
        phase = self.ledger.phase
        quiet_since = before = perf_counter_ns()
        while not done():
            if self._attend():
                quiet_since = perf_counter_ns()
                phase.communicating += quiet_since - before
                before = quiet_since
            else:
                if before - quiet_since > _STUCK_NS and waits:
                    received = self._intake.count()
                    if done():  # by a message that the count has just turned up
                        break
                    self._census.take_part(Report(self._sent, received, self.describe_wait(waits, sys._getframe())))
                self._rest(before - quiet_since)
                now = perf_counter_ns()
                phase.waiting += now - before
                before = now
        phase.communicating += perf_counter_ns() - before

    def _rest(self, waited: int) -> None:
        if waited > (_CROWDED_SPIN_NS if self._oversubscribed else _SPIN_NS):
            sleep(min(waited / 1e9, _LONGEST_NAP) if self._oversubscribed else _NAP)
