"""The part of `Comm` that sends and receives in MPI's other ways: synchronous, persistent, and by a matched probe."""

from functools import partial
from typing import Any

from scanwave.harness.calls.group import Group
from scanwave.harness.calls.point_to_point import PointToPoint
from scanwave.harness.calls.requests import NO_TRANSFER, Persistent, Request
from scanwave.harness.calls.status import Status, fill_status
from scanwave.harness.messages.buffers import Buffer, lend
from scanwave.harness.messages.constants import ANY_SOURCE, ANY_TAG
from scanwave.harness.messages.mailbox import Receive
from scanwave.harness.messages.parcels import pack


class Matched:
    """A message that a probe has set aside, so that no other receive can take it."""

    def __init__(self, group: Group, receive: Receive | None) -> None:
        self._group, self._receive = group, receive

    def irecv(self) -> Request:
        return Request(self._group, self._receive or NO_TRANSFER)

    def Irecv(self, buf: Buffer) -> Request:
        if self._receive:
            self._receive.room = lend(buf)
        return self.irecv()

    def recv(self, status: Status | None = None) -> Any:
        return self.irecv().wait(status)

    def Recv(self, buf: Buffer, status: Status | None = None) -> None:
        self.Irecv(buf).wait(status)


class Modes(PointToPoint):
    def issend(self, obj: Any, dest: int, tag: int = 0) -> Request:
        """It is complete once a receive has matched it, and the sender has heard so."""
        envelope, post = self._envelope(dest, tag), self._endpoint.post_synchronous
        return Request(self._group, post(envelope, pack(obj, self._lending)) if envelope else NO_TRANSFER)

    def Issend(self, buf: Buffer, dest: int, tag: int = 0) -> Request:
        envelope = self._envelope(dest, tag)
        return Request(self._group, self._endpoint.post_synchronous(envelope, lend(buf)) if envelope else NO_TRANSFER)

    def ssend(self, obj: Any, dest: int, tag: int = 0) -> None:
        self.issend(obj, dest, tag).wait()

    def Ssend(self, buf: Buffer, dest: int, tag: int = 0) -> None:
        self.Issend(buf, dest, tag).wait()

    def Ibsend(self, buf: Buffer, dest: int, tag: int = 0) -> Request:
        """Complete at once, as the message is a copy. No buffer need be attached."""
        self.Isend(buf, dest, tag)
        return Request(self._group, NO_TRANSFER)

    def Send_init(self, buf: Buffer, dest: int, tag: int = 0) -> Persistent:
        return Persistent(self._group, partial(self.Isend, buf, dest, tag))

    def Ssend_init(self, buf: Buffer, dest: int, tag: int = 0) -> Persistent:
        return Persistent(self._group, partial(self.Issend, buf, dest, tag))

    def Recv_init(self, buf: Buffer, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Persistent:
        return Persistent(self._group, partial(self.Irecv, buf, source, tag))

    def Sendrecv_replace(
        self,
        buf: Buffer,
        dest: int,
        sendtag: int = 0,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
        status: Status | None = None,
    ) -> None:
        self.Sendrecv(buf, dest, sendtag, buf, source, recvtag, status)

    def mprobe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> Matched | None:
        return self._set_aside(source, tag, status, block=True)

    def improbe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> Matched | None:
        return self._set_aside(source, tag, status, block=False)

    Mprobe = mprobe
    Improbe = improbe

    def _set_aside(self, source: int, tag: int, status: Status | None, block: bool) -> Matched | None:
        self._endpoint.check_not_working("a probe is made")
        pattern = self._pattern(source, tag)
        if (message := self._endpoint.probe(pattern, block) if pattern else NO_TRANSFER) is None:
            return None
        fill_status(status, (message.envelope, message.parcel), self._group)
        return Matched(self._group, self._endpoint.expect(message.envelope) if pattern else None)
