"""What a message carries.

A parcel is `(data, nbytes, form)`. `nbytes` is the size that is counted and priced, which need not be the data's. The
data may be the sender's own memory, lent for the length of a call. An endpoint that keeps it for longer takes a
`frozen` copy, so ranks can't share memory through a message.
"""

import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np

from scanwave.harness.messages.constants import Constant
from scanwave.harness.shipping import ship
from scanwave.harness.sized import Sized, sized_bytes_within

# The forms. A buffer, in this computer's byte order or in the other; an object's pickle; an immutable object itself;
# and a pickle with its large arrays beside it.
RAW, SWAPPED, PICKLED, PLAIN, BULKY = range(5)

Parcel = tuple[Any, int, int]

EMPTY: Parcel = (b"", 0, RAW)
_OTHER_NUMBERS = (np.number, np.bool_, bool, complex)
_LEAST_BULK = 2**16  # bytes. A smaller array is copied in less time than a message of its own would take


class Bulk:
    """A large array's memory. Once it has travelled it is nobody else's, so the receiver need not copy it."""

    def __init__(self, memory: Any, spare: bool = False) -> None:
        self._memory, self._spare = memory, spare

    def __reduce__(self) -> Any:
        return Bulk, (pickle.PickleBuffer(self._memory), True)

    def take(self) -> Any:
        spare, self._spare = self._spare, False
        return self._memory if spare else np.frombuffer(self._memory, np.uint8).copy()


def pack(obj: Any, lending: bool = False) -> Parcel:
    """An int or a float counts as 8 bytes, a buffer or other number as its own bytes, and all else as its pickle.

    `lending` leaves large arrays where they are.
    """
    kind = type(obj)
    if (kind is int and obj.bit_length() < 64) or kind is float or kind is Constant:
        return obj, 8, PLAIN
    if kind is bytes:
        return obj, len(obj), PLAIN
    if isinstance(obj, Sized):
        return obj, obj.nbytes, PLAIN
    if isinstance(obj, _OTHER_NUMBERS):
        return obj, np.asarray(obj).nbytes, PLAIN
    data, bulk = _pickle(obj, lending)
    if isinstance(obj, np.ndarray) and not obj.dtype.hasobject:
        nbytes = obj.nbytes
    elif kind is bytearray:
        nbytes = len(obj)
    else:
        nbytes = (_whole_length(obj) if bulk else len(data)) + sized_bytes_within(obj, data)
    return ((data, bulk), nbytes, BULKY) if bulk else (data, nbytes, PICKLED)


def unpack(parcel: Parcel) -> Any:
    data, _, form = parcel
    if form == PLAIN:
        return data
    if form == PICKLED:
        return pickle.loads(data)
    if form == BULKY:
        return pickle.loads(data[0], buffers=map(Bulk.take, data[1]))
    raise TypeError("this message was sent as a buffer: receive it with the capitalised form, such as Recv")


def frozen(parcel: Parcel) -> Parcel:
    """One that borrows nothing."""
    data, nbytes, form = parcel
    if form <= SWAPPED and type(data) is not bytes and not isinstance(data, Sized):
        return data.tobytes(), nbytes, form
    if form == BULKY:
        return (data[0], [Bulk(each.take(), spare=True) for each in data[1]]), nbytes, form
    return parcel


def bundle(parcels: Sequence[Parcel]) -> Parcel:
    """Several objects' parcels as one, which counts as their sum."""
    return tuple(parcels), sum(parcel[1] for parcel in parcels), PLAIN


def _pickle(obj: Any, lending: bool) -> tuple[bytes, list[Bulk]]:
    bulk: list[Bulk] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        small = len(memory := buffer.raw()) < _LEAST_BULK
        if not small:
            bulk.append(Bulk(memory))
        return small

    try:
        return pickle.dumps(obj, 5, buffer_callback=stays_inside if lending else None), bulk
    except (pickle.PicklingError, AttributeError):  # such as a class of the script that started the ranks
        return ship(obj, to_a_rank=True), []


class _Tally:
    length = 0

    def write(self, piece: Any) -> None:
        self.length += memoryview(piece).nbytes


def _whole_length(obj: Any) -> int:
    """Of its pickle with the large arrays inside. A pickler hands those to its file without copying them."""
    tally = _Tally()
    pickle.dump(obj, tally, 5)
    return tally.length
