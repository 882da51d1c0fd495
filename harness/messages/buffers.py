"""The memory that a capitalised call was given, as a parcel that is lent: nothing is copied."""

from collections.abc import Sequence
from operator import index
from typing import Any
from zlib import crc32

import numpy as np
from numpy import ndarray
from numpy.lib.array_utils import byte_bounds

from scanwave.harness.errors import misuse
from scanwave.harness.messages.constants import IN_PLACE
from scanwave.harness.messages.datatypes import layout_of
from scanwave.harness.messages.layouts import Layout
from scanwave.harness.messages.loans import borrowed
from scanwave.harness.messages.parcels import RAW, SWAPPED, Parcel
from scanwave.harness.sized import Sized

Buffer = Any  # a numpy array, anything else with the buffer protocol, or mpi4py's [buffer, count, datatype]

_ORDINARY = frozenset(map(np.dtype, "?bhilqBHILQefdgFDG"))


class Selection:
    """Bytes that don't lie in one piece: the `chosen` cells of each item. `items` is by item, cell and byte."""

    __slots__ = ("_chosen", "_items", "dtype", "name", "nbytes")

    def __init__(self, items: np.ndarray, chosen: np.ndarray, dtype: np.dtype | None = None, name: str = "") -> None:
        self._items, self._chosen = items, chosen
        self.dtype, self.name = dtype, name  # of the packed bytes, if they are of one type, and of their datatype
        self.nbytes = len(items) * len(chosen) * items.shape[2]

    def tobytes(self) -> bytes:
        return self._items[:, self._chosen].tobytes()

    def checksum(self) -> int:
        return crc32(np.ascontiguousarray(self._items[:, self._chosen]).data)

    def packed(self) -> np.ndarray:
        if self.dtype is None:
            raise ValueError(f"the datatype {self.name} can't be reduced, as numpy has no one type for its items")
        return np.frombuffer(self.tobytes(), self.dtype)

    def fill(self, data: np.ndarray) -> None:
        """The bytes may be too few for all of it."""
        if len(data) < self.nbytes:
            data = np.append(data, np.frombuffer(self.tobytes(), np.uint8)[len(data) :])
        self._items[:, self._chosen] = data.reshape(len(self._items), len(self._chosen), self._items.shape[2])


class Elastic:
    """A receive's buffer that becomes the message, of any length up to `limit`."""

    __slots__ = ("data", "limit")

    def __init__(self, limit: int = 2**63) -> None:
        self.data: Any = b""
        self.limit = limit


def lend(buffer: Buffer, shares: int = 1) -> Parcel:
    """Its data is a C-contiguous array, a `Selection` or a `Sized`.

    Where a buffer has a share for each rank, mpi4py's count is that of one share.
    """
    if type(buffer) is ndarray and buffer.dtype in _ORDINARY and buffer.flags.c_contiguous:
        return buffer, buffer.nbytes, RAW
    if isinstance(buffer, list | tuple) and buffer:
        return _as_specified(buffer, shares)
    if type(buffer) is Elastic:
        return buffer, buffer.limit, RAW
    array = _as_array(buffer)
    return array, array.nbytes, SWAPPED if _is_swapped(array.dtype) else RAW


def item_layout(buffer: Buffer) -> Layout:
    """Of the datatype that is given with it, or else of its array's."""
    memory, *details = buffer if isinstance(buffer, list | tuple) and buffer else [buffer]
    return typed_memory(memory, details)[1]


def address_of(buffer: Buffer) -> int:
    """Of its first item. It need not be contiguous."""
    return (buffer if isinstance(buffer, ndarray) else _as_array(buffer)).__array_interface__["data"][0]


def is_in_place(buffer: Buffer) -> bool:
    """mpi4py takes None for `IN_PLACE`, and lets a count and a datatype follow it."""
    if type(buffer) is np.ndarray:
        return False
    first = buffer[0] if isinstance(buffer, list | tuple) and buffer else buffer
    return buffer is None or first is IN_PLACE or type(first).__name__ == "InPlaceType"  # the last is mpi4py's


def unpack_into(room: Parcel, parcel: Parcel) -> None:
    """Copy a parcel to the start of a lent buffer, which may be longer, unless the back end has put it there."""
    (memory, space, order), (data, nbytes, form) = room, parcel
    if data is memory:
        return
    if type(data) is bytes and form == order and 0 < nbytes <= space and type(memory) is ndarray:
        (memory if memory.dtype in _ORDINARY else as_bytes(memory)).data.cast("B")[:nbytes] = data
        return
    if form > SWAPPED:
        raise TypeError("this message was sent as an object: receive it with the lower-case form, such as recv")
    if nbytes > space:
        raise misuse("TRUNCATE", f"a message of {nbytes} bytes does not fit a buffer of {space}")
    if type(memory) is Elastic:
        memory.data = data
        return
    if not nbytes or isinstance(memory, Sized):
        return
    if form != order and not isinstance(data, Sized):
        raise ValueError(
            f"the {'sent' if form == SWAPPED else 'receiving'} buffer is not in this computer's byte order, and the "
            "other is: convert it with astype(dtype.newbyteorder('=')), or give both as [array, 'B'] to copy bytes"
        )
    if type(memory) is Selection:
        memory.fill(as_bytes(data)[:nbytes])
    else:
        as_bytes(memory)[:nbytes] = as_bytes(data)[:nbytes]


