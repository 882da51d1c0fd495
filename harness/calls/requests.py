"""Handles on messages that are under way, under mpi4py's names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scanwave.harness.calls.group import Group
from scanwave.harness.endpoint import FROM_NOBODY, Arrival, Transfer
from scanwave.harness.messages.buffers import unpack_into
from scanwave.harness.messages.constants import ANY_SOURCE, ANY_TAG, UNDEFINED
from scanwave.harness.messages.datatypes import layout_of
from scanwave.harness.messages.mailbox import Message, Receive
from scanwave.harness.messages.parcels import PLAIN, Parcel, unpack

NO_TRANSFER = Message(*FROM_NOBODY)  # of a request that has `PROC_NULL` at its other end


@dataclass
class Status:
    """Where a message came from. `count` is in bytes."""

    source: int = ANY_SOURCE
    tag: int = ANY_TAG
    count: int = 0

    def Get_source(self) -> int:
        return self.source

    def Get_tag(self) -> int:
        return self.tag

    def Get_count(self, datatype: Any = "B") -> int:
        """In items of a numpy dtype, or of one of mpi4py's datatypes. `UNDEFINED` if the last is incomplete."""
        size = layout_of(datatype).size
        items, rest = divmod(self.count, size) if size else (0, self.count)
        return UNDEFINED if rest else items


def fill_status(status: Status | None, arrival: Arrival, group: Group) -> None:
    if status is not None:
        (_, source, status.tag), (_, status.count, _) = arrival
        status.source = source if source < 0 else group.members.index(source)


def _empty(status: Status | None) -> None:
    if status is not None:
        status.source, status.tag, status.count = ANY_SOURCE, ANY_TAG, 0


def open_message(arrival: Arrival, room: Parcel | None, status: Status | None, group: Group) -> Any:
    """See a message into its buffer, or without one return the object that it holds."""
    if status is not None:
        fill_status(status, arrival, group)
    parcel = arrival[1]
    if room is None:
        return parcel[0] if parcel[2] == PLAIN else None if arrival is FROM_NOBODY else unpack(parcel)
    if parcel is not room:
        unpack_into(room, parcel)
    return None


class Request:
    """What `isend`, `irecv`, `Isend` and `Irecv` return. It is true until it has been completed."""

    def __init__(self, group: Group, transfer: Transfer | None) -> None:
        self._group = group
        self._transfer = transfer

    def __bool__(self) -> bool:
        return self._transfer is not None

    def wait(self, status: Status | None = None) -> Any:
        transfer, self._transfer = self._transfer, None
        if transfer is NO_TRANSFER:
            return open_message(FROM_NOBODY, None, status, self._group)
        if transfer is not None:
            self._group.endpoint.check_not_working("a request is completed")
            self._group.endpoint.wait(transfer)
        if isinstance(transfer, Receive) and (message := transfer.message):
            return open_message((message.envelope, message.parcel), transfer.room, status, self._group)
        _empty(status)
        return None

    def test(self, status: Status | None = None) -> tuple[bool, Any]:
        if self._transfer is None or self._transfer is NO_TRANSFER or self._group.endpoint.test([self._transfer]):
            return True, self.wait(status)
        return False, None

    def Wait(self, status: Status | None = None) -> bool:
        self.wait(status)
        return True

    def Test(self, status: Status | None = None) -> bool:
        return self.test(status)[0]

    @staticmethod
    def waitall(requests: Sequence["Request"], statuses: list[Status] | None = None) -> list[Any]:
        if statuses is None:
            return [request.wait() for request in requests]
        statuses += [Status() for _ in requests[len(statuses) :]]
        return [request.wait(status) for request, status in zip(requests, statuses, strict=False)]

    @staticmethod
    def waitany(requests: Sequence["Request"], status: Status | None = None) -> tuple[int, Any]:
        active = {index: request._transfer for index, request in enumerate(requests) if request._transfer}
        if not active:
            _empty(status)
            return UNDEFINED, None
        transfers = list(active.values())
        endpoint = requests[0]._group.endpoint
        done = transfers.index(NO_TRANSFER) if NO_TRANSFER in transfers else endpoint.wait_any(transfers)
        index = list(active)[done]
        return index, requests[index].wait(status)

    @staticmethod
    def testall(requests: Sequence["Request"], statuses: list[Status] | None = None) -> tuple[bool, list[Any] | None]:
        active = [each._transfer for each in requests if each._transfer and each._transfer is not NO_TRANSFER]
        if active and not requests[0]._group.endpoint.test(active):
            return False, None
        return True, Request.waitall(requests, statuses)

    @staticmethod
    def Waitall(requests: Sequence["Request"], statuses: list[Status] | None = None) -> bool:
        Request.waitall(requests, statuses)
        return True

    @staticmethod
    def Waitany(requests: Sequence["Request"], status: Status | None = None) -> int:
        return Request.waitany(requests, status)[0]

    @staticmethod
    def Testall(requests: Sequence["Request"], statuses: list[Status] | None = None) -> bool:
        return Request.testall(requests, statuses)[0]
