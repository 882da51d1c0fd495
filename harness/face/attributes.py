"""What a script may attach to a communicator: values under keys, and a buffer for its buffered sends."""

from collections.abc import Callable
from typing import Any

from scanwave.harness.errors import misuse
from scanwave.harness.face import constants
from scanwave.harness.face.handles import Handle
from scanwave.harness.face.memory import BUFFER_AUTOMATIC, buffer
from scanwave.harness.face.process import current
from scanwave.harness.face.requests import Request

_PREDEFINED = {
    constants.TAG_UB: 2**31 - 1,
    constants.HOST: constants.PROC_NULL,
    constants.IO: constants.ANY_SOURCE,
    constants.WTIME_IS_GLOBAL: 1,
    constants.UNIVERSE_SIZE: None,
    constants.LASTUSEDCODE: constants.ERROR_CLASSES["LASTCODE"],
    constants.APPNUM: 0,
}


class Attributes(Handle):
    @classmethod
    def Create_keyval(
        cls, copy_fn: Any = None, delete_fn: Callable[..., None] | None = None, nopython: bool = False
    ) -> int:
        keys = current().keys
        keys[keyval := len(keys) + 1] = copy_fn, delete_fn
        return keyval

    @classmethod
    def Free_keyval(cls, keyval: int) -> int:
        return constants.KEYVAL_INVALID

    def Get_attr(self, keyval: int) -> Any:
        return _PREDEFINED[keyval] if keyval in _PREDEFINED else self._attributes.get(_checked(keyval))

    def Set_attr(self, keyval: int, attrval: Any) -> None:
        self.Delete_attr(keyval)
        self._attributes[keyval] = attrval

    def Delete_attr(self, keyval: int) -> None:
        if _checked(keyval) in self._attributes:
            if delete := current().keys[keyval][1]:
                delete(self, keyval, self._attributes[keyval])
            del self._attributes[keyval]

    def Attach_buffer(self, buf: Any) -> None:
        """It is never used: a buffered send takes a copy, however long."""
        self._notes["buffer"] = buf if buf is BUFFER_AUTOMATIC or buf is None else buffer(buf)

    def Detach_buffer(self) -> Any:
        return self._notes.pop("buffer", None)

    def Flush_buffer(self) -> None:
        """Nothing waits in it."""

    def Iflush_buffer(self) -> Request:
        return Request()

    @property
    def _attributes(self) -> dict[int, Any]:
        return self._notes.setdefault("attributes", {})

    def _copied_attributes(self) -> dict[int, Any]:
        copies = {}
        for keyval, value in self._attributes.items():
            if copy := current().keys[keyval][0]:
                copies[keyval] = value if copy is True else copy(self, keyval, value)
        return {keyval: value for keyval, value in copies.items() if value is not NotImplemented}


def _checked(keyval: int) -> int:
    if keyval not in current().keys:
        raise misuse("KEYVAL", f"{keyval} is no key that Create_keyval has made")
    return keyval
