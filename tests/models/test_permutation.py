"""Simulated times against closed forms."""

from math import ceil, log2

import numpy as np
import pytest

from scanwave.algorithms import Record
from scanwave.experiments import align, run
from scanwave.harness import Deadlock, Request, Status

MACHINE = """
version = 1
[network]
model = "permutation"
latency = "10us"
bandwidth = "100MB/s"
[node.cost]
items = "1ns"
row = "20ns"
"""


def hop(size):
    return 10e-6 + size / 100e6


def exactly(seconds):
    return pytest.approx(seconds, rel=1e-12, abs=1e-18)


@pytest.fixture
def simulate(write):
    path = write("machine.toml", MACHINE)
    return lambda ranks, program: run(program, ranks=ranks, machine=path)


def compute(comm, seconds):
    with comm.work("items", round(seconds * 1e9)):
        pass


@pytest.mark.parametrize(
    ("payload", "size"), [(b"", 0), (2.5, 8), (np.zeros(125), 1000), (bytes(10**6), 10**6)], ids=range(4)
)
def test_ping_pong(simulate, payload, size):
    def main(comm):
        for turn in range(10):
            comm.send(payload, 1 - comm.rank) if turn % 2 == comm.rank else comm.recv()

    record = simulate(2, main).run
    assert (record.seconds, record.messages, record.bytes) == (exactly(10 * hop(size)), 10, 10 * size)


@pytest.mark.parametrize("ranks", [2, 3, 7, 8, 9, 64, 100])
@pytest.mark.parametrize(
    "collective",
    [
        lambda comm, buffer: comm.Bcast(buffer, root=1),
        lambda comm, buffer: comm.bcast(buffer),
        lambda comm, buffer: comm.Scan(buffer, buffer.copy()),
        lambda comm, buffer: comm.exscan(buffer),
    ],
)
def test_broadcasts_and_scans_take_log_p_rounds(simulate, ranks, collective):
    record = simulate(ranks, lambda comm: collective(comm, np.zeros(500))).run
    assert record.seconds == exactly(ceil(log2(ranks)) * hop(4000))


@pytest.mark.parametrize(
    ("collective", "seconds"),
    [
        (lambda comm: comm.barrier(), 3 * hop(0)),
        (lambda comm: comm.allreduce(np.zeros(100)), 3 * hop(800)),
        (lambda comm: comm.reduce(np.zeros(100)), 3 * hop(800)),
        (lambda comm: comm.gather(np.zeros(100)), hop(800) + hop(1600) + hop(3200)),
        (lambda comm: comm.allgather(np.zeros(100)), hop(800) + hop(1600) + hop(3200)),
        (lambda comm: comm.scatter(np.zeros((8, 100))), hop(800) + hop(1600) + hop(3200)),
        (lambda comm: comm.alltoall(np.zeros((8, 100))), 7 * hop(800)),
    ],
)
def test_the_other_collectives_on_eight_ranks(simulate, collective, seconds):
    assert simulate(8, collective).run.seconds == exactly(seconds)


def test_seven_senders_queue_for_one_port_in_rank_order(simulate):
    def main(comm):
        for _ in range(7 * (comm.rank == 0)):
            comm.recv()
        if comm.rank:
            comm.send(bytes(1000), 0)
        return comm.time()

    result = simulate(8, main)
    assert result.returns == exactly([turns * hop(1000) for turns in (7, 1, 2, 3, 4, 5, 6, 7)])
    last = result.run.per_rank[7].phases["other"]
    assert (last.computing, last.communicating, last.waiting) == exactly((0, hop(1000), 6 * hop(1000)))


def test_one_sender_has_one_port_and_computes_meanwhile(simulate):
    def main(comm):
        if comm.rank:
            comm.recv()
        else:
            requests = [comm.isend(bytes(1000), dest) for dest in (1, 2, 3)]
            compute(comm, 50e-6)
            Request.waitall(requests)
        return comm.time()

    assert simulate(4, main).returns == exactly([turns * hop(1000) for turns in (3, 1, 2, 3)])


def test_a_queued_message_does_not_hold_its_receivers_port(simulate):
    def main(comm):
        if comm.rank == 0:
            Request.waitall([comm.isend(bytes(10**6), 1), comm.isend(b"", 2)])
        if comm.rank == 3:
            compute(comm, 1e-6)
            comm.send(b"", 2)
        return comm.time()

    assert simulate(4, main).returns[3] == exactly(1e-6 + hop(0))


def test_a_wildcard_takes_the_first_to_arrive_however_the_host_ran_the_ranks(simulate):
    def main(comm):
        if comm.rank:
            compute(comm, [0, 3e-3, 1e-3, 2e-3][comm.rank])
            return comm.send(None, 0)
        sources = [Status() for _ in range(3)]
        for status in sources:
            comm.recv(status=status)
        return [status.source for status in sources]

    assert simulate(4, main).returns[0] == [2, 3, 1]


def test_a_probe_sees_the_past_and_not_the_future(simulate):
    def main(comm):
        if comm.rank:
            compute(comm, 1e-3)
            return comm.send(b"", 0)
        compute(comm, 1e-3 + hop(0) - 1e-6)
        return comm.iprobe(), comm.iprobe(), comm.time()

    assert simulate(2, main).returns[0] == (False, True, exactly(1e-3 + hop(0)))


def test_waitany_takes_the_first_to_end_and_not_the_first_to_start(simulate):
    def main(comm):
        if comm.rank == 2:
            compute(comm, 1e-6)
            comm.send(b"", 0)
        if comm.rank == 0:
            return Request.Waitany([comm.isend(bytes(10**6), 1), comm.irecv(source=2)]), comm.time()
        return None

    assert simulate(3, main).returns[0] == (1, exactly(1e-6 + hop(0)))


def test_polling_for_ever_is_a_deadlock(simulate):
    def main(comm):
        while comm.rank and not comm.iprobe(tag=4):
            with comm.phase("polling"):
                pass

    with pytest.raises(Deadlock, match=r"rank 1 waits for a message from any rank with tag 4, at .*test_permutation"):
        simulate(2, main)


def test_a_tangle_of_messages_repeats_exactly(simulate):
    def main(comm):
        random = np.random.default_rng(comm.rank)
        for distance in range(1, comm.size):
            compute(comm, random.integers(3) * 10e-6)
            comm.isend((comm.rank, bytes(random.integers(3) * 1000)), (comm.rank + distance * 5) % comm.size)
        return [comm.recv()[0] for _ in range(comm.size - 1)]

    assert simulate(13, main) == simulate(13, main)


@pytest.mark.parametrize("ranks", [2, 4, 16])
def test_prefix_follows_the_formula_of_the_slides(write, ranks):
    """A row costs n / p cells, one shift and log p rounds."""
    rows, columns = 200, 1600
    pair = Record("t", "ACGT" * (columns // 4)), Record("q", "GA" * (rows // 2))
    record = align(*pair, scheme="prefix", score_only=True, ranks=ranks, machine=write("m.toml", MACHINE)).run
    formula = rows * (columns / ranks * 20e-9 + (1 + log2(ranks)) * hop(8))
    assert record.phases["decomposition"] == pytest.approx(formula, rel=0.02)
    assert record.host_timed == ()
