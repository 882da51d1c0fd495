"""Buffers as a `Reduction`, with no more scratch and copying than the operator needs."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy import ndarray

from scanwave.harness.calls.operators import Operator, is_mpi4pys, is_named, resolve, ufunc_of
from scanwave.harness.messages.buffers import Buffer, Selection, as_bytes, is_in_place, lend, unpack_into
from scanwave.harness.messages.parcels import SWAPPED, Parcel
from scanwave.harness.sized import Sized

_ONE_ITEM = 8  # bytes. numpy takes twice as long to combine that in place
_ARITHMETIC, _LOGIC = (np.add, np.multiply), (np.logical_and, np.logical_or, np.logical_xor)
_ORDER, _BITS = (np.maximum, np.minimum), (np.bitwise_and, np.bitwise_or, np.bitwise_xor)
_IN_MPI = {  # the operators that the standard defines for each type
    (np.dtype(code), ufunc)
    for codes, ufuncs in (
        ("bhilqBHILQ", _ARITHMETIC + _ORDER + _BITS),
        ("fd", _ARITHMETIC + _ORDER),
        ("FD", _ARITHMETIC),
        ("?", _LOGIC),
    )
    for code in codes
    for ufunc in ufuncs
}


class BufferReduction:
    """`operand` is this rank's contribution. On a rank that is `wanting` a result, `store` sees it into `recvbuf`.

    A named operator reads `sendbuf` where it lies, and writes straight to `recvbuf`. The program's own operator gets a
    copy, as it may change its arguments.
    """

    __slots__ = ("_combine", "_mine", "_nbytes", "_op", "_order", "_recvbuf", "_room", "_ufunc", "home", "operand")

    def __init__(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator, wanting: bool) -> None:
        mine, self._nbytes, self._order = lend(recvbuf if is_in_place(sendbuf) else sendbuf)
        self._mine = mine = mine.packed() if type(mine) is Selection else mine
        self._recvbuf = result = lend(recvbuf)[0] if wanting else mine
        if result.nbytes != self._nbytes or result.dtype != mine.dtype:
            raise ValueError(_mismatch(result.packed() if type(result) is Selection else result, mine))
        self.home: Any = None  # `recvbuf`, in the operand's shape
        self._op, self._ufunc = op, ufunc_of(op) if type(mine) is ndarray else None
        if self._ufunc is None:
            self._combine, self.operand = resolve(op, mine), mine.copy()
            return
        self.operand = mine
        if wanting and type(result) is ndarray:
            self.home = result if result.shape == mine.shape else result.reshape(mine.shape)

    @property
    def in_library(self) -> np.ufunc | None:
        ufunc = self._ufunc or ufunc_of(self._op)
        return ufunc if (self._mine.dtype, ufunc) in _IN_MPI else None

    def pack(self, value: Any) -> Parcel:
        if value is not self._mine and not isinstance(value, Sized):
            value = np.asarray(value, self._mine.dtype, "C")
        return value, value.nbytes, self._order

    def room(self) -> Parcel:
        mine = self._mine
        self._room = np.empty(mine.shape, mine.dtype) if type(mine) is ndarray else mine, self._nbytes, self._order
        return self._room

    def unpack(self, parcel: Parcel) -> Any:
        if parcel[1] != self._nbytes and parcel[2] <= SWAPPED:
            raise ValueError(f"every rank must reduce a buffer of the same size: {self._nbytes} bytes met {parcel[1]}")
        if parcel[0] is not self._room[0]:
            unpack_into(self._room, parcel)
        return self._room[0]

    def combine(self, left: Any, right: Any) -> Any:
        if self._ufunc is None:
            return self._by_function(left, right)
        return self._ufunc(left, right, out=self.home) if self._nbytes > _ONE_ITEM else self._ufunc(left, right)

    def combine_aside(self, left: Any, right: Any) -> Any:
        return self._by_function(left.copy(), right) if self._ufunc is None else self._ufunc(left, right)

    def copy(self, value: Any) -> Any:
        return value.copy()

    def likeness(self, value: Any) -> Hashable:
        operator = self._ufunc or self._combine
        return (operator, value.shape, value.dtype) if self._ufunc or is_named(operator) else None

    def store(self, result: Any) -> None:
        memory = self._recvbuf
        if result is self.home or result is None or isinstance(memory, Sized):
            return
        if isinstance(result, Sized):
            result = np.zeros(self._mine.shape, self._mine.dtype)
        if self.home is not None:
            self.home[...] = result
        elif type(memory) is Selection:
            memory.fill(as_bytes(self.pack(result)[0]))
        else:
            memory.reshape(-1)[:] = np.reshape(result, -1)

    def _by_function(self, left: Any, right: Any) -> Any:
        """One from `MPI.Op.Create` leaves its result in its second argument."""
        if (result := self._combine(left, right)) is not None:
            return result
        if not is_mpi4pys(self._combine):
            raise ValueError("the operator returned None: it must return the combined array")
        return right


def _mismatch(result: np.ndarray, mine: np.ndarray) -> str:
    order = ": their byte orders differ" * (result.dtype.isnative != mine.dtype.isnative)
    return f"recvbuf holds {result.size} of {result.dtype}, but sendbuf {mine.size} of {mine.dtype}{order}"
