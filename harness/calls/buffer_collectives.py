"""The part of `Comm` that runs collectives on numpy buffers."""

from scanwave.harness.calls import collectives
from scanwave.harness.calls.buffer_reduction import BufferReduction
from scanwave.harness.calls.buffer_shares import BufferShares, Whole, fill
from scanwave.harness.calls.operators import SUM, Operator
from scanwave.harness.calls.point_to_point import PointToPoint
from scanwave.harness.messages.buffers import Buffer, is_in_place, lend
from scanwave.harness.messages.envelopes import EXSCAN, SCAN

_OWN = range(1)


class BufferCollectives(PointToPoint):
    """The same algorithms as on objects. An operator takes two arrays and returns one. `IN_PLACE` is as in MPI."""

    def Bcast(self, buf: Buffer, root: int = 0) -> None:
        collectives.binomial_bcast(self._group, Whole(lend(buf)), self._checked_rank("root", root))

    def Gather(self, sendbuf: Buffer, recvbuf: Buffer, root: int = 0) -> None:
        root = self._checked_rank("root", root)
        shares: Whole
        if self.rank == root:
            shares = self._with_own_share(sendbuf, recvbuf)
        else:
            mine = self._shares(recvbuf).pack(_OWN) if is_in_place(sendbuf) else lend(sendbuf)
            shares = BufferShares.passing_through(mine, self._group.subtree(root))
            shares.put(_OWN, mine, shares.room(_OWN))
        collectives.binomial_gather(self._group, shares, root)
        shares.close()

    def Scatter(self, sendbuf: Buffer, recvbuf: Buffer, root: int = 0) -> None:
        root = self._checked_rank("root", root)
        if self.rank == root and is_in_place(recvbuf):
            collectives.binomial_scatter(self._group, self._shares(sendbuf), root)
            return
        mine, reach = lend(recvbuf), self._group.subtree(root)
        shares = self._shares(sendbuf) if self.rank == root else BufferShares.passing_through(mine, reach)
        collectives.binomial_scatter(self._group, shares, root)
        fill(mine, shares.pack(_OWN))

    def Allgather(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        shares = self._with_own_share(sendbuf, recvbuf)
        collectives.bruck_allgather(self._group, shares)
        shares.close()

    def Alltoall(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        outgoing, incoming = self._shares(recvbuf if is_in_place(sendbuf) else sendbuf), self._shares(recvbuf)
        outgoing.part_from(incoming)
        collectives.pairwise_alltoall(self._group, outgoing, incoming)
        incoming.close()

    def Reduce(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM, root: int = 0) -> None:
        root = self._checked_rank("root", root)
        how = BufferReduction(sendbuf, recvbuf, op, self.rank == root)
        how.store(collectives.binomial_reduce(self._group, how.operand, how, root))

    def Allreduce(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM) -> None:
        how = BufferReduction(sendbuf, recvbuf, op, True)
        how.store(collectives.recursive_doubling_allreduce(self._group, how.operand, how))

    def Scan(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM) -> None:
        how = BufferReduction(sendbuf, recvbuf, op, True)
        how.store(collectives.recursive_doubling_scan(self._group, SCAN, how.operand, how))

    def Exscan(self, sendbuf: Buffer, recvbuf: Buffer, op: Operator = SUM) -> None:
        """Rank 0's `recvbuf` is left as it was."""
        how = BufferReduction(sendbuf, recvbuf, op, self.rank > 0)
        how.store(collectives.recursive_doubling_scan(self._group, EXSCAN, how.operand, how))

    def _shares(self, buffer: Buffer) -> BufferShares:
        return BufferShares(lend(buffer, self.size), self.size, self.rank)

    def _with_own_share(self, sendbuf: Buffer, recvbuf: Buffer) -> BufferShares:
        shares = self._shares(recvbuf)
        if not is_in_place(sendbuf):
            shares.put(_OWN, lend(sendbuf), shares.room(_OWN))
        return shares
