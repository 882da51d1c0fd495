"""Telling a script that only polls, which may be a deadlock, from one that gets on with something between polls."""

import gc
import operator
import sys
import zlib
from types import FrameType, FunctionType, ModuleType

import numpy as np

from scanwave.harness.errors import is_users

_MOST_OBJECTS, _MOST_BYTES = 10_000, 10**7


class Variables:
    """All that the running rank's variables lead to, at this moment."""

    def __init__(self) -> None:
        self._objects: list[object] = []
        self._checksum = size = 0
        self._is_whole = False
        seen = set()
        frame: FrameType | None = sys._getframe()
        while frame:
            if is_users(frame.f_code.co_filename):
                scopes = frame.f_locals.items(), frame.f_globals.items()
                self._objects += (value for scope in scopes for name, value in scope if name != "__builtins__")
            frame = frame.f_back
        for each in self._objects:
            self._is_whole = len(self._objects) < _MOST_OBJECTS
            if not self._is_whole:
                break
            if id(each) in seen or _is_inert(each):
                continue
            seen.add(id(each))
            if isinstance(each, np.ndarray) and (size := size + each.nbytes) < _MOST_BYTES:
                self._checksum = zlib.crc32(np.asarray(each).tobytes(), self._checksum)
            self._objects += gc.get_referents(each)

    def are_as(self, earlier: "Variables") -> bool:
        """False, too, if there are more than can be compared."""
        alike = len(self._objects) == len(earlier._objects) and self._checksum == earlier._checksum
        return alike and self._is_whole and all(map(operator.is_, self._objects, earlier._objects))


def _is_inert(value: object) -> bool:
    ours = str(type(value).__module__).startswith(("scanwave.", "mpi4py"))
    return ours or isinstance(value, ModuleType | FunctionType | type)
