"""`MPI.Status`, `MPI.Request` and its kin."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any, Self

from scanwave.harness.calls import requests as calls
from scanwave.harness.calls import status as statuses
from scanwave.harness.errors import misuse
from scanwave.harness.face.constants import SUCCESS, UNDEFINED, outward
from scanwave.harness.face.datatypes import Datatype
from scanwave.harness.face.handles import Handle, Translating
from scanwave.harness.face.predefined import DATATYPES
from scanwave.harness.face.refusals import C_HANDLES, UNSUPPORTED, lacking

_BYTE = DATATYPES["BYTE"]
_NULL = calls.Request(None, None)  # type: ignore[arg-type]


@lacking(C_HANDLES, "tomemory py2f f2py")
class Status(statuses.Status, Translating):
    """`Comm` fills it in as it does its own."""

    error = SUCCESS

    def __init__(self, status: "Status | None" = None) -> None:
        super().__init__()
        if not isinstance(status, Status | None):
            raise TypeError(f"expected a Status, not {type(status).__name__}")
        vars(self).update(vars(status or self))

    def Get_source(self) -> int:
        return self._source

    def Set_source(self, source: int) -> None:
        self._source = outward(source)

    source = property(Get_source, Set_source)

    def Set_tag(self, tag: int) -> None:
        self.tag = tag

    def Get_error(self) -> int:
        return self.error

    def Set_error(self, error: int) -> None:
        self.error = error

    def Set_cancelled(self, flag: bool) -> None:
        self.cancelled = bool(flag)

    def Get_count(self, datatype: Datatype = _BYTE) -> int:
        return super().Get_count(datatype._it)

    def Get_elements(self, datatype: Datatype) -> int:
        return super().Get_count(_element(datatype))

    def Set_elements(self, datatype: Datatype, count: int) -> None:
        self.count = count * _element(datatype).itemsize


def _element(datatype: Datatype) -> Any:
    if datatype._it.element is None:
        raise misuse("UNSUPPORTED_OPERATION", "the elements of a datatype of several types can't be counted")
    return datatype._it.element


Requests = Sequence["Request"]
Statuses = list[Status] | None


def _held(requests: Requests) -> list[calls.Request]:
    return [_NULL if request._held is None else request._held for request in requests]


def _some(call: Any, requests: Requests, statuses: Statuses) -> Any:
    """`Comm`'s call takes a status for each request. The script's list grows only by those that were filled."""
    if statuses is None:
        return call(_held(requests))
    spare = [*statuses, *(Status() for _ in requests[len(statuses) :])]
    result = call(_held(requests), spare)
    filled = len(result[0] or ()) if isinstance(result, tuple) and not isinstance(result[0], bool) else len(requests)
    for status in spare[:filled]:
        status.error = SUCCESS
    if isinstance(statuses, list):
        statuses += spare[len(statuses) : filled]
    return result


def _look_at_each(requests: list[calls.Request], statuses: Statuses = None) -> bool:
    return all(map(calls.Request.Get_status, requests, statuses or repeat(None)))


def _look_for_some(requests: list[calls.Request], statuses: Statuses = None) -> tuple[list[int] | None, bool]:
    done = calls.complete_among(requests)
    return done, _look_at_each([requests[index] for index in done or ()], statuses)


class Request(Handle):
    _kind = "REQUEST"

    def __bool__(self) -> bool:
        return bool(self._held)

    def wait(self, status: Status | None = None) -> Any:
        return _held([self])[0].wait(status)

    def test(self, status: Status | None = None) -> tuple[bool, Any]:
        return _held([self])[0].test(status)

    def Wait(self, status: Status | None = None) -> bool:
        return _held([self])[0].Wait(status)

    def Test(self, status: Status | None = None) -> bool:
        return _held([self])[0].Test(status)

    def Get_status(self, status: Status | None = None) -> bool:
        return _held([self])[0].Get_status(status)

    def Cancel(self) -> None:
        self._it.Cancel()

    def Free(self) -> None:
        self._it.Free()

    @classmethod
    def waitall(cls, requests: Requests, statuses: Statuses = None) -> list[Any]:
        return _some(calls.Request.waitall, requests, statuses)

    @classmethod
    def testall(cls, requests: Requests, statuses: Statuses = None) -> tuple[bool, list[Any] | None]:
        return _some(calls.Request.testall, requests, statuses)

    @classmethod
    def waitany(cls, requests: Requests, status: Status | None = None) -> tuple[int, Any]:
        return calls.Request.waitany(_held(requests), status)

    @classmethod
    def testany(cls, requests: Requests, status: Status | None = None) -> tuple[int, bool, Any]:
        return calls.Request.testany(_held(requests), status)

    @classmethod
    def waitsome(cls, requests: Requests, statuses: Statuses = None) -> tuple[list[int] | None, list[Any] | None]:
        return _some(calls.Request.waitsome, requests, statuses)

    @classmethod
    def testsome(cls, requests: Requests, statuses: Statuses = None) -> tuple[list[int] | None, list[Any] | None]:
        return _some(calls.Request.testsome, requests, statuses)

    @classmethod
    def Waitall(cls, requests: Requests, statuses: Statuses = None) -> bool:
        return _some(calls.Request.Waitall, requests, statuses)

    @classmethod
    def Testall(cls, requests: Requests, statuses: Statuses = None) -> bool:
        return _some(calls.Request.Testall, requests, statuses)

    @classmethod
    def Waitany(cls, requests: Requests, status: Status | None = None) -> int:
        return calls.Request.Waitany(_held(requests), status)

    @classmethod
    def Testany(cls, requests: Requests, status: Status | None = None) -> tuple[int, bool]:
        return calls.Request.Testany(_held(requests), status)

    @classmethod
    def Waitsome(cls, requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return _some(calls.Request.waitsome, requests, statuses)[0]

    @classmethod
    def Testsome(cls, requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return _some(calls.Request.testsome, requests, statuses)[0]

    @classmethod
    def Get_status_all(cls, requests: Requests, statuses: Statuses = None) -> bool:
        return _some(_look_at_each, requests, statuses)

    @classmethod
    def Get_status_some(cls, requests: Requests, statuses: Statuses = None) -> list[int] | None:
        return _some(_look_for_some, requests, statuses)[0]

    @classmethod
    def Get_status_any(cls, requests: Requests, status: Status | None = None) -> tuple[int, bool]:
        done = calls.complete_among(_held(requests))
        if done != []:
            _some(_look_at_each, [requests[done[0]] if done else REQUEST_NULL], [status or Status()])
        return done[0] if done else UNDEFINED, done != []

    get_status, cancel = Get_status, Cancel
    get_status_all, get_status_some, get_status_any = Get_status_all, Get_status_some, Get_status_any


@lacking(UNSUPPORTED, "Pready Pready_range Pready_list Parrived")
class Prequest(Request):
    @classmethod
    def _can_hold(cls, held: Any) -> bool:
        return isinstance(held, calls.Persistent | None)

    def Start(self) -> None:
        self._it.Start()

    @classmethod
    def Startall(cls, requests: Sequence[Self]) -> None:
        for request in requests:
            request.Start()


REQUEST_NULL = Request._named("REQUEST_NULL")
