"""How parcels travel in MPI's own messages.

A buffer goes as it is, with nothing around it. An object goes as its pickle, and its large arrays follow on their own.
The envelope and the form are in MPI's tag, so that MPI can do the matching. A tag or a context that is too large for
that is replaced by an alias, and a label follows that says what the alias stands for.
"""

import pickle
from collections.abc import Callable, Iterator
from math import inf
from struct import Struct
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.MPI import BYTE

from scanwave.harness.messages.buffers import Selection
from scanwave.harness.messages.envelopes import ANY, DATAGRAM, Envelope
from scanwave.harness.messages.parcels import PICKLED, PLAIN, Parcel
from scanwave.harness.sized import Sized

FORMS = 4  # MPI's tag is `FORMS * code + form`, in which every object counts as PICKLED
MOST_BYTES = 2**31 - 1 if MPI.Get_version() < (4, 0) else inf  # before MPI 4, a count is a C int
_MOST_REMEMBERED = 4096
_IN_ONE_PIECE = (np.ndarray, bytes)
WORD = 8  # the bytes of an int, which travels bare: a parcel's pickle is always longer
to_word, from_word = Struct("q").pack, Struct("q").unpack


class Lane:
    """A communicator, and another for the labels and arrays that follow its messages, under the same tags.

    The lower half of the codes is `context << tag_bits | tag - DATAGRAM`, and the upper half is for aliases.
    """

    def __init__(self, mpi: MPI.Intracomm, many_contexts: bool) -> None:
        self.main, self.following = mpi.Dup(), mpi.Dup()
        bits = ((MPI.COMM_WORLD.Get_attr(MPI.TAG_UB) or 32767) + 1).bit_length() - 1 - FORMS.bit_length()
        self._first_alias, self._tag_bits = 1 << bits, bits // 2 + 1 if many_contexts else bits
        self._aliases = 0
        self.isend, self.improbe = self.main.Isend, self.main.Improbe
        self.envelopes = _Envelopes(self)

    def tag_for(self, context: int, tag: int) -> int | None:
        code = context << self._tag_bits | tag - DATAGRAM
        return FORMS * code if tag - DATAGRAM < 1 << self._tag_bits and code < self._first_alias else None

    def new_alias(self) -> int:
        self._aliases += 1
        return FORMS * (self._first_alias + self._aliases % self._first_alias)

    def decode(self, code: int) -> tuple[int, int] | None:
        """The context and the tag, unless it is an alias."""
        context, tag = divmod(code, 1 << self._tag_bits)
        return (context, tag + DATAGRAM) if code < self._first_alias else None

    def take(self, found: MPI.Message, nbytes: int, source: int, mpi_tag: int, room: Parcel | None) -> Parcel:
        """Receive a message that a probe found: straight into the room, if it belongs there."""
        form = mpi_tag % FORMS
        if form != PICKLED:
            fits = room is not None and type(room[0]) is np.ndarray and nbytes <= room[1] and form == room[2]
            memory = room[0] if fits else np.empty(nbytes, np.uint8)  # type: ignore[index]
            if nbytes <= MOST_BYTES:
                found.Recv((memory, nbytes, BYTE))
            else:
                _hugely(found.Recv, memory, nbytes)
            return memory, nbytes, form
        data = _received(found, nbytes)
        if nbytes == WORD:
            return from_word(data)[0], WORD, PLAIN
        return pickle.loads(data, buffers=self._arrays(source, mpi_tag))

    def _arrays(self, source: int, mpi_tag: int) -> Iterator[np.ndarray]:
        status = MPI.Status()
        while True:
            yield _received(self.following.Mprobe(source, mpi_tag, status), size_of(status))


