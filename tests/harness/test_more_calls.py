"""`Comm`'s uneven, nonblocking and one-sided calls, as a program makes them. Random calls are in test_differential."""

import numpy as np
import pytest

from scanwave.experiments import predict_run, run
from scanwave.harness import PROC_NULL, Compute_dims, Deadlock, File, RankFailed, Request, Sized, Status, Win
from scanwave.models import Machine

L, RATE = 10e-6, 100e6
MACHINE = Machine.model_validate(
    {
        "version": 1,
        "name": "m",
        "node": {"cost": {"us": 1e-6, "io": 1e-9}, "ranks": 2},
        "network": {
            "model": "cluster",
            "latency": L,
            "bandwidth": RATE,
            "within_node": {"latency": L, "bandwidth": RATE},
        },
    }
)


def clocks(ranks, program):
    """How long each rank takes, or what it returns."""
    return pytest.approx(run(lambda comm: program(comm) or comm.time(), ranks=ranks, machine=MACHINE).returns)


def compute(comm, microseconds):
    with comm.work("us", microseconds):
        pass


def a_collective_goes_on_while_its_rank_waits_for_something_else(comm):
    """Rank 2 needs the second round's message from rank 0, which is waiting for rank 2."""
    total, first = np.zeros(1), comm.Ibarrier()
    twin, made = comm.Idup()
    second = comm.Iallreduce(np.ones(1), total)
    if comm.rank == 0:
        assert comm.recv(source=2) == 3
    Request.Waitall([second, made, first])
    if comm.rank == 2:
        comm.send(total[0], 0)
    assert twin.allreduce(1) == 3


def a_lock_lets_one_rank_in_at_a_time(comm):
    window, value = Win.Allocate(8 * (comm.rank == 0), 8, comm=comm), np.zeros(1, "l")
    for _ in range(5):
        window.Lock(0)
        window.Get(value, 0)
        window.Put(value + 1, 0)
        window.Unlock(0)
    comm.barrier()
    window.Lock(0, Win.LOCK_SHARED)  # rank 0 may have returned by now, and the window is never freed
    window.Rget(value, 0).wait()
    window.Unlock(0)
    assert value == 15


def a_synchronous_send_waits_for_its_receive(comm):
    request = comm.issend("x", comm.rank)
    assert not request.Test() and comm.recv(source=comm.rank) == "x" and request.Wait()


def a_matched_message_is_kept_from_other_receives(comm):
    sends = [comm.isend(word, (comm.rank + 1) % 3, 5) for word in ("first", "second")]
    matched = comm.mprobe(tag=5, status=(status := Status()))
    assert (comm.recv(tag=5), matched.recv(), status.source) == ("second", "first", (comm.rank - 1) % 3)
    Request.waitall(sends)


def a_grid_has_edges(comm):
    line = comm.Create_cart([2])
    assert (line and line.Shift(0, 1)) == [(PROC_NULL, 1), (0, PROC_NULL), None][comm.rank]


def ranks_share_a_files_pointer(comm, folder):
    file = File.Open(comm, folder / "log", File.MODE_CREATE | File.MODE_WRONLY)
    file.Write_shared(bytes([65 + comm.rank] * 2))
    comm.barrier()
    file.Write_ordered(bytes([48 + comm.rank]))
    file.Close()
    text = (folder / "log").read_text()
    assert (sorted([text[:2], text[2:4], text[4:6]]), text[6:]) == (["AA", "BB", "CC"], "012")
    assert [path.name for path in folder.iterdir()] == ["log"]
    with pytest.raises(ValueError, match="absent: No such file"):
        File.Open(comm, folder / "absent")


@pytest.mark.parametrize("collectives", ["portable", "library"])
def test_on_three_ranks(machine, tmp_path, collectives):
    def main(comm):
        a_collective_goes_on_while_its_rank_waits_for_something_else(comm)
        a_synchronous_send_waits_for_its_receive(comm)
        a_matched_message_is_kept_from_other_receives(comm)
        a_grid_has_edges(comm)
        ranks_share_a_files_pointer(comm, tmp_path)
        a_lock_lets_one_rank_in_at_a_time(comm)

    assert run(main, ranks=3, machine=machine, collectives=collectives).run.unreceived is None


def test_a_synchronous_send_ends_one_latency_after_its_receive_is_posted():
    def main(comm):
        compute(comm, 500 * comm.rank)
        comm.recv() if comm.rank else comm.ssend(b"", 1)

    assert clocks(2, main) == [500e-6 + L, 500e-6]