def as_bytes(data: Any) -> np.ndarray:
    """A buffer parcel's data: a view, if it lies in one piece. A `Sized` reads as zeros."""
    if type(data) is np.ndarray:
        return data.reshape(-1).view(np.uint8)
    if isinstance(data, Sized):
        return np.zeros(data.nbytes, np.uint8)
    return np.frombuffer(data.tobytes() if type(data) is Selection else data, np.uint8)


def checksum(data: Any) -> int:
    return data.checksum() if type(data) is Selection else crc32(as_bytes(data).data)


def _as_array(buffer: Buffer) -> Any:
    if isinstance(buffer, np.ndarray):
        if buffer.dtype.hasobject:
            raise TypeError("an array of Python objects is no buffer: use the lower-case form, such as send")
        if not (buffer.flags.c_contiguous or buffer.flags.f_contiguous):
            raise ValueError("a buffer must be contiguous: see numpy.ascontiguousarray")
        return np.asarray(buffer if buffer.flags.c_contiguous else buffer.T)
    if isinstance(buffer, Sized):
        return buffer
    if type(buffer).__name__ == "BottomType":
        raise misuse(
            "UNSUPPORTED_OPERATION", "MPI.BOTTOM is not supported: give the array, and displacements from its start"
        )
    try:
        return _as_array(np.asarray(memoryview(buffer)))
    except TypeError:
        if (array := borrowed(buffer)) is not None:
            return _as_array(array)
        raise TypeError(f"expected a buffer, such as a numpy array, not {type(buffer).__name__}") from None


def _as_specified(specification: Sequence[Any], shares: int) -> Parcel:
    """After the memory may come a count, a displacement or the pair of them, and then a datatype."""
    memory, *details = specification
    array, layout = typed_memory(memory, details)
    if len(details) == 1 and isinstance(details[0], tuple | list):
        details = list(details[0])
    if len(details) > 2:
        raise ValueError("a buffer is given as [array, count or (count, displacement), datatype]")
    count, first = [*details, None, None][:2]
    first = first or 0
    count = whole_items(array, layout, first, shares) if count is None else count * shares
    return items_of(array, layout, index(first) * layout.extent, index(count))


def typed_memory(memory: Any, details: list[Any]) -> tuple[Any, Layout]:
    """Takes the datatype off the end of the details, if there is one."""
    array = _as_array(bytearray() if memory is None else memory)
    typed = details and not isinstance(details[-1], int | np.integer | tuple | list | range | ndarray)
    datatype = details.pop() if typed else None
    return array, layout_of(array.dtype if datatype is None else datatype)


def items_of(array: Any, layout: Layout, start: int, count: int) -> Parcel:
    """So many, from this byte on."""
    element = _element(array.dtype, layout)
    order = SWAPPED if _is_swapped(array.dtype if element is None else element) else RAW
    return _select(array, layout, start, count, element), count * layout.size, order


def whole_items(array: np.ndarray, layout: Layout, first: int, shares: int) -> int:
    if layout.extent <= 0 or array.nbytes % layout.extent:
        raise ValueError(f"give a count: a buffer of {array.nbytes} bytes is no whole number of {layout.name}")
    count = array.nbytes // layout.extent - first
    if count % shares:
        raise ValueError(f"a buffer of {count} items does not divide among {shares} ranks")
    return count


def _element(given: np.dtype, layout: Layout) -> np.dtype | None:
    """The type in which the selected bytes are reduced. Records that they make up whole keep their fields."""
    if given.names and (layout.element is None or layout.element.names):
        packed = np.dtype([(name, given[name]) for name in given.names])
        if (given.itemsize, packed.itemsize) == (layout.extent, layout.size):
            return packed
    if layout.element is None or _is_swapped(layout.element) or not _is_swapped(given):
        return layout.element
    return layout.element.newbyteorder("S")


def _is_swapped(dtype: np.dtype) -> bool:
    """numpy's `isnative` overlooks fields that are arrays."""
    return (
        any(_is_swapped(dtype.base[name]) for name in dtype.base.names) if dtype.base.names else not dtype.base.isnative
    )


def _select(array: Any, layout: Layout, start: int, count: int, element: np.dtype | None) -> Any:
    nbytes, extent = count * layout.size, layout.extent or 1
    if start < 0 or count < 0 or (layout.solid and nbytes and start + nbytes > array.nbytes):
        raise ValueError(f"{count} items from item {start // extent} do not fit a buffer of {array.nbytes // extent}")
    if layout.solid and element is not None:
        if nbytes == array.nbytes and element == array.dtype:
            return array
        return array.reshape(-1).view(np.uint8)[start : start + nbytes].view(element)
    if isinstance(array, Sized):
        return Sized(nbytes) if element is None else Sized(nbytes // element.itemsize, element)
    low, cell, cells, chosen = layout.cells
    whole = array  # as in C, a view may only mark where the items begin
    while isinstance(whole.base, np.ndarray) and whole.base.flags.forc:
        whole = whole.base
    offset = byte_bounds(array)[0] - byte_bounds(whole)[0] + start + low if nbytes else 0
    try:
        shape, memory = (count if nbytes else 0, cells, cell), as_bytes(_as_array(whole))
        items = np.ndarray(shape, np.uint8, memory, offset, (layout.extent, cell, 1))
    except (TypeError, ValueError):
        raise ValueError(f"{count} of {layout.name} reach outside a buffer of {array.nbytes} bytes") from None
    return Selection(items, chosen, element, layout.name)
