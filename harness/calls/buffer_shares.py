"""Buffers as the `Shares` of a collective. Messages go to and from the program's own memory."""

from typing import Any, Self

import numpy as np

from scanwave.harness.messages.buffers import Selection, as_bytes, unpack_into
from scanwave.harness.messages.parcels import SWAPPED, Parcel
from scanwave.harness.sized import Sized


def fill(room: Parcel, parcel: Parcel) -> None:
    if parcel[1] != room[1] and parcel[2] <= SWAPPED:
        raise ValueError(f"the collective brought {parcel[1]} bytes for a buffer of {room[1]}")
    unpack_into(room, parcel)


class Whole:
    """A buffer that is one share."""

    in_library = True

    def __init__(self, buffer: Parcel) -> None:
        self._buffer = buffer

    @property
    def whole(self) -> Parcel:
        """All the shares, in the order of their ranks."""
        return self._buffer

    def pack(self, ranks: range) -> Parcel:
        return self._buffer

    room = pack

    def put(self, ranks: range, parcel: Parcel, room: Any) -> None:
        fill(room, parcel)

    def close(self) -> None:
        """Once all has been put."""


class BufferShares(Whole):
    """So many equal shares, of which this rank's is the `own`-th. A derived datatype's are packed until `close`."""

    def __init__(self, buffer: Parcel, count: int, own: int) -> None:
        super().__init__(buffer)
        memory, nbytes, self._order = buffer
        self._count, self._own, self._each = count, own, nbytes // count
        if type(memory) is not Selection and memory.size % count:
            raise ValueError(f"a buffer of {memory.size} items does not divide among {count} ranks")
        self._bytes: Any = memory if isinstance(memory, Sized) else as_bytes(memory)
        if type(memory) is Selection:
            self._bytes = self._bytes.copy()

    @property
    def whole(self) -> Parcel:
        return self._bytes, self._buffer[1], self._order

    @classmethod
    def passing_through(cls, own: Parcel, count: int) -> Self | Whole:
        """Room for a subtree's shares, each like this rank's own. A leaf needs no other."""
        if count == 1:
            return Whole(own)
        nbytes = own[1] * count
        return cls(
            (Sized(nbytes) if isinstance(own[0], Sized) else np.empty(nbytes, np.uint8), nbytes, own[2]), count, 0
        )

    def pack(self, ranks: range) -> Parcel:
        first, nbytes = (self._own + ranks.start) % self._count, len(ranks) * self._each
        memory: Any
        if isinstance(self._bytes, Sized):
            memory = Sized(nbytes)
        elif first + len(ranks) <= self._count:
            memory = self._bytes[first * self._each : first * self._each + nbytes]
        else:  # they go round the buffer's end
            chosen = np.arange(first, first + len(ranks)) % self._count
            memory = Selection(self._bytes.reshape(1, self._count, self._each), chosen)
        return memory, nbytes, self._order

    room = pack

    def part_from(self, other: Self) -> None:
        """Take a copy, if writing to the other would change these."""
        arrays = self._bytes, other._bytes
        if not any(isinstance(each, Sized) for each in arrays) and np.may_share_memory(*arrays):
            self._bytes = self._bytes.copy()

    def close(self) -> None:
        if type(self._buffer[0]) is Selection:
            self._buffer[0].fill(self._bytes)
