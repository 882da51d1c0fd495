"""Handles on messages that are under way, under mpi4py's names."""

from collections.abc import Callable, Sequence
from typing import Any, Self

from scanwave.harness.calls.group import Group
from scanwave.harness.calls.status import Status, empty_status, open_message
from scanwave.harness.endpoint import FROM_NOBODY, Transfer
from scanwave.harness.errors import misuse
from scanwave.harness.messages.constants import UNDEFINED
from scanwave.harness.messages.mailbox import Message, Promise, Receive

NO_TRANSFER = Message(*FROM_NOBODY)  # of a request that has `PROC_NULL` at its other end
_CANCELLED = Message(*FROM_NOBODY)
_AT_ONCE = NO_TRANSFER, _CANCELLED

Requests = Sequence["Request"]
Statuses = list[Status] | None


class Request:
    """What a call that only starts something returns. It is true until it has been completed."""

    _finish: Callable[[Any], Any] | None = None

    def __init__(self, group: Group, transfer: Transfer | None) -> None:
        self._group = group
        self._transfer = transfer

    def __bool__(self) -> bool:
        return self._transfer is not None

    def then(self, finish: Callable[[Any], Any]) -> Self:
        """Once it is completed, its result is to go through this function."""
        self._finish = finish
        return self

    def wait(self, status: Status | None = None) -> Any:
        transfer, self._transfer = self._transfer, None
        if transfer is not None and transfer not in _AT_ONCE:
            self._group.endpoint.check_not_working("a request is completed")
            self._group.endpoint.wait(transfer)
        result = self._open(transfer, status)
        return self._finish(result) if self._finish and transfer else result

    def test(self, status: Status | None = None) -> tuple[bool, Any]:
        return (True, self.wait(status)) if _all_complete([self]) else (False, None)

    def Wait(self, status: Status | None = None) -> bool:
        self.wait(status)
        return True

    def Test(self, status: Status | None = None) -> bool:
        return self.test(status)[0]

    def Get_status(self, status: Status | None = None) -> bool:
        """`Test`, but the request is still to be completed."""
        if done := _all_complete([self]):
            self._open(self._transfer, status)
        return done

    def Cancel(self) -> None:
        """Withdraw a receive that has no message yet. A send goes ahead. Either is still to be completed."""
        if isinstance(receive := self._transfer, Receive):
            self._transfer = _CANCELLED if self._group.endpoint.cancel(receive) else receive

    def Free(self) -> None:
        """Nobody will wait for it."""
        self._transfer = None

    def fill_early(self) -> bool:
        """Put a receive's message in its buffer, if it has one by now. It is still to be completed."""
        receive = self._transfer
        if isinstance(receive, Receive) and receive.room and (message := receive.message):
            self._open(receive, None)
            message.parcel = receive.room[0], *message.parcel[1:]
        return not isinstance(receive, Receive) or receive.message is not None

    def _open(self, transfer: Transfer | None, status: Status | None) -> Any:
        if transfer is NO_TRANSFER:
            return open_message(FROM_NOBODY, None, status, self._group)
        if isinstance(transfer, Receive) and (message := transfer.message):
            return open_message((message.envelope, message.parcel), transfer.room, status, self._group)
        empty_status(status, transfer is _CANCELLED)
        return None

    @staticmethod
    def waitall(requests: Requests, statuses: Statuses = None) -> list[Any]:
        if statuses is None:
            return [request.wait() for request in requests]
        statuses += [Status() for _ in requests[len(statuses) :]]
        return [request.wait(status) for request, status in zip(requests, statuses, strict=False)]

    @staticmethod
    def testall(requests: Requests, statuses: Statuses = None) -> tuple[bool, list[Any] | None]:
        return (True, Request.waitall(requests, statuses)) if _all_complete(requests) else (False, None)

    @staticmethod
    def waitany(requests: Requests, status: Status | None = None) -> tuple[int, Any]:
        if not (active := _active(requests)):
            empty_status(status)
            return UNDEFINED, None
        index = _await_one(requests, active)
        return index, requests[index].wait(status)

    @staticmethod
    def testany(requests: Requests, status: Status | None = None) -> tuple[int, bool, Any]:
        if (done := complete_among(requests)) is None:
            empty_status(status)
        return (done[0], True, requests[done[0]].wait(status)) if done else (UNDEFINED, done is None, None)

    @staticmethod
    def waitsome(requests: Requests, statuses: Statuses = None) -> tuple[list[int] | None, list[Any] | None]:
        if not (active := _active(requests)):
            return None, None
        done = sorted({_await_one(requests, active), *(complete_among(requests, polling=False) or ())})
        return done, Request.waitall([requests[index] for index in done], statuses)

    @staticmethod
    def testsome(requests: Requests, statuses: Statuses = None) -> tuple[list[int] | None, list[Any] | None]:
        done = complete_among(requests)
        return done, None if done is None else Request.waitall([requests[index] for index in done], statuses)

    @staticmethod
    def Waitall(requests: Requests, statuses: Statuses = None) -> bool:
        Request.waitall(requests, statuses)
        return True

    @staticmethod
    def Testall(requests: Requests, statuses: Statuses = None) -> bool:
        return Request.testall(requests, statuses)[0]

    @staticmethod
    def Waitany(requests: Requests, status: Status | None = None) -> int:
        return Request.waitany(requests, status)[0]

    @staticmethod
    def Testany(requests: Requests, status: Status | None = None) -> tuple[int, bool]:
        return Request.testany(requests, status)[:2]

    @staticmethod
    def Waitsome(requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return Request.waitsome(requests, statuses)[0]

    @staticmethod
    def Testsome(requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return Request.testsome(requests, statuses)[0]

    @staticmethod
    def Startall(requests: Sequence["Persistent"]) -> None:
        for request in requests:
            request.Start()


class Persistent(Request):
    """A call that is made anew at each `Start`. It is true until it is freed."""

    def __init__(self, group: Group, call: Callable[[], Request]) -> None:
        super().__init__(group, None)
        self._call: Callable[[], Request] | None = call

    def __bool__(self) -> bool:
        return self._call is not None

    def Start(self) -> None:
        if self._call is None or self._transfer is not None:
            raise misuse("REQUEST", "this request has been freed, or was started and has yet to be completed")
        started = self._call()
        self._transfer, self._finish = started._transfer, started._finish

    def Free(self) -> None:
        self._call = self._transfer = None


def completed(group: Group, nbytes: int) -> Request:
    """For something that has been done already, whose status is to have this count."""
    promise = Promise(FROM_NOBODY[0])
    promise.keep(group.endpoint.now(), nbytes)
    return Request(group, promise)


def complete_among(requests: Requests, polling: bool = True) -> list[int] | None:
    """The indices of those that could be completed now; None if none is active."""
    if not (active := _active(requests)):
        return None
    done = [index for index, transfer in active.items() if transfer in _AT_ONCE]
    if others := [index for index, transfer in active.items() if transfer not in _AT_ONCE]:
        endpoint = requests[others[0]]._group.endpoint
        done += [others[each] for each in endpoint.test_each([active[i] for i in others], polling and not done)]
    return sorted(done)


def _active(requests: Requests) -> dict[int, Transfer]:
    return {index: request._transfer for index, request in enumerate(requests) if request._transfer}


def _await_one(requests: Requests, active: dict[int, Transfer]) -> int:
    indices = list(active)
    for index in indices:
        if active[index] in _AT_ONCE:
            return index
    return indices[requests[indices[0]]._group.endpoint.wait_any(list(active.values()))]


def _all_complete(requests: Requests) -> bool:
    active: list[Any] = [each for each in requests if each._transfer and each._transfer not in _AT_ONCE]
    return not active or active[0]._group.endpoint.test([each._transfer for each in active])
