"""Run on two ranks by test_datatypes.py. Where MPI's own Pack and Unpack can give the right bytes, they do."""

import random

import numpy as np
import pytest
from mpi4py import MPI

from scanwave.harness import IN_PLACE, MAX, MAXLOC, MINLOC, Sized, Status

BASES = [MPI.BYTE, MPI.SHORT, MPI.INT, MPI.DOUBLE, MPI.C_DOUBLE_COMPLEX, MPI.SHORT_INT, MPI.DOUBLE_INT, MPI.TWOINT]


def random_type(rng, depth):
    """No byte is selected twice, so it can also be received into."""
    if not depth:
        return rng.choice(BASES)
    base, count = random_type(rng, depth - 1), rng.randint(1, 3)
    lengths = [rng.randint(0 if k else 1, 2) for k in range(count)]
    places, extent = [3 * k for k in rng.sample(range(4), count)], base.extent
    sizes = [rng.randint(1, 3) for _ in range(count)]
    starts = [rng.randrange(size) for size in sizes]
    parts = [rng.randint(1, size - start) for size, start in zip(sizes, starts, strict=True)]
    makers = [
        base.Dup,
        lambda: base.Create_contiguous(count),
        lambda: base.Create_vector(count, 2, 3),
        lambda: base.Create_vector(count, 1, -2),
        lambda: base.Create_hvector(count, 1, extent + 16),
        lambda: base.Create_indexed(lengths, places),
        lambda: base.Create_hindexed(lengths, [place * extent for place in places]),
        lambda: base.Create_indexed_block(2, places),
        lambda: base.Create_hindexed_block(1, [place * extent for place in places]),
        lambda: base.Create_resized(base.lb, extent + 16),
        lambda: MPI.Datatype.Create_struct([3, 1], [base.ub + 16, 0], [MPI.CHAR, base]),
        lambda: base.Create_subarray(sizes, parts, starts, rng.choice([MPI.ORDER_C, MPI.ORDER_F])),
    ]
    return rng.choice(makers[: None if base.lb == 0 else -1])()


def any_datatype_selects_what_mpi_does(comm):
    other = 1 - comm.rank
    for seed in range(200):
        rng = random.Random(seed)
        datatype, count = random_type(rng, rng.randrange(4)), rng.randint(1, 3)
        if not datatype.is_predefined:
            datatype.Commit()
        margin = abs(datatype.true_lb) + 16
        length = 2 * margin + datatype.true_extent + 3 * datatype.extent
        memories = [np.random.default_rng([seed, k]).integers(0, 256, length, np.uint8) for k in (comm.rank, other, 2)]
        (mine, theirs, into), packed = (memory[margin:] for memory in memories), np.zeros(count * datatype.size, "B")
        expected = memories[2].copy()
        items = count * datatype.extent
        datatype.Pack(theirs[:items], packed, 0, MPI.COMM_SELF)
        datatype.Unpack(packed, 0, expected[margin:][:items], MPI.COMM_SELF)

        plain, status = np.zeros_like(packed), Status()
        comm.Sendrecv([mine, count, datatype], other, recvbuf=plain, status=status)
        request = comm.Irecv([into, 3, datatype], other)
        comm.Send([mine, count, datatype], other)
        if not datatype.is_predefined:
            assert status.Get_count(datatype) == count
            datatype.Free()
        request.Wait()
        assert (plain == packed).all() and (memories[2] == expected).all(), seed


def a_column_crosses(comm):
    grid = np.full((3, 3), comm.rank + 1.0)
    last, first = (MPI.DOUBLE.Create_subarray((3, 3), (3, 1), (0, c)).Commit() for c in (2, 0))
    with comm.phase("column"):
        comm.Send([grid, 1, last], 1) if comm.rank == 0 else comm.Recv([grid, 1, first], 0)
    assert grid.tolist() == [[1, comm.rank + 1, comm.rank + 1]] * 3
    comm.Sendrecv([Sized((3, 3), "d"), 1, last], 1 - comm.rank, recvbuf=grid[1])
    assert grid[1].tolist() == [0, 0, 0]


def collectives_deal_columns(comm):
    column = MPI.DOUBLE.Create_vector(3, 1, 4).Create_resized(0, 8).Commit()
    grid, mine, back = np.arange(12.0).reshape(3, 4), np.zeros((2, 3)), np.zeros((4, 3, 4))
    comm.Scatter([grid, 2, column], mine)
    assert (mine == grid.T[2 * comm.rank :][:2]).all()
    comm.Gather(mine, [back[0], 2, column], root=1)
    comm.Allgather(mine, [back[1], 2, column])
    comm.Alltoall([grid, 2, column], [back[2], 2, column])
    comm.Bcast([back[3] if comm.rank else grid, (1, 2), column])
    assert (back[0] == grid * comm.rank).all() and (back[1] == grid).all()
    assert (back[2] == np.tile(mine.T, 2)).all() and (back[3] == grid * [0, 0, comm.rank, 0]).all()
    comm.Allreduce(IN_PLACE, [grid[0, 1:2], 1, column])  # the view only marks where the column begins
    assert (grid == np.arange(12.0).reshape(3, 4) * [1, 2, 1, 1]).all()


