import json
import os
import time

import numpy as np
import pytest

from scanwave.experiments import run
from scanwave.harness import RankFailed, SharedMemory


def handover(comm):
    with comm.phase("make"):
        comm.barrier()
        if comm.rank == 0:
            with comm.phase("inner"), comm.work("nap") as work:
                time.sleep(0.05)
                work.units = np.int64(3)
            comm.Send(np.zeros(1000, np.uint8), 1)
        else:
            comm.Recv(np.zeros(1000, np.uint8), 0)
    return comm.time()


def test_time_and_traffic_are_kept_by_rank_and_phase(machine):
    result = run(handover, ranks=2, machine=machine)
    record = result.run
    sender, receiver = record.per_rank
    assert (record.ranks, record.machine, record.messages, record.bytes) == (2, machine, 3, 1000)
    assert (sender.phases["make"].messages, sender.phases["make"].bytes) == (2, 1000)
    assert (sender.work["nap"].calls, sender.work["nap"].units) == (1, 3)
    assert sender.phases["inner"].computing >= sender.work["nap"].seconds >= 0.05
    assert receiver.phases["make"].waiting > receiver.phases["make"].computing >= 0
    assert receiver.phases["make"].communicating > 0
    assert list(record.phases) == ["make", "inner"]
    for rank, clock in zip(record.per_rank, result.returns, strict=True):
        assert sum(phase.seconds for phase in rank.phases.values()) == pytest.approx(rank.seconds)
        assert 0 < clock <= rank.seconds <= record.seconds
    assert record.host_timed == (("nap",) if machine else ())


def test_both_back_ends_count_the_same_traffic():
    def main(comm):
        comm.Split(comm.rank % 2).alltoall([np.zeros(7)] * (2 - comm.rank % 2))
        return comm.allgather("x"), comm.scan(1.5), [*comm.steps(3)]

    real, simulated = (run(main, ranks=3, machine=machine) for machine in (None, "permutation"))
    assert real.returns == simulated.returns
    assert (real.run.messages, real.run.bytes) == (simulated.run.messages, simulated.run.bytes)


def test_more_ranks_than_cores_is_marked():
    crowded = run(lambda comm: None, ranks=len(os.sched_getaffinity(0)) + 1).run
    assert crowded.oversubscribed
    assert "more ranks than cores" in crowded.caveats[0]
    assert not run(lambda comm: None).run.oversubscribed


def test_any_return_value_becomes_strict_json():
    result = run(lambda comm: {(1, 2): np.arange(2), "n": np.float32(0.5), "far": float("inf"), "set": {3}})
    assert json.loads(result.to_json())["returns"] == [{"(1, 2)": [0, 1], "n": 0.5, "far": "inf", "set": [3]}]


@pytest.mark.parametrize("units", [None, -1, float("nan")])
def test_work_needs_a_count(on_ranks, units):
    def main(comm):
        with comm.work("tile", units):
            pass

    with pytest.raises(RankFailed, match=f"has {units} units"):
        on_ranks(1, main)


def test_work_does_not_nest(on_ranks):
    def main(comm):
        with comm.work("tile", 1), comm.work("row", 1):
            pass

    with pytest.raises(RankFailed, match="charged twice"):
        on_ranks(1, main)


def test_progress_follows_the_work_of_a_phase(machine):
    def main(comm):
        with comm.phase("count", expected_units=8):
            for units in (2, 6):
                with comm.work("tile", units):
                    pass

    seen = []
    run(main, machine=machine, progress=lambda *news: seen.append(news))
    assert seen == [("count", 0.25), ("count", 1.0)]


@pytest.mark.parametrize(
    "action",
    [
        lambda comm, memory: comm.send(1, 1 - comm.rank),
        lambda comm, memory: comm.recv(),
        lambda comm, memory: comm.iprobe(),
        lambda comm, memory: comm.allreduce(1),
        lambda comm, memory: comm.phase("late").__enter__(),
        lambda comm, memory: memory.lock(0).__enter__(),
    ],
)
def test_what_would_be_timed_too_early_is_refused_inside_work(on_ranks, action):
    def main(comm):
        memory = SharedMemory(comm)
        with comm.work("tile", 10**6):
            action(comm, memory)

    with pytest.raises(RankFailed, match="inside a work block"):
        on_ranks(2, main)


@pytest.mark.parametrize(("number", "size"), [(3, 8), (np.float32(1), 4), (np.int64(1), 8), (1j, 16), (True, 1)])
def test_a_number_counts_as_its_size(number, size):
    result = run(lambda comm: comm.sendrecv(number, 0))
    assert (result.returns, result.run.bytes) == ([number], size)


def test_spinning_on_the_clock_ends(on_ranks):
    def main(comm):
        while comm.time() < 0.001:
            pass
        return comm.time()

    assert on_ranks(1, main)[0] >= 0.001


def test_a_generator_is_no_program(on_ranks):
    with pytest.raises(RankFailed, match="no yield"):
        on_ranks(1, lambda comm: (yield))


def test_messages_that_nobody_received_are_reported(machine):
    def main(comm):
        backwards = comm.Split(0, -comm.rank)
        comm.Irecv(np.zeros(1), tag=3)  # which takes its message, though it is never completed
        if comm.rank == 1:
            comm.Send(np.zeros(1), 0, tag=3)
            backwards.send(10, 1, tag=7)
            comm.Isend(np.zeros(10**5), 0, tag=2**31 - 1)
            comm.bcast("alone", root=1)

    record = run(main, ranks=2, machine=machine).run
    assert (record.unreceived.messages, record.to_dict()["unreceived"]["messages"]) == (3, 3)
    assert "3 messages were never received, such as one from rank 1 to rank 0 " in record.caveats[-1]
    assert run(handover, ranks=2, machine=machine).run.unreceived is None
    alone = run(lambda comm: comm.send(1, 0, tag=7), machine=machine).run
    assert alone.caveats == ["a message was never received: from rank 0 to rank 0 with tag 7"]
