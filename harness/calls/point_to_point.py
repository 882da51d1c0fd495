"""The part of `Comm` that sends and receives single messages."""

from operator import index
from typing import Any

from scanwave.harness.calls.foreign import refuse_foreign_constant
from scanwave.harness.calls.group import Group
from scanwave.harness.calls.requests import NO_TRANSFER, Request
from scanwave.harness.calls.status import Status, fill_status, open_message
from scanwave.harness.endpoint import Link
from scanwave.harness.errors import misuse
from scanwave.harness.messages.buffers import Buffer, lend
from scanwave.harness.messages.constants import ANY_SOURCE, ANY_TAG, PROC_NULL
from scanwave.harness.messages.envelopes import ANY, Envelope
from scanwave.harness.messages.parcels import EMPTY, pack

_LARGEST_TAG = 2**31 - 1
_USUAL_TAGS = 2**30 - 1  # Python compares numbers of up to 30 bits much faster


class PointToPoint:
    """Lower-case calls carry any object that pickles, and capitalised ones carry buffers.

    Either may be changed as soon as a call returns, even one that only starts to send it.
    """

    def __init__(self, group: Group) -> None:
        self._group = group
        self._endpoint = group.endpoint
        self._context, self._members = group.context, group.members
        self._lending = group.endpoint.borrows
        self.rank = group.rank
        self.size = group.size

    def Get_rank(self) -> int:
        return self.rank

    def Get_size(self) -> int:
        return self.size

    def send(self, obj: Any, dest: int, tag: int = 0) -> None:
        if envelope := self._envelope(dest, tag):
            self._endpoint.exchange(envelope, pack(obj, self._lending), None, None)

    def Send(self, buf: Buffer, dest: int, tag: int = 0) -> None:
        """A rank at the edge of a grid need have no buffer for the neighbour that it lacks."""
        if envelope := self._envelope(dest, tag):
            self._endpoint.exchange(envelope, lend(buf), None, None)

    def isend(self, obj: Any, dest: int, tag: int = 0) -> Request:
        envelope = self._envelope(dest, tag)
        return Request(
            self._group, self._endpoint.post(envelope, pack(obj, self._lending)) if envelope else NO_TRANSFER
        )

    def Isend(self, buf: Buffer, dest: int, tag: int = 0) -> Request:
        envelope = self._envelope(dest, tag)
        return Request(self._group, self._endpoint.post(envelope, lend(buf)) if envelope else NO_TRANSFER)

    def recv(
        self, buf: Buffer = None, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None
    ) -> Any:
        """No `buf` is needed, however large the object."""
        if isinstance(buf, int):  # or `recv(3)` would take a message from any rank
            raise TypeError(f"the first argument of recv is a buffer, as in mpi4py: write recv(source={buf})")
        arrival = self._endpoint.exchange(None, EMPTY, self._pattern(source, tag), None)
        return open_message(arrival, None, status, self._group)

    def Recv(self, buf: Buffer, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> None:
        pattern = self._pattern(source, tag)
        room = lend(buf) if pattern else EMPTY
        open_message(self._endpoint.exchange(None, EMPTY, pattern, room), room, status, self._group)

    def irecv(self, buf: Buffer = None, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Request:
        pattern = self._pattern(source, tag)
        return Request(self._group, self._endpoint.expect(pattern) if pattern else NO_TRANSFER)

    def Irecv(self, buf: Buffer, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Request:
        pattern = self._pattern(source, tag)
        return Request(self._group, self._endpoint.expect(pattern, lend(buf)) if pattern else NO_TRANSFER)

    def sendrecv(
        self,
        sendobj: Any,
        dest: int,
        sendtag: int = 0,
        recvbuf: Buffer = None,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
        status: Status | None = None,
    ) -> Any:
        envelope, pattern = self._envelope(dest, sendtag), self._pattern(source, recvtag)
        arrival = self._endpoint.exchange(envelope, pack(sendobj, self._lending), pattern, None)
        return open_message(arrival, None, status, self._group)

    def prepare_sendrecv(self, dest: int, source: int, tag: int = 0) -> Link:
        """`sendrecv` as a function of the object alone. In a long loop it sends an int in about half the time."""
        return self._endpoint.link(self._envelope(dest, tag), self._pattern(source, tag))

    def Sendrecv(
        self,
        sendbuf: Buffer,
        dest: int,
        sendtag: int = 0,
        recvbuf: Buffer = None,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
        status: Status | None = None,
    ) -> None:
        envelope, pattern = self._envelope(dest, sendtag), self._pattern(source, recvtag)
        parcel, room = lend(sendbuf) if envelope else EMPTY, lend(recvbuf) if pattern else EMPTY
        open_message(self._endpoint.exchange(envelope, parcel, pattern, room), room, status, self._group)

    def iprobe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> bool:
        return self._probe(source, tag, status, block=False)

    def probe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> bool:
        return self._probe(source, tag, status, block=True)

    Iprobe = iprobe
    Probe = probe

    def _probe(self, source: int, tag: int, status: Status | None, block: bool) -> bool:
        self._endpoint.check_not_working("a probe is made")
        pattern = self._pattern(source, tag)
        message = self._endpoint.probe(pattern, block) if pattern else NO_TRANSFER
        if message is not None:
            fill_status(status, (message.envelope, message.parcel), self._group)
        return message is not None

    def _envelope(self, dest: int, tag: int) -> Envelope | None:
        """None for a message to nobody."""
        if not 0 <= dest < self.size:
            if dest is not PROC_NULL:
                refuse_foreign_constant("dest", dest)
            if dest == PROC_NULL:
                return None
            self._checked_rank("dest", dest)
        if type(tag) is not int or not 0 <= tag < _USUAL_TAGS:
            tag = _checked_tag(tag)
        return self._context, self._members[dest], tag

    def _pattern(self, source: int, tag: int) -> Envelope | None:
        """None for a message from nobody."""
        if 0 <= source < self.size:
            sender = self._members[source]
        else:
            if source is not ANY_SOURCE and source is not PROC_NULL:
                refuse_foreign_constant("source", source)
            if source == PROC_NULL:
                return None
            sender = ANY if source == ANY_SOURCE else self._checked_rank("source", source)
        if type(tag) is not int or not ANY_TAG <= tag < _USUAL_TAGS:
            tag = ANY if tag == ANY_TAG else _checked_tag(tag)
        return self._context, sender, tag

    def _checked_rank(self, role: str, rank: int) -> int:
        if not 0 <= rank < self.size:
            raise misuse(
                "ROOT" if role == "root" else "RANK", f"{role} is {rank}, but the ranks here are 0 to {self.size - 1}"
            )
        return index(rank)


def _checked_tag(tag: int) -> int:
    if not 0 <= tag <= _LARGEST_TAG:
        raise misuse("TAG", f"tag is {tag}, but tags run from 0 to {_LARGEST_TAG}")
    return index(tag)
