"""`MPI.buffer`, the addresses of buffers, and the marks that stand in for one."""

import ctypes
from typing import Any, Self

import numpy as np

from scanwave.harness.messages.buffers import address_of, as_bytes, lend


class buffer(np.ndarray):
    """Bytes. It is an array, as a class written in Python can't otherwise lend its memory."""

    format = "B"
    obj = property(lambda self: self.base)

    def __new__(cls, obj: Any = b"") -> Self:
        return as_bytes(lend(obj)[0]).view(cls)

    @classmethod
    def frombuffer(cls, obj: Any, readonly: bool = False) -> Self:
        return cls(obj).toreadonly() if readonly else cls(obj)

    @classmethod
    def fromaddress(cls, address: int, nbytes: int, readonly: bool = False) -> Self:
        return cls.frombuffer((ctypes.c_uint8 * nbytes).from_address(address), readonly)

    @classmethod
    def allocate(cls, nbytes: int, clear: bool = False) -> Self:
        return np.zeros(nbytes, np.uint8).view(cls)

    @property
    def address(self) -> int:
        return address_of(self) if self.size else 0

    @property
    def readonly(self) -> bool:
        return not self.flags.writeable

    def toreadonly(self) -> Self:
        twin = self.view()
        twin.flags.writeable = False
        return twin

    def cast(self, format: Any, shape: Any = None) -> memoryview:
        return self.data.cast(format) if shape is None else self.data.cast(format, shape)

    def tobytes(self, order: Any = None) -> bytes:
        return super().tobytes()

    def release(self) -> None:
        """Its memory goes with the last array that uses it."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return item if isinstance(item, np.ndarray) else item.item()

    def __setitem__(self, index: Any, value: Any) -> None:
        """A slice takes another buffer's bytes, whatever its type."""
        is_copy = isinstance(index, slice) and self.dtype == np.uint8 and not isinstance(value, int | np.integer)
        super().__setitem__(index, as_bytes(lend(value)[0]) if is_copy else value)

    def __bool__(self) -> bool:
        return self.size > 0


class _Mark:
    name: str

    def __repr__(self) -> str:
        return self.name

    __reduce__ = __repr__


class InPlaceType(_Mark):
    name = "IN_PLACE"


class BottomType(_Mark):
    name = "BOTTOM"


class BufferAutomaticType(_Mark):
    name = "BUFFER_AUTOMATIC"


IN_PLACE, BOTTOM, BUFFER_AUTOMATIC = InPlaceType(), BottomType(), BufferAutomaticType()


def Alloc_mem(size: int, info: Any = None) -> buffer:
    return buffer.allocate(size)


def Free_mem(mem: buffer) -> None:
    mem.release()


def Get_address(location: Any) -> int:
    if location is BOTTOM or location is None:
        return 0
    return location.address if isinstance(location, buffer) else address_of(location)


def Aint_add(base: int, disp: int) -> int:
    return base + disp


def Aint_diff(addr1: int, addr2: int) -> int:
    return addr1 - addr2
