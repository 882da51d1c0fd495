"""The part of `Comm` that runs collectives on numpy buffers."""

from scanwave.harness.calls import collectives
from scanwave.harness.calls.buffer_reduction import BufferReduction
from scanwave.harness.calls.buffer_shares import BufferShares, Whole, fill
from scanwave.harness.calls.operators import SUM, Operator
from scanwave.harness.calls.point_to_point import PointToPoint
from scanwave.harness.calls.schedules import subtree
from scanwave.harness.messages.buffers import Buffer, is_in_place, lend
from scanwave.harness.messages.envelopes import (
    ALLGATHER,
    ALLREDUCE,
    ALLTOALL,
    BCAST,
    EXSCAN,
    GATHER,
    REDUCE,
    SCAN,
    SCATTER,
)

_OWN = range(1)


class BufferCollectives(PointToPoint):
    """The same algorithms as on objects. An operator takes two arrays and returns one. `IN_PLACE` is as in MPI."""

    def Bcast(self, buf: Buffer, root: int = 0) -> None:
        whole = Whole(lend(buf))
        collectives.pass_shares(self._group, BCAST, whole, whole, self._checked_rank("root", root))

    def Gather(self, sendbuf: Buffer, recvbuf: Buffer, root: int = 0) -> None:
        root = self._checked_rank("root", root)
        shares: Whole
        if self.rank == root:
            shares = self._with_own_share(sendbuf, recvbuf)
        else:
            mine = self._shares(recvbuf).pack(_OWN) if is_in_place(sendbuf) else lend(sendbuf)
            shares = BufferShares.passing_through(mine, subtree(self.rank, self.size, root))
            shares.put(_OWN, mine, shares.room(_OWN))
        collectives.pass_shares(self._group, GATHER, shares, shares, root)
        shares.close()

    def Scatter(self, sendbuf: Buffer, recvbuf: Buffer, root: int = 0) -> None:
        root = self._checked_rank("root", root)
        if self.rank == root and is_in_place(recvbuf):
            every = self._shares(sendbuf)
            collectives.pass_shares(self._group, SCATTER, every, every, root)
            return
        mine, reach = lend(recvbuf), subtree(self.rank, self.size, root)
        shares = self._shares(sendbuf) if self.rank == root else BufferShares.passing_through(mine, reach)
        collectives.pass_shares(self._group, SCATTER, shares, shares, root)
        fill(mine, shares.pack(_OWN))

    def Allgather(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        shares = self._with_own_share(sendbuf, recvbuf)
        collectives.pass_shares(self._group, ALLGATHER, shares, shares)
        shares.close()

    def Alltoall(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        outgoing, incoming = self._shares(recvbuf if is_in_place(sendbuf) else sendbuf), self._shares(recvbuf)
        outgoing.part_from(incoming)
        collectives.pass_shares(self._group, ALLTOALL, outgoing, incoming)
        incoming.close()

    def Reduce(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM, root: int = 0) -> None:
        root = self._checked_rank("root", root)
        how = BufferReduction(sendbuf, recvbuf, op, self.rank == root)
        how.store(collectives.reduce(self._group, REDUCE, how.operand, how, root))

    def Allreduce(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM) -> None:
        how = BufferReduction(sendbuf, recvbuf, op, True)
        how.store(collectives.reduce(self._group, ALLREDUCE, how.operand, how))

    def Scan(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM) -> None:
        how = BufferReduction(sendbuf, recvbuf, op, True)
        how.store(collectives.reduce(self._group, SCAN, how.operand, how))

    def Exscan(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM) -> None:
        """Rank 0's `recvbuf` is left as it was."""
        how = BufferReduction(sendbuf, recvbuf, op, self.rank > 0)
        how.store(collectives.reduce(self._group, EXSCAN, how.operand, how))

    def _shares(self, buffer: Buffer) -> BufferShares:
        return BufferShares(lend(buffer, self.size), self.size, self.rank)

    def _with_own_share(self, sendbuf: Buffer, recvbuf: Buffer) -> BufferShares:
        shares = self._shares(recvbuf)
        if not is_in_place(sendbuf):
            shares.put(_OWN, lend(sendbuf), shares.room(_OWN))
        return shares