def test_synchronous_sends_that_face_each_other_are_a_deadlock():
    with pytest.raises(Deadlock, match=r"rank 0 waits for rank 1 to receive a synchronous send with tag 3, at .*:\d+"):
        run(lambda comm: comm.ssend(1, 1 - comm.rank, 3), ranks=2, machine=MACHINE)


def test_computing_hides_a_nonblocking_collective():
    def main(comm):
        request = comm.Iallreduce(np.ones(1000), np.zeros(1000))
        compute(comm, microseconds)
        request.Wait()

    for microseconds, seconds in [(0, L + 8000 / RATE), (500, 500e-6)]:  # noqa: B007
        assert clocks(2, main) == [seconds] * 2


def test_a_get_takes_a_round_trip_once_its_target_has_finished_computing():
    def main(comm):
        window = Win.Allocate(1000, comm=comm)
        window.Fence()
        began = comm.time()
        compute(comm, 300) if comm.rank else window.Rget(np.zeros(1000, "B"), 1).wait()
        return comm.time() - began, began

    (took, began), (_, theirs) = run(main, ranks=2, machine=MACHINE).returns
    assert took == pytest.approx(theirs - began + 300e-6 + L + 1000 / RATE)


def test_a_file_is_written_at_the_cost_of_its_bytes(tmp_path):
    def main(comm):
        File.Open(comm, tmp_path / "out", File.MODE_CREATE | File.MODE_RDWR).Write(np.zeros(1000))

    assert clocks(1, main) == [8000e-9]


def test_a_node_is_as_the_machine_says():
    assert run(lambda comm: comm.Split_type().allgather(comm.rank), ranks=3, machine=MACHINE).returns == [
        [0, 1],
        [0, 1],
        [2],
    ]


def uneven(comm):
    counts, ring = [0, 300, 100, 200, 50], comm.Create_cart([5], True)
    mine, every = Sized(counts[comm.rank]), [Sized(650), counts]
    for name, call in {
        "gather": lambda: comm.Gatherv(mine, every, 1),
        "scatter": lambda: comm.Scatterv(every, mine, 2),
        "alltoall": lambda: comm.Alltoallv(every, Sized(5 * counts[comm.rank])),
        "allgather": lambda: comm.Allgatherv(mine, every),
        "reduce": lambda: comm.Reduce_scatter_block(Sized(100_000), Sized(20_000)),
        "ring": lambda: ring.Neighbor_alltoall(Sized(20), Sized(20)),
    }.items():
        with comm.phase(name):
            call()


def test_an_uneven_collective_sends_what_it_needs_and_is_predicted_exactly():
    executed = run(uneven, ranks=5, machine=MACHINE).run
    sent = {
        name: np.sum([(rank.phases[name].messages, rank.phases[name].bytes) for rank in executed.per_rank], 0).tolist()
        for name in ("gather", "scatter", "alltoall", "allgather", "reduce", "ring")
    }
    assert list(sent.values()) == [[3, 350], [3, 550], [16, 4 * 650], [15, 4 * 650], [20, 20 * 20_000], [10, 100]]
    assert predict_run(uneven, ranks=[5], machine=MACHINE).points[-1].seconds == executed.seconds


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda comm: comm.Gatherv(np.zeros(1), [np.zeros(2), [1, 1]]), "expected 1 counts, one for each rank"),
        (lambda comm: comm.Gatherv(np.zeros(1), [np.zeros(2), [1.0]]), "the counts must be integers"),
        (lambda comm: comm.Create_cart([2]), "the topology has 2 ranks, but there are only 1"),
        (lambda comm: comm.Shift(0, 1), "not in a grid"),
        (lambda comm: Compute_dims(7, [2, 0]), r"no grid of 7 ranks has the sides \[2, 0\]"),
        (lambda comm: comm.Get_group().Incl([0, 0]), "expected distinct ranks"),
        (lambda comm: Win.Allocate(8, comm=comm).Put(np.zeros(1), 0), "call Fence, Lock or Start first"),
        (lambda comm: [each := comm.Recv_init(np.zeros(1)), each.Start(), each.Start()], "has yet to be completed"),
    ],
)
def test_a_wrong_call_says_what_is_wrong(call, words):
    with pytest.raises(RankFailed, match=words):
        run(call, ranks=1)
