"""Buffers as a `Reduction`, with no more scratch and copying than the operator needs."""

from typing import Any

import numpy as np

from scanwave.harness.calls.operators import Operator, resolve, ufunc_of
from scanwave.harness.messages.buffers import Buffer, Selection, as_bytes, is_in_place, lend, unpack_into
from scanwave.harness.messages.parcels import SWAPPED, Parcel
from scanwave.harness.sized import Sized

_LARGE = 4096  # bytes. For less, a new array is quicker than finding out where a result may go


class BufferReduction:
    """`operand` is this rank's contribution. On a rank that is `wanting` a result, `store` puts it in `recvbuf`.

    A named operator reads `sendbuf` where it lies, and on a large buffer works in `recvbuf`, if that lies apart. The
    program's own operator gets a copy, as it may change its arguments.
    """

    __slots__ = ("_home", "_mine", "_nbytes", "_order", "_recvbuf", "_room", "_ufunc", "combine", "operand")

    def __init__(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator, wanting: bool) -> None:
        mine, self._nbytes, self._order = lend(recvbuf if is_in_place(sendbuf) else sendbuf)
        self._mine = self.operand = mine = _packed(mine) if type(mine) is Selection else mine
        self._recvbuf = result = lend(recvbuf)[0] if wanting else mine
        if result.nbytes != self._nbytes or result.dtype != mine.dtype:
            raise ValueError(_mismatch(_packed(result) if type(result) is Selection else result, mine))
        self._home: Any = None  # `recvbuf` in the operand's shape, where it serves as scratch
        self._room: Any = None  # the last that was given out
        self.combine = resolve(op, mine)
        if (ufunc := ufunc_of(self.combine)) is None:
            self.operand = mine.copy()
        elif self._nbytes < _LARGE:
            self.combine = ufunc
        else:
            self._ufunc, self.combine = ufunc, self._combine_in_place
            if type(result) is np.ndarray and not np.may_share_memory(result, mine):
                self._home = result.reshape(mine.shape)

    def pack(self, value: Any) -> Parcel:
        if value is not self._mine and not isinstance(value, Sized):
            value = np.asarray(value, self._mine.dtype, "C")
        return value, value.nbytes, self._order

    def room(self) -> Parcel:
        mine = self._mine
        if self._room is None and self._home is not None:
            memory = self._home
        else:
            memory = mine if isinstance(mine, Sized) else np.empty(mine.shape, mine.dtype)
        self._room = memory, self._nbytes, self._order
        return self._room

    def unpack(self, parcel: Parcel) -> Any:
        if parcel[1] != self._nbytes and parcel[2] <= SWAPPED:
            raise ValueError(f"every rank must reduce a buffer of the same size: {self._nbytes} bytes met {parcel[1]}")
        unpack_into(self._room, parcel)
        return self._room[0]

    def copy(self, value: Any) -> Any:
        return value.copy()

    def store(self, result: Any) -> None:
        memory = self._recvbuf
        if result is None or result is self._home or isinstance(memory, Sized):
            return
        if type(memory) is Selection:
            memory.fill(as_bytes(self.pack(result)[0]))
        elif isinstance(result, Sized):
            memory[...] = 0
        elif type(result) is np.ndarray and result.shape == memory.shape:
            memory[...] = result
        else:
            memory.flat[:] = result

    def _combine_in_place(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        out = right if right is self._home or left is self._mine else left
        return self._ufunc(left, right, out=out, casting="unsafe")


def _packed(selection: Selection) -> np.ndarray:
    if selection.dtype is None:
        raise ValueError(f"the datatype {selection.name} can't be reduced, as numpy has no one type for its items")
    return np.frombuffer(selection.tobytes(), selection.dtype)


def _mismatch(result: np.ndarray, mine: np.ndarray) -> str:
    order = ": their byte orders differ" * (result.dtype.isnative != mine.dtype.isnative)
    return f"recvbuf holds {result.size} of {result.dtype}, but sendbuf {mine.size} of {mine.dtype}{order}"
