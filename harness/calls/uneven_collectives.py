"""The part of `Comm` that runs collectives whose shares differ in size."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from scanwave.harness.calls.buffer_collectives import BufferCollectives
from scanwave.harness.calls.buffer_reduction import BufferReduction
from scanwave.harness.calls.group import Group
from scanwave.harness.calls.operators import SUM, Operator
from scanwave.harness.calls.schedules import bruck_allgather
from scanwave.harness.calls.status import open_message
from scanwave.harness.messages.buffers import Buffer, is_in_place, lend, unpack_into
from scanwave.harness.messages.envelopes import ALLGATHERV, ALLTOALLV, GATHERV, REDUCE_SCATTER, SCATTERV
from scanwave.harness.messages.parcels import Parcel, frozen
from scanwave.harness.messages.pieces import Pieces
from scanwave.harness.sized import Sized

_AT_ONCE = 32  # ranks that an Alltoallv sends to before it waits, as in MPICH
_MOST_REDUCED_WHOLE = 2**16  # bytes


def trade(
    group: Group, tag: int, sends: Iterable[tuple[int, Parcel]], receives: Iterable[tuple[int, Parcel | None]]
) -> list[Any]:
    """Start all these messages, each with its other rank, and wait for all. Returns the objects that came."""
    endpoint, context, members = group.endpoint, group.context, group.members
    expected: list[Any] = [endpoint.expect((context, members[rank], tag), room) for rank, room in receives]
    posted = [endpoint.post((context, members[rank], tag), parcel, True) for rank, parcel in sends]
    for transfer in expected + posted:
        endpoint.wait(transfer)
    return [open_message((each.message.envelope, each.message.parcel), each.room, None, group) for each in expected]


class UnevenCollectives(BufferCollectives):
    """A buffer with a piece for each rank is `[array, counts, displacements, datatype]`. No empty piece is sent."""

    def Gatherv(self, sendbuf: Buffer, recvbuf: Buffer, root: int = 0) -> None:
        if self.rank != self._checked_rank("root", root):
            mine = lend(sendbuf)
            trade(self._group, GATHERV, [(root, mine)] if mine[1] else (), ())
            return
        pieces = Pieces.of(recvbuf, self.size)
        if not is_in_place(sendbuf):
            unpack_into(pieces[root], lend(sendbuf))
        trade(self._group, GATHERV, (), self._of_others(pieces))

    def Scatterv(self, sendbuf: Buffer, recvbuf: Buffer, root: int = 0) -> None:
        if self.rank != self._checked_rank("root", root):
            mine = lend(recvbuf)
            trade(self._group, SCATTERV, (), [(root, mine)] if mine[1] else ())
            return
        pieces = Pieces.of(sendbuf, self.size)
        trade(self._group, SCATTERV, self._of_others(pieces), ())
        if not is_in_place(recvbuf):
            unpack_into(lend(recvbuf), pieces[root])

    def Allgatherv(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        """By Bruck's algorithm, on the pieces laid end to end from this rank's own."""
        pieces = Pieces.of(recvbuf, self.size)
        memory, _, order = own = pieces[self.rank]
        starts = np.append(0, np.cumsum(np.roll(pieces.sizes, -self.rank)))
        packed: Any = Sized(int(starts[-1])) if isinstance(memory, Sized) else np.zeros(starts[-1], np.uint8)

        def part(ranks: range) -> Parcel:
            chosen = packed[starts[ranks.start] : starts[ranks.stop]]
            return chosen, chosen.nbytes, order

        unpack_into(part(range(1)), own if is_in_place(sendbuf) else lend(sendbuf))
        for envelope, pattern, sent, got, *_ in self._group.moves(ALLGATHERV, bruck_allgather):
            room = part(got)
            open_message(self._endpoint.exchange(envelope, part(sent), pattern, room), room, None, self._group)
        if not isinstance(packed, Sized):
            pieces.fill(np.roll(packed, pieces.sizes[: self.rank].sum()), order)

    def Alltoallv(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        outgoing = None if is_in_place(sendbuf) else Pieces.of(sendbuf, self.size)
        self._all_to_all(ALLTOALLV, outgoing, Pieces.of(recvbuf, self.size))

    def Alltoallw(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        """Each piece has its own datatype, and displacements are in bytes."""
        outgoing = None if is_in_place(sendbuf) else Pieces.of_types(sendbuf, self.size)
        self._all_to_all(ALLTOALLV, outgoing, Pieces.of_types(recvbuf, self.size))

    def Reduce_scatter_block(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM) -> None:
        whole = _operand(lend(recvbuf if is_in_place(sendbuf) else sendbuf, self.size))
        if len(whole) % self.size:
            raise ValueError(f"a buffer of {len(whole)} items does not divide among {self.size} ranks")
        self._reduce_scatter(whole, recvbuf, [len(whole) // self.size] * self.size, op)

    def Reduce_scatter(
        self, sendbuf: Buffer, recvbuf: Buffer, recvcounts: Sequence[int] | None = None, op: Operator = SUM
    ) -> None:
        """Without `recvcounts`, the ranks first tell each other the lengths of their `recvbuf`s."""
        whole = _operand(lend(recvbuf if is_in_place(sendbuf) else sendbuf))
        counts = np.zeros(self.size, np.int64) if recvcounts is None else np.asarray(recvcounts)
        if recvcounts is None:
            self.Allgather(np.int64(lend(recvbuf)[1] // whole.itemsize), counts)
        total = int(counts.sum())
        if len(counts) != self.size or (len(whole) % total if total else len(whole)) or len(whole) < total:
            raise ValueError(f"expected {self.size} counts that add up to {len(whole)}, but got {counts.tolist()}")
        self._reduce_scatter(whole, recvbuf, counts * (len(whole) // (total or 1)), op)  # a datatype may be several

    def _reduce_scatter(self, whole: Any, recvbuf: Buffer, counts: Any, op: Operator) -> None:
        """A short buffer is reduced whole on every rank. Of a long one each rank is sent all that falls to it."""
        first, count = int(np.sum(counts[: self.rank])), int(counts[self.rank])
        if (room := _operand(lend(recvbuf))).dtype != whole.dtype or len(room) < count:
            raise ValueError(f"recvbuf holds {len(room)} of {room.dtype}, but is due {count} of {whole.dtype}")
        if whole.nbytes <= _MOST_REDUCED_WHOLE:
            self.Allreduce(whole, total := whole.copy(), op)
            mine = total[first : first + count]
        else:
            shape = self.size, count
            parts: Any = Sized(shape, whole.dtype) if isinstance(whole, Sized) else np.empty(shape, whole.dtype)
            self._all_to_all(
                REDUCE_SCATTER, Pieces.of([whole, counts, None, None], self.size), Pieces.of(parts, self.size)
            )
            mine = reduce(BufferReduction(parts[0], None, op, False).combine, (parts[k] for k in range(self.size)))
            mine = mine.astype(whole.dtype)
        unpack_into(lend(recvbuf), lend(mine))

    def _all_to_all(self, tag: int, outgoing: Pieces | None, incoming: Pieces) -> None:
        """A rank trades with the nearest ranks first. With nothing `outgoing`, it is done in place."""
        rank, size = self.rank, self.size
        sends = {
            each: outgoing[each] if outgoing else frozen(incoming[each]) for each in (outgoing or incoming).filled()
        }
        if rank in sends:
            unpack_into(incoming[rank], sends.pop(rank))
        turns: dict[int, tuple[list[Any], list[Any]]] = {}
        for distance, dest in sorted(((dest - rank) % size, dest) for dest in sends):
            turns.setdefault(distance // _AT_ONCE, ([], []))[0].append((dest, sends[dest]))
        for source, room in self._of_others(incoming):
            turns.setdefault((rank - source) % size // _AT_ONCE, ([], []))[1].append((source, room))
        for turn in sorted(turns):
            trade(self._group, tag, *turns[turn])

    def _of_others(self, pieces: Pieces) -> list[tuple[int, Parcel]]:
        return [(rank, pieces[rank]) for rank in pieces.filled() if rank != self.rank]


def _operand(parcel: Parcel) -> Any:
    """The items that a buffer holds, in a row."""
    memory = parcel[0]
    return memory.reshape(-1) if isinstance(memory, np.ndarray | Sized) else memory.packed()