class _Envelopes(dict[tuple[int, int], Envelope]):
    """By MPI's source and tag. Ask only once for each message, as that takes its label if it has one."""

    def __init__(self, lane: Lane) -> None:
        self._lane = lane

    def __missing__(self, key: tuple[int, int]) -> Envelope:
        known = self._lane.decode(key[1] // FORMS)
        context, tag = known or self._lane.following.recv(None, *key)
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        if known:
            self[key] = context, key[0], tag
        return context, key[0], tag


Route = tuple[Lane, int, int | None]  # the lane, and MPI's rank and tag; no tag if it needs an alias, or stays here


class Routes(dict[Envelope, Route]):
    """The way of each envelope or pattern.

    The program's messages among all ranks have a lane to themselves, in which MPI's wildcards mean what ours do.
    """

    def __init__(self, mpi: MPI.Intracomm) -> None:
        self._rank = mpi.rank
        self.world, self.rest = Lane(mpi, many_contexts=False), Lane(mpi, many_contexts=True)

    def __missing__(self, envelope: Envelope) -> Route:
        context, rank, tag = envelope
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        lane = self.world if context == 0 and tag >= ANY else self.rest
        mpi_tag = None if rank == self._rank else MPI.ANY_TAG if tag == ANY else lane.tag_for(context, tag)
        route = self[envelope] = lane, MPI.ANY_SOURCE if rank == ANY else rank, mpi_tag
        return route

    def start(self, envelope: Envelope, parcel: Parcel, synchronous: bool = False) -> list[MPI.Request]:
        """Start to send. The parcel's memory is in use until all the requests are complete."""
        (lane, dest, tag), (data, nbytes, form) = self[envelope], parcel
        begin = lane.main.Issend if synchronous else lane.isend
        if tag is not None and form < PICKLED and nbytes <= MOST_BYTES and type(data) in _IN_ONE_PIECE:
            return [begin((data, BYTE), dest, tag + form)]
        data, arrays = _laid_out(parcel)
        requests, form = [], min(form, PICKLED)
        if tag is None:
            tag = lane.new_alias()
            requests.append(lane.following.isend(envelope[::2], dest, tag + form))
        requests.append(transfer(begin, data, dest, tag + form))
        return requests + [transfer(lane.following.Isend, each, dest, tag + form) for each in arrays]

    def free(self) -> None:
        for lane in (self.world, self.rest):
            lane.main.Free()
            lane.following.Free()


def size_of(status: MPI.Status) -> int:
    count = status.count
    return count if count >= 0 else status.Get_elements(BYTE)


def transfer(call: Callable[..., Any], memory: Any, *args: int) -> Any:
    """Make one of MPI's calls on all the bytes of some memory."""
    nbytes = memory.nbytes if type(memory) is np.ndarray else len(memory)
    return call((memory, BYTE), *args) if nbytes <= MOST_BYTES else _hugely(call, memory, nbytes, *args)


def _hugely(call: Callable[..., Any], memory: Any, nbytes: int, *args: int) -> Any:
    """The bytes as one item, of a datatype whose blocks can each be counted."""
    starts = range(0, nbytes, int(MOST_BYTES))
    datatype = BYTE.Create_hindexed([min(starts.step, nbytes - start) for start in starts], list(starts)).Commit()
    try:
        return call((memory, 1, datatype), *args)
    finally:
        datatype.Free()


def _received(found: MPI.Message, nbytes: int) -> Any:
    memory = np.empty(nbytes, np.uint8)
    transfer(found.Recv, memory)
    return memory


def _laid_out(parcel: Parcel) -> tuple[Any, list[memoryview]]:
    """The message, and the arrays that follow it. A `Sized` travels at its full size, alone or inside an object."""
    data, nbytes, form = parcel
    if type(data) is int:
        return to_word(data), []
    if form < PICKLED:
        return bytearray(nbytes) if isinstance(data, Sized) else data.tobytes() if type(data) is Selection else data, []
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(parcel, 5, buffer_callback=buffers.append)
    arrays = [buffer.raw() for buffer in buffers]
    return pickled.ljust(nbytes - sum(map(len, arrays)), b"\0"), arrays
