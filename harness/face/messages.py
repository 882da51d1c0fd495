"""The part of `MPI.Comm` that sends and receives single messages, and `MPI.Message`."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Self

from scanwave.harness.calls import requests as calls
from scanwave.harness.face import checks
from scanwave.harness.face.constants import ANY_SOURCE, ANY_TAG, PROC_NULL, inward
from scanwave.harness.face.costs import charge_copy
from scanwave.harness.face.handles import Handle
from scanwave.harness.face.pickling import pickled, unpickled
from scanwave.harness.face.process import current
from scanwave.harness.face.requests import Prequest, Request, Status
from scanwave.harness.messages.buffers import Buffer, Elastic, lend


class Message(Handle):
    _kind = "MESSAGE"

    @classmethod
    def Probe(
        cls, comm: "Messages", source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None
    ) -> Self:
        return cls._of(comm._it.mprobe(inward(source), int(tag), status))

    @classmethod
    def Iprobe(
        cls, comm: "Messages", source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None
    ) -> Self | None:
        matched = comm._it.improbe(inward(source), int(tag), status)
        return matched and cls._of(matched)

    probe, iprobe = Probe, Iprobe

    def Irecv(self, buf: Buffer) -> Request:
        request, self._held = self._it.Irecv(buf), None
        return Request._of(request)

    def Recv(self, buf: Buffer, status: Status | None = None) -> None:
        self.Irecv(buf).Wait(status)

    def irecv(self) -> Request:
        return _unpickling(self.Irecv(room := Elastic())._it, room)

    def recv(self, status: Status | None = None) -> Any:
        return self.irecv().wait(status)


def _unpickling(request: calls.Request, room: Elastic) -> Request:
    return Request._of(request.then(lambda _: unpickled(room.data)))


def _sending(comm: Any, buf: Buffer, dest: int, tag: int) -> str:
    """Returns the script's line."""
    if dest == comm.rank:
        charge_copy(lend(buf))
    return checks.note_send(buf, int(tag))


def _start(comm: Any, mode: str, call: str, buf: Buffer, dest: int, tag: int) -> calls.Request:
    """`mode` is `Comm`'s call, and `call` the script's."""
    request = getattr(comm, mode)(buf, inward(dest), int(tag))
    if dest == PROC_NULL:
        return request
    line = _sending(comm, buf, dest, tag)
    return request if type(buf) is bytes or mode == "Ibsend" else request.then(checks.left_alone(buf, call, line))


def _sends(mode: str, name: str) -> tuple[Callable[..., Any], ...]:
    """In one of MPI's modes: a buffer's blocking, nonblocking and persistent send, and then an object's first two."""

    def blocking(self: "Messages", buf: Buffer, dest: int, tag: int = 0) -> None:
        if dest != PROC_NULL:
            _sending(self._it, buf, dest, tag)
            getattr(self._it, mode)(buf, inward(dest), int(tag)).wait()

    def started(self: "Messages", buf: Buffer, dest: int, tag: int = 0) -> Request:
        return Request._of(_start(self._it, mode, f"I{name.lower()}", buf, dest, tag))

    def persistent(self: "Messages", buf: Buffer, dest: int, tag: int = 0) -> Prequest:
        start = partial(_start, self._it, mode, "Start", buf, dest, tag)
        return Prequest._of(calls.Persistent(self._it._group, start))

    def of_object(self: "Messages", obj: Any, dest: int, tag: int = 0) -> None:
        blocking(self, pickled(obj), dest, tag)

    def object_started(self: "Messages", obj: Any, dest: int, tag: int = 0) -> Request:
        return started(self, pickled(obj), dest, tag)

    return blocking, started, persistent, of_object, object_started


class Messages(Handle):
    Send, Isend, Send_init, send, isend = _sends("Isend", "Send")
    Ssend, Issend, Ssend_init, ssend, issend = _sends("Issend", "Ssend")
    Bsend, Ibsend, Bsend_init, bsend, ibsend = _sends("Ibsend", "Bsend")
    Rsend, Irsend, Rsend_init = _sends("Isend", "Rsend")[:3]

    @checks.filling
    def Recv(self, buf: Buffer, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> None:
        self._it.Recv(buf, inward(source), int(tag), status)

    def Irecv(self, buf: Buffer, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Request:
        return Request._of(checks.expect_filled(self._it.Irecv(buf, inward(source), int(tag))))

    def Recv_init(self, buf: Buffer, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Prequest:
        return Prequest._of(self._it.Recv_init(buf, inward(source), int(tag)))

    @checks.filling
    def recv(self, buf: Any = None, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> Any:
        if buf is not None:
            warnings.warn("the 'buf' argument of recv is deprecated", UserWarning, stacklevel=3)
        self._it.Recv(room := _room(buf, 2**63), inward(source), int(tag), status)
        return unpickled(room.data)

    def irecv(self, buf: Any = None, source: int = ANY_SOURCE, tag: int = ANY_TAG) -> Request:
        room = _room(buf, current().rc.irecv_bufsz)
        return _unpickling(self._it.Irecv(room, inward(source), int(tag)), room)

    @checks.filling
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
        if dest != PROC_NULL:
            _sending(self._it, sendbuf, dest, sendtag)
        self._it.Sendrecv(sendbuf, inward(dest), int(sendtag), recvbuf, inward(source), int(recvtag), status)

    def sendrecv(
        self,
        sendobj: Any,
        dest: int,
        sendtag: int = 0,
        recvbuf: Any = None,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
        status: Status | None = None,
    ) -> Any:
        Messages.Sendrecv(self, pickled(sendobj), dest, sendtag, room := _room(recvbuf, 2**63), source, recvtag, status)
        return unpickled(room.data)

    def Sendrecv_replace(
        self,
        buf: Buffer,
        dest: int,
        sendtag: int = 0,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
        status: Status | None = None,
    ) -> None:
        Messages.Sendrecv(self, buf, dest, sendtag, buf, source, recvtag, status)

    def Isendrecv(
        self,
        sendbuf: Buffer,
        dest: int,
        sendtag: int = 0,
        recvbuf: Buffer = None,
        source: int = ANY_SOURCE,
        recvtag: int = ANY_TAG,
    ) -> Request:
        """Its send is a buffered one."""
        Messages.Bsend(self, sendbuf, dest, sendtag)
        return Messages.Irecv(self, recvbuf, source, recvtag)

    def Isendrecv_replace(
        self, buf: Buffer, dest: int, sendtag: int = 0, source: int = ANY_SOURCE, recvtag: int = ANY_TAG
    ) -> Request:
        return Messages.Isendrecv(self, buf, dest, sendtag, buf, source, recvtag)

    def Probe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> bool:
        return self._it.probe(inward(source), int(tag), status)

    def Iprobe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> bool:
        return self._it.iprobe(inward(source), int(tag), status)

    def Mprobe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> Message:
        return Message.Probe(self, source, tag, status)

    def Improbe(self, source: int = ANY_SOURCE, tag: int = ANY_TAG, status: Status | None = None) -> Message | None:
        return Message.Iprobe(self, source, tag, status)

    probe, iprobe, mprobe, improbe = Probe, Iprobe, Mprobe, Improbe


def _room(buf: Any, usual: int) -> Elastic:
    """A receive of an object may be given a buffer, or only its length."""
    return Elastic(usual if buf is None else buf if isinstance(buf, int) else lend(buf)[1])
