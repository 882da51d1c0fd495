import numpy as np
import pytest

from scanwave.experiments import run
from scanwave.harness import IN_PLACE, MAX, MAXLOC, MINLOC, PROD, UNDEFINED


@pytest.fixture(
    params=[
        *((None, n) for n in (1, 2, 3, 5, 8)),
        *(("permutation", n) for n in (*range(1, 10), 13, 31)),
        ("ibm-sp", 19),
    ]
)
def everywhere(request):
    machine, ranks = request.param
    return lambda program: run(program, ranks=ranks, machine=machine).returns


def test_objects_from_every_root(everywhere):
    def main(comm):
        name = f"<{comm.rank}>"  # adding strings is not commutative
        rooted = [
            (
                comm.bcast(name, root),
                comm.gather(name, root),
                comm.scatter([(name, k) for k in range(comm.size)], root),
                comm.reduce(name, root=root),
            )
            for root in range(comm.size)
        ]
        comm.barrier()
        pairs = comm.alltoall((name, k) for k in range(comm.size))
        return rooted, comm.allgather(name), pairs, comm.allreduce(name), comm.scan(name), comm.exscan(name)

    returns = everywhere(main)
    names = [f"<{rank}>" for rank in range(len(returns))]
    for rank, got in enumerate(returns):
        rooted = [
            (name, names if root == rank else None, (name, rank), "".join(names) if root == rank else None)
            for root, name in enumerate(names)
        ]
        prefixes = "".join(names), "".join(names[: rank + 1]), "".join(names[:rank]) or None
        assert got == (rooted, names, [(name, rank) for name in names], *prefixes)


def test_buffers(everywhere):
    def matrix(rank):
        return np.array([[1, rank + 1], [rank % 2, 1]], np.uint64)

    def main(comm):
        root, mine, everyones = comm.size // 2, matrix(comm.rank), np.array([matrix(k) for k in range(comm.size)])
        got = {name: np.zeros_like(mine) for name in ("Scatter", "Reduce", "Allreduce", "Scan", "Exscan")}
        got |= {name: np.zeros_like(everyones) for name in ("Gather", "Allgather", "Alltoall")}
        got |= {"Bcast": mine.copy(), "in place": mine.copy(), "gathered in place": everyones * 0}
        got["gathered in place"][comm.rank] = mine
        comm.Bcast(got["Bcast"], root)
        comm.Scatter(everyones if comm.rank == root else None, got["Scatter"], root)
        comm.Gather(mine, got["Gather"] if comm.rank == root else None, root)
        comm.Allgather(mine, got["Allgather"])
        comm.Allgather(IN_PLACE, got["gathered in place"])
        comm.Alltoall(everyones + 100 * comm.rank, got["Alltoall"])
        comm.Reduce(mine, got["Reduce"] if comm.rank == root else None, np.matmul, root)
        for name in ("Allreduce", "Scan", "Exscan"):
            getattr(comm, name)(mine, got[name], np.matmul)
        comm.Allreduce(IN_PLACE, got["in place"], MAX)
        return got

    returns = everywhere(main)
    size = len(returns)
    everyones = np.array([matrix(rank) for rank in range(size)])
    products = [matrix(0) * 0, matrix(0)]
    for rank in range(1, size):
        products.append(products[-1] @ matrix(rank))
    for rank, got in enumerate(returns):
        is_root = rank == size // 2
        expected = {"Bcast": matrix(size // 2), "Scatter": matrix(rank), "Gather": everyones * is_root}
        expected |= {"Allgather": everyones, "gathered in place": everyones, "in place": everyones.max(axis=0)}
        expected |= {"Alltoall": [matrix(rank) + 100 * k for k in range(size)], "Reduce": products[-1] * is_root}
        expected |= {"Allreduce": products[-1], "Scan": products[rank + 1], "Exscan": products[rank]}
        np.testing.assert_equal(got, expected)


def test_named_operators(on_ranks):
    def main(comm):
        value = [6, 3, 6][comm.rank]
        plain = [comm.allreduce(value, op) for op in ("sum", "MIN", MAX, PROD, "band", "bor", "bxor")]
        logical = [comm.allreduce(value > 3, op) for op in ("land", "lor", "lxor")]
        return plain, logical, [comm.allreduce((value, comm.rank), op) for op in (MAXLOC, MINLOC)]

    assert on_ranks(3, main) == [([15, 3, 6, 108, 2, 7, 3], [False, True, False], [(6, 0), (3, 1)])] * 3


def test_locating_operators_on_buffers(on_ranks):
    def main(comm):
        pairs = np.array([[comm.rank % 2, comm.rank], [5, comm.rank]])
        fields = pairs.copy().view([("value", int), ("place", int)]).reshape(2)
        comm.Allreduce(IN_PLACE, pairs, MAXLOC)
        comm.Allreduce(IN_PLACE, fields, MINLOC)
        return pairs.tolist(), fields.tolist()

    assert on_ranks(3, main) == [([[1, 1], [5, 0]], [(0, 0), (5, 0)])] * 3


def test_an_operator_may_change_its_arguments(on_ranks):
    def extend(left, right):
        left.extend(right)
        return left

    def main(comm):
        mine = [comm.rank]
        return comm.exscan(mine, extend), comm.scan(mine, extend), comm.allreduce(mine, extend), mine

    assert on_ranks(5, main) == [([*range(k)] or None, [*range(k + 1)], [*range(5)], [k]) for k in range(5)]


def test_floating_point_sums_are_the_same_on_both_back_ends():
    def main(comm):
        return comm.allreduce(0.1 * 7.3 ** (comm.rank * 3))

    assert len({*run(main, ranks=5).returns, *run(main, ranks=5, machine="permutation").returns}) == 1


def test_groups_nest_and_keep_their_messages_apart(on_ranks):
    def main(comm):
        half = comm.Split(UNDEFINED if comm.rank == 6 else comm.rank % 2, key=[2, 9, 0, 8, 1, 7, 0][comm.rank])
        if half is None:
            return comm.Dup().allreduce(1)
        pair = half.Split(half.rank // 2)
        comm.send("world", comm.rank)
        half.send("half", half.rank)
        messages = half.recv(), comm.recv()
        return half.allgather(comm.rank), pair.allgather(comm.rank), messages, comm.Dup().allreduce(1)

    halves, pairs = [[2, 4, 0], [5, 3, 1]] * 3, [[0], [1], [2, 4], [5, 3], [2, 4], [5, 3]]
    assert on_ranks(7, main) == [*((*groups, ("half", "world"), 7) for groups in zip(halves, pairs, strict=True)), 7]
