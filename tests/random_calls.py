"""Random calls of mpi4py, real or ours. All ranks draw the same numbers, and each notes all that it is given.

Values are small integers, so that no result depends on the order in which a library adds them.
"""

from itertools import accumulate
from random import Random

import numpy as np

OPERATORS = "SUM", "PROD", "MAX", "MIN", "BAND", "BOR", "BXOR", "LAND", "LOR", "LXOR"


def play(MPI, seed, turns, folder):
    player, notes = Player(MPI, seed, folder), []
    moves = sorted(name for name in vars(Player) if name.startswith("try_"))
    for turn in range(turns):
        move = moves[turn % len(moves)]
        player.comm = player.some_comm()
        notes.append((turn, move, _plain(getattr(player, move)(player.comm))))
        player.comm.Free()
    return notes


def _plain(value):
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray) else value


class Player:
    def __init__(self, MPI, seed, folder):
        self.MPI, self._seed, self.folder = MPI, Random(seed), folder

    def some_comm(self):
        """Each group then draws alike, whatever the others do."""
        world, self.random = self.MPI.COMM_WORLD, Random(self._seed.random())
        colours, keys = self.numbers(world.size, 0, self.random.choice([0, 0, 1])), self.numbers(world.size, 0, 3)
        return world.Split(colours[world.rank], keys[world.rank])

    def numbers(self, count, least=0, most=3):
        return [self.random.randint(least, most) for _ in range(count)]

    def data(self, count, dtype="i"):
        return ((np.arange(count) * 7 + self.comm.rank * 3 + self.random.randrange(5)) % 5).astype(dtype)

    def call(self, comm, name, *args):
        """Blocking, nonblocking or persistent."""
        form = self.random.randrange(4)
        if form < 2:
            return getattr(comm, name)(*args)
        request = getattr(comm, f"I{name.lower()}" if form == 2 else f"{name}_init")(*args)
        if form == 3:
            request.Start()
        request.Wait()
        return request.free()

    def places(self, counts):
        """With gaps, and in any order. Also the length that they need."""
        order, starts, end = self.random.sample(range(len(counts)), len(counts)), [0] * len(counts), 0
        for place in order:
            starts[place] = end + self.random.randrange(2)
            end = starts[place] + counts[place]
        return starts, end + 1

    def datatype(self, depth=2):
        MPI, draw = self.MPI, self.random.randint
        if not depth:
            return self.random.choice([MPI.INT, MPI.DOUBLE, MPI.SHORT, MPI.SIGNED_CHAR])
        base, count, length = self.datatype(draw(0, depth - 1)), draw(1, 3), draw(1, 2)
        lengths = self.numbers(count, 1, 2)
        starts, order = self.places(lengths)[0], self.random.choice([MPI.ORDER_C, MPI.ORDER_F])
        match draw(0, 8):
            case 0:
                return base.Create_contiguous(count)
            case 1:
                return base.Create_vector(count, length, length + draw(0, 2))
            case 2:
                return base.Create_hvector(count, length, length * base.extent + 8 * draw(0, 2))
            case 3:
                return base.Create_indexed(lengths, starts)
            case 4:
                return base.Create_hindexed_block(1, [start * base.extent for start in starts])
            case 5:
                return base.Create_resized(base.lb, base.extent + 8 * draw(0, 1))
            case 6:
                return base.Create_subarray([3, 4], [draw(1, 2), draw(1, 3)], self.numbers(2, 0, 1), order)
            case 7:
                ways = [self.random.choice([MPI.DISTRIBUTE_BLOCK, MPI.DISTRIBUTE_CYCLIC]) for _ in range(2)]
                return base.Create_darray(4, draw(0, 3), [4, 5], ways, [MPI.DISTRIBUTE_DFLT_DARG, 3], [2, 2], order)
        return MPI.Datatype.Create_struct(
            [length, 1], [0, base.lb + length * base.extent + 8], [base, self.datatype(0)]
        )

    def try_datatypes(self, comm):
        datatype, count = self.datatype().Commit(), self.random.randint(1, 2)
        memory = self.data(datatype.lb + (count + 1) * datatype.extent + datatype.true_ub, "B") + np.uint8(1)
        packed, back, status = np.zeros(count * datatype.size, "B"), np.zeros_like(memory), self.MPI.Status()
        comm.Sendrecv([memory, count, datatype], comm.rank, 0, [packed, self.MPI.BYTE], comm.rank, 0)
        comm.Sendrecv([packed, self.MPI.BYTE], comm.rank, 0, [back, count, datatype], comm.rank, 0, status)
        shape = datatype.size, datatype.Get_extent(), datatype.true_ub, datatype.decode()[1]
        return shape, packed, back, status.Get_count(datatype)

    def try_objects_in_a_ring(self, comm):
        MPI, status, tag = self.MPI, self.MPI.Status(), self.random.randrange(100)
        value = self.random.choice([None, comm.rank, 2.5, "ab" * comm.rank, {"k": [comm.rank]}, np.arange(comm.rank)])
        request = getattr(comm, self.random.choice(["isend", "issend"]))(value, (comm.rank + 1) % comm.size, tag)
        ways = (
            lambda: comm.recv(status=status),
            lambda: comm.irecv(tag=tag).wait(status),
            lambda: comm.mprobe(MPI.ANY_SOURCE, tag).recv(status),
            lambda: comm.probe(status=status) and comm.recv(None, status.source, status.tag),
        )
        return self.random.choice(ways)(), status.source, status.tag, status.Get_count(), request.wait(), bool(request)

    def try_buffers_in_a_line(self, comm):
        MPI, count, statuses = self.MPI, self.random.choice([0, 1, 5, 30_000]), []
        behind, ahead = (rank if 0 <= rank < comm.size else MPI.PROC_NULL for rank in (comm.rank - 1, comm.rank + 1))
        sent, got = self.data(count), np.full(count + 2, -1, "i")
        if self.random.randrange(2):
            requests = [comm.Irecv(got, behind), self.random.choice([comm.Isend, comm.Issend])(sent, ahead, 4)]
        else:
            requests = [comm.Recv_init(got, behind), self.random.choice([comm.Send_init, comm.Ssend_init])(sent, ahead)]
            MPI.Prequest.Startall(requests)
        MPI.Request.Waitall(requests, statuses)
        comm.Sendrecv_replace(sent, behind, 1, ahead, 1, status := MPI.Status())
        counts = statuses[0].Get_count(MPI.INT) if behind != MPI.PROC_NULL else 0, status.source, status.tag
        return got[-9:], int(got.sum()), sent[:9], counts, list(map(bool, requests))

    def try_cancelling(self, comm):
        request, status = comm.Irecv(np.zeros(2), tag=77), self.MPI.Status()
        pending = request.Test(), self.MPI.Request.Testany([request]), self.MPI.Request.Testsome([request])
        request.Cancel()
        return pending, request.Wait(status), status.Is_cancelled(), self.MPI.Request.Waitsome([request])

    def try_object_collectives(self, comm):
        root, mine = self.random.randrange(comm.size), [comm.rank] * self.random.randrange(3)
        each, pair = [(comm.rank, rank) for rank in range(comm.size)], (comm.rank % 2, comm.rank)
        moved = comm.bcast(mine, root), comm.gather(mine, root), comm.scatter(each, root), comm.alltoall(each)
        joined = comm.reduce(mine, root=root), comm.scan(mine), comm.exscan(mine), comm.allgather(mine)
        return moved, joined, comm.allreduce(pair, self.MPI.MAXLOC), comm.allreduce(1 / (comm.rank + 3))

    def try_even_collectives(self, comm):
        count, root, dtype = self.random.randrange(4), self.random.randrange(comm.size), self.random.choice("bidD")
        one, every = self.data(count, dtype), self.data(count * comm.size, dtype)
        results = [one.copy(), np.zeros_like(one), *(np.zeros_like(every) for _ in range(3))]
        self.call(comm, "Bcast", results[0], root)
        self.call(comm, "Scatter", every, results[1], root)
        self.call(comm, "Gather", one, results[2], root)
        self.call(comm, "Allgather", one, results[3])
        self.call(comm, "Alltoall", every, results[4])
        self.call(comm, "Barrier")
        return results

    def try_reductions(self, comm):
        MPI, name = self.MPI, self.random.choice(["Reduce", "Allreduce", "Scan", "Exscan"])
        op, mine = getattr(MPI, self.random.choice(OPERATORS)), self.data(self.random.randint(1, 4), "l")
        in_place = name != "Reduce" and self.random.randrange(2)
        self.call(comm, name, MPI.IN_PLACE if in_place else mine, result := mine.copy(), op)
        return None if name == "Exscan" and comm.rank == 0 else result

    def try_operators_of_its_own(self, comm):
        def compose(lower, higher, datatype):
            (a, b), (c, d) = (np.frombuffer(each, "i").reshape(-1, 2).T for each in (lower, higher))
            c[:], d[:] = a * c, b * c + d

        op, pair = self.MPI.Op.Create(compose), self.MPI.INT.Create_contiguous(2).Commit()
        mine, result = self.data(6), np.zeros(6, "i")
        self.call(comm, self.random.choice(["Allreduce", "Scan"]), [mine, pair], [result, pair], op)
        op.Reduce_local([result, pair], [mine, pair])
        op.Free()
        comm.Allreduce([self.data(4), self.MPI.TWOINT], [best := np.zeros(4, "i"), self.MPI.TWOINT], self.MPI.MINLOC)
        return result, mine, best

    def try_uneven_collectives(self, comm):
        counts, root = self.numbers(comm.size), self.random.randrange(comm.size)
        (starts, length), mine = self.places(counts), self.data(counts[comm.rank])
        gathered, everywhere, share = np.full(length, -1, "i"), np.full(length, -1, "i"), np.zeros_like(mine)
        self.call(comm, "Gatherv", mine, [gathered, counts, starts, self.MPI.INT], root)
        self.call(comm, "Allgatherv", mine, [everywhere, (counts, self.random.choice([starts, None]))])
        self.call(comm, "Scatterv", [self.data(length), (counts, starts), self.MPI.INT], share, root)
        return gathered, everywhere, share

    def try_uneven_all_to_all(self, comm):
        table = np.reshape(self.numbers(comm.size**2), (comm.size, comm.size))
        out, back = table[comm.rank].tolist(), table[:, comm.rank].tolist()
        sent, got = self.data(sum(out)), np.zeros((2, sum(back)), "i")
        self.call(comm, "Alltoallv", [sent, out], [got[0], back])
        starts = [[4 * start for start in accumulate(counts[:-1], initial=0)] for counts in (out, back)]
        types = [self.MPI.INT] * comm.size
        self.call(comm, "Alltoallw", [sent, out, starts[0], types], [got[1], back, starts[1], types])
        return got

    def try_reducing_apart(self, comm):
        scale, op = self.random.choice([1, 9000]), getattr(self.MPI, self.random.choice(OPERATORS[:7]))
        counts = [scale * count for count in self.numbers(comm.size, 1)]
        mine, block = np.zeros(counts[comm.rank], "i"), np.zeros(scale, "i")
        self.call(comm, "Reduce_scatter", self.data(sum(counts)), mine, counts, op)
        self.call(comm, "Reduce_scatter_block", self.data(scale * comm.size), block, op)
        return mine[:7], mine[-7:], block[:7]

    def try_grids(self, comm):
        MPI, ndim = self.MPI, self.random.randint(1, 3)
        grid = comm.Create_cart(MPI.Compute_dims(comm.size, ndim), self.numbers(ndim, 0, 1))
        shifts = [grid.Shift(axis, self.random.randint(-2, 2)) for axis in range(ndim)]
        part, got = grid.Sub([1, *self.numbers(ndim - 1, 0, 1)]), np.full((2, 4 * ndim), -1, "i")
        grid.Neighbor_alltoall(self.data(4 * ndim), got[0])
        self.call(grid, "Neighbor_allgather", self.data(2), got[1])
        sides = MPI.Compute_dims(self.random.randint(1, 5000), self.random.randint(2, 4))
        return grid.Get_topo(), shifts, part.topo, part.rank, got, grid.neighbor_allgather(grid.coords), sides

    def try_graphs(self, comm):
        edges = [(a, b) for a in range(comm.size) for b in range(comm.size) if self.random.randrange(2)]
        sources, heads = [a for a, b in edges if b == comm.rank], [b for a, b in edges if a == comm.rank]
        graph, got = comm.Create_dist_graph_adjacent(sources, heads), np.zeros(3 * len(sources), "i")
        graph.Neighbor_alltoallv([self.data(2 * len(heads)), [2] * len(heads)], [got, (2, 3)])
        named = comm.Create_dist_graph([comm.rank], [len(heads)], heads)
        return graph.Get_dist_neighbors(), got, graph.neighbor_alltoall(heads), sorted(named.inedges)

    def try_groups(self, comm):
        Group, whole = self.MPI.Group, comm.Get_group()
        one, other = (whole.Incl(self.random.sample(range(comm.size), self.random.randint(0, comm.size))) for _ in "ab")
        made = [Group.Union(one, other), Group.Intersection(one, other), Group.Difference(one, other), whole.Excl([0])]
        facts = [(each.rank, each.Translate_ranks(group=whole), each.Compare(one)) for each in made]
        comms = comm.Create(made[0]), one.rank != self.MPI.UNDEFINED and comm.Create_group(one)
        return facts, [each.allgather(comm.rank) if each else None for each in comms]

    def try_files(self, comm):
        MPI, count = self.MPI, self.random.randint(1, 3)
        path = f"{self.folder}/{comm.bcast(MPI.COMM_WORLD.rank)}"
        file = MPI.File.Open(comm, path, MPI.MODE_CREATE | MPI.MODE_RDWR | MPI.MODE_DELETE_ON_CLOSE)
        column = MPI.INT.Create_subarray([2, count * comm.size], [2, count], [0, count * comm.rank]).Commit()
        file.Write_ordered(np.full(4, comm.rank, "B"))
        start = 4 * comm.size
        file.Set_view(start, MPI.INT, column)
        file.Write_all(self.data(4 * count))
        place = file.Get_position(), file.Get_byte_offset(count + 1)
        file.Sync(), comm.Barrier(), file.Sync()
        file.Iread_at(1, some := np.zeros(2 * count, "i")).Wait()
        file.Set_view(0, MPI.INT)
        file.Seek(-2, MPI.SEEK_END)
        file.Read(tail := np.zeros(5, "i"), status := MPI.Status())
        file.Read_at_all(0, whole := np.zeros(file.size // 4, "i"))
        file.Close()
        return place, some, tail[:2], status.Get_count(MPI.INT), whole

    def try_windows(self, comm):
        MPI, rank, size = self.MPI, comm.rank, comm.size
        memory, ahead, got = self.data(8 + size), (rank + 1) % size, np.zeros((3, 2), "i")
        win, pair = MPI.Win.Create(memory, 4, comm=comm), MPI.INT.Create_vector(2, 1, 2).Commit()
        win.Fence()
        win.Put(first := self.data(2), ahead, (1, 1, pair))
        win.Accumulate(second := self.data(2), 0, 4, getattr(MPI, self.random.choice(OPERATORS[:7])))
        win.Get(got[0], ahead, 6)
        win.Fence()
        win.Lock(ahead, self.random.choice([MPI.LOCK_SHARED, MPI.LOCK_EXCLUSIVE]))
        win.Get_accumulate(first, got[1], ahead, 6, MPI.SUM)
        win.Unlock(ahead)
        win.Lock_all()
        win.Fetch_and_op(second[:1], got[2, :1], 0, 8 + rank, MPI.REPLACE)
        win.Compare_and_swap(first[:1], second[1:], got[2, 1:], ahead, 0)
        win.Unlock_all()
        comm.Barrier()
        win.Post(comm.group.Incl([(rank - 1) % size]))
        win.Start(comm.group.Incl([ahead]))
        win.Put(second[:1], ahead, 2)
        win.Complete()
        win.Wait()
        win.Free()
        return memory, got

    def try_shared_memory(self, comm):
        node = comm.Split_type(self.MPI.COMM_TYPE_SHARED)
        win = self.MPI.Win.Allocate_shared(8 * (node.rank + 1), 8, comm=node)
        np.frombuffer(win.tomemory())[:] = node.rank
        win.Fence()
        seen = [np.frombuffer(win.Shared_query(rank)[0]).tolist() for rank in range(node.size)]
        win.Free()
        return seen
