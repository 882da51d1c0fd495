import numpy as np
import pytest

from scanwave.harness import ANY_SOURCE, PROC_NULL, UNDEFINED, RankFailed, Request, Status


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_a_ring_in_every_form(on_ranks, ranks):
    def main(comm):
        right, left = (comm.rank + 1) % comm.size, (comm.rank - 1) % comm.size
        mine, got = np.array([comm.rank, 7]), np.zeros((3, 2), int)
        comm.send({"from": comm.rank}, right)
        objects = [comm.recv(source=left)["from"], comm.sendrecv(comm.rank, right, source=left)]
        objects.append(Request.waitall([comm.irecv(source=left), comm.isend(comm.rank, right)])[0])
        comm.Send(mine, right)
        comm.Recv(got[0], left)
        comm.Sendrecv(mine, right, recvbuf=got[1], source=left)
        Request.Waitall([comm.Irecv(got[2], left), comm.Isend(mine, right)])
        return objects, got.tolist()

    lefts = [(rank - 1) % ranks for rank in range(ranks)]
    assert on_ranks(ranks, main) == [([left] * 3, [[left, 7]] * 3) for left in lefts]


def test_tags_select_and_messages_keep_their_order(on_ranks):
    def main(comm):
        if comm.rank == 0:
            Request.waitall([comm.isend(np.full(200_000 // (k + 1) ** 4, k), 1, tag=k % 2) for k in range(6)])
            return None
        return [int(comm.recv(source=0, **which)[0]) for which in ({"tag": 1}, {}, {}, {"tag": 0}, {}, {})]

    assert on_ranks(2, main)[1] == [1, 0, 2, 4, 3, 5]


def test_receives_are_served_in_the_order_that_they_were_posted(on_ranks):
    def main(comm):
        if comm.rank == 0:
            return comm.send("first", 1, tag=3), comm.send("second", 1, tag=3)
        wild, exact = comm.irecv(), comm.irecv(source=0, tag=3)
        return exact.wait(), wild.wait()

    assert on_ranks(2, main)[1] == ("second", "first")


def test_wildcards_report_their_source_and_never_take_a_collective(on_ranks):
    def main(comm):
        early = comm.irecv(source=ANY_SOURCE) if comm.rank == 0 else None
        comm.allreduce(1)
        comm.barrier()
        if comm.rank:
            return comm.send(b"x" * comm.rank, 0, tag=10 + comm.rank)
        statuses = [Status() for _ in range(3)]
        early.wait(statuses[0])
        for status in statuses[1:]:
            comm.recv(status=status)
        return sorted((status.Get_source(), status.Get_tag(), status.Get_count()) for status in statuses)

    assert on_ranks(4, main)[0] == [(1, 11, 1), (2, 12, 2), (3, 13, 3)]


def test_probing_and_testing_see_a_message_only_once_it_is_sent(on_ranks):
    def main(comm):
        if comm.rank == 0:
            comm.recv()
            return comm.send("a", 1, tag=1), comm.send("b", 1, tag=2), comm.send("c", 1, tag=3)
        request, status = comm.irecv(tag=2), Status()
        before = comm.iprobe(), request.test(), Request.testall([request])
        comm.send("go", 0)
        while not comm.iprobe(status=status):
            pass
        while not (outcome := request.test())[0]:
            pass
        return before, status.tag, comm.recv(), outcome, comm.probe(tag=3), comm.recv(), comm.iprobe()

    assert on_ranks(2, main)[1] == ((False, (False, None), (False, None)), 1, "a", (True, "b"), True, "c", False)


def test_waitany_takes_whichever_is_ready(on_ranks):
    def main(comm):
        if comm.rank == 1:
            return comm.send(comm.recv(), 0)
        if comm.rank == 2:
            return comm.send("early", 0)
        requests = [comm.irecv(source=1), comm.irecv(source=2)]
        first = Request.waitany(requests)
        comm.send("late", 1)
        return first, Request.waitany(requests), Request.waitany(requests)

    assert on_ranks(3, main)[0] == ((1, "early"), (0, "late"), (UNDEFINED, None))


def test_nobody_sends_nothing(on_ranks):
    def main(comm):
        return comm.sendrecv(comm.rank, PROC_NULL if comm.rank else 1, source=0 if comm.rank else PROC_NULL)

    assert on_ranks(2, main) == [None, 0]


def test_large_sends_in_both_directions_do_not_block_each_other(on_ranks):
    def main(comm):
        comm.send(np.full(2_000_000, comm.rank + 1), 1 - comm.rank)
        return int(comm.recv().sum())

    assert on_ranks(2, main) == [4_000_000, 2_000_000]


def test_ranks_share_no_memory(on_ranks):
    def main(comm, argument):
        argument.append(comm.rank)
        array, box = np.zeros(3), [0]
        if comm.rank == 0:
            requests = [comm.Isend(array, 1), comm.isend(box, 1)]
            array += 5
            box[0] = 5
            Request.waitall(requests)
        else:
            comm.Recv(array, 0)
            box = comm.recv()
        shared = comm.bcast(np.zeros(2))
        shared += comm.rank + 1
        comm.barrier()
        return array.tolist(), box, shared.tolist(), argument

    assert on_ranks(2, main, []) == [([5, 5, 5], [5], [1, 1], [0]), ([0, 0, 0], [0], [2, 2], [1])]


def test_buffers_of_other_kinds(on_ranks):
    def main(comm):
        into, longer, grid = bytearray(3), np.zeros(4, int), np.zeros((2, 3), order="F")
        comm.Sendrecv(b"abc", 0, recvbuf=into)
        comm.Sendrecv([np.arange(1, 9), (2, 3), "l"], 0, recvbuf=longer)
        comm.Sendrecv(np.asfortranarray([[1.0, 2, 3], [4, 5, 6]]), 0, recvbuf=grid)
        return bytes(into), longer.tolist(), grid.tolist()

    assert on_ranks(1, main) == [(b"abc", [4, 5, 0, 0], [[1, 2, 3], [4, 5, 6]])]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda comm: comm.send(1, 1), "dest is 1, but the ranks here are 0 to 0"),
        (lambda comm: comm.send(1, -1), "dest is -1"),
        (lambda comm: comm.recv(source=4), "source is 4"),
        (lambda comm: comm.recv(0), r"write recv\(source=0\)"),
        (lambda comm: comm.send(1, 0, tag=-5), "tag is -5"),
        (lambda comm: comm.bcast(1, root=2), "root is 2"),
        (lambda comm: comm.Sendrecv(np.zeros(3), 0, recvbuf=np.zeros(2)), "24 bytes does not fit a buffer of 16"),
        (lambda comm: comm.Send(np.zeros(9)[::2], 0), "must be contiguous"),
        (lambda comm: comm.Send(5, 0), "expected a buffer"),
        (lambda comm: (comm.send(1, 0), comm.Recv(np.zeros(1))), "sent as an object"),
        (lambda comm: (comm.Send(np.zeros(1), 0), comm.recv()), "sent as a buffer"),
        (lambda comm: comm.scatter([1, 2]), "expected 1 items"),
        (lambda comm: comm.allreduce(1, "median"), "unknown operator 'median'"),
        (lambda comm: comm.Allreduce(np.zeros(2), np.zeros(2, int)), "recvbuf holds 2 of int64"),
    ],
)
def test_a_mistake_is_named(on_ranks, mistake, message):
    with pytest.raises(RankFailed, match=message):
        on_ranks(1, mistake)