def reductions_go_by_the_datatype(comm):
    kinds = {"d": MPI.DOUBLE_INT, "f": MPI.FLOAT_INT, "l": MPI.LONG_INT, "h": MPI.SHORT_INT, "g": MPI.LONG_DOUBLE_INT}
    for code, datatype in {**kinds, "i": MPI.TWOINT}.items():
        pairs = np.array([(comm.rank, 7 + comm.rank), (5, 9 - comm.rank)], np.dtype(f"{code},i", align=True))
        most, least = np.zeros_like(pairs), bytearray(pairs)
        comm.Allreduce([pairs, datatype], [most, datatype], MAXLOC)
        comm.Allreduce(MPI.IN_PLACE, [least, 2, datatype], MPI.MINLOC if code == "d" else MINLOC)
        assert (most.tolist(), np.frombuffer(least, pairs.dtype).tolist()) == ([(1, 8), (5, 8)], [(0, 7), (5, 8)])
    numbers = np.array([[-1, 3], [2, 4]][comm.rank], "i")
    comm.Allreduce(IN_PLACE, [numbers, MPI.UNSIGNED], MAX)
    comm.Allreduce(IN_PLACE, least := numbers + comm.rank, MPI.MIN)
    assert numbers.tolist() == least.tolist() == [-1, 4]

    def subtract(left, right, datatype):
        np.subtract(np.frombuffer(left, "i"), right := np.frombuffer(right, "i"), out=right)

    comm.Allreduce(IN_PLACE, difference := np.array([9 - 7 * comm.rank], "i"), MPI.Op.Create(subtract))
    assert difference.tolist() == [7]
    with pytest.raises(ValueError, match="must return the combined array"):
        comm.Allreduce(IN_PLACE, difference, lambda left, right: None)

    record = MPI.Datatype.Create_struct([1, 1], [0, 8], [MPI.CHAR, MPI.DOUBLE]).Commit()
    records = np.array([(comm.rank, 2.5)], np.dtype([("k", "b"), ("x", "d")], align=True))
    comm.Allreduce(IN_PLACE, [records, record], lambda a, b: np.array([(b["k"][0], (a["x"] + b["x"])[0])], a.dtype))
    assert records.tolist() == [(1, 5)]
    with pytest.raises(ValueError, match="Create_struct can't be reduced"):
        comm.Allreduce(IN_PLACE, [bytearray(16), record])


def what_cannot_be_honoured_is_named(comm):
    column, freed = MPI.DOUBLE.Create_vector(3, 1, 4).Commit(), MPI.DOUBLE.Dup().Commit()
    comm.Sendrecv([np.zeros(1), freed], comm.rank, recvbuf=np.zeros(1))
    freed.Free()
    for buffer, cause in [
        ([np.zeros(8), 1, column], "1 of Create_vector reach outside a buffer of 64 bytes"),
        ([np.zeros(12), column], "give a count"),
        ([np.zeros(1), freed], "has been freed"),
        ([MPI.BOTTOM, 1, column], "MPI.BOTTOM is not supported"),
    ]:
        with pytest.raises(ValueError, match=cause):
            comm.Send(buffer, comm.rank)


def mpi4pys_constants_are_not_taken_for_ours(comm):
    """Or else they are ours, in which case they do what they say."""
    for name, call in [
        ("ANY_SOURCE", lambda: comm.recv(source=MPI.ANY_SOURCE)),
        ("ANY_SOURCE", lambda: comm.Irecv(np.zeros(1), MPI.ANY_SOURCE)),
        ("ANY_SOURCE", lambda: comm.iprobe(np.int64(MPI.ANY_SOURCE))),
        ("PROC_NULL", lambda: comm.sendrecv(1, comm.rank, source=MPI.PROC_NULL)),
        ("PROC_NULL", lambda: comm.send(1, MPI.PROC_NULL)),
    ]:
        if (MPI.ANY_SOURCE, MPI.PROC_NULL) != (-1, -2):
            with pytest.raises(ValueError, match=f"which is MPI.{name} .* import {name} from scanwave.harness"):
                call()


def main(comm):
    any_datatype_selects_what_mpi_does(comm)
    a_column_crosses(comm)
    collectives_deal_columns(comm)
    reductions_go_by_the_datatype(comm)
    what_cannot_be_honoured_is_named(comm)
    mpi4pys_constants_are_not_taken_for_ours(comm)
    return "done"
