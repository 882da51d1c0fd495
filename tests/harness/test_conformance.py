"""Corners of MPI and of mpi4py's arguments. Each expected value is what mpi4py 4.1 gives."""

import json

import numpy as np
import pytest

from scanwave.experiments import run
from scanwave.harness import ANY_SOURCE, ANY_TAG, IN_PLACE, LAND, LOR, PROC_NULL, UNDEFINED, Request, Status


def test_a_request_to_nobody_is_active_until_it_is_completed(on_ranks):
    def main(comm):
        status, never = Status(), comm.irecv(tag=9)
        requests = [never, comm.irecv(source=PROC_NULL), comm.isend(1, PROC_NULL)]
        order = [Request.waitany(requests, status)[0], status.source, Request.waitany(requests)[0]]
        tested = comm.irecv(source=PROC_NULL).test(), Request.testall([comm.isend(1, PROC_NULL)])
        return order, list(map(bool, requests)), tested

    assert on_ranks(1, main) == [([1, PROC_NULL, 2], [True, False, False], ((True, None), (True, [None])))]


def test_a_spent_request_leaves_an_empty_status(on_ranks):
    def main(comm):
        request, statuses = comm.irecv(), [Status(0, 3, 8) for _ in range(3)]
        comm.send(1, 0)
        request.wait()
        request.wait(statuses[0])
        request.test(statuses[1])
        Request.waitany([request], statuses[2])
        return statuses

    assert on_ranks(1, main) == [[Status(ANY_SOURCE, ANY_TAG, 0)] * 3]


def test_a_count_of_incomplete_items_is_undefined():
    assert [Status(count=12).Get_count(kind) for kind in ("int32", "int64")] == [3, UNDEFINED]


def test_nobody_needs_no_buffer(on_ranks):
    def main(comm):
        comm.Send(None, PROC_NULL)
        comm.Recv(None, PROC_NULL)
        comm.Sendrecv(None, PROC_NULL, source=PROC_NULL)
        Request.Waitall([comm.Isend(None, PROC_NULL), comm.Irecv(None, PROC_NULL)])
        return comm.iprobe()

    assert on_ranks(1, main) == [False]


@pytest.mark.parametrize(
    ("details", "sent"),
    [
        ((2, 1, "d"), [2, 3]),
        (([2, 1], "d"), [2, 3]),
        (((2, None),), [1, 2]),
        (((None, 3), "d"), [4]),
        ((None, None, "d"), [1, 2, 3, 4]),
        ((3, None), [1, 2, 3]),
        ((None,), [1, 2, 3, 4]),
        ((8, 8, "B"), [2]),
    ],
)
def test_every_way_to_give_a_part_of_a_buffer(details, sent):
    def main(comm):
        into = np.zeros(4)
        comm.Sendrecv([np.arange(1.0, 5), *details], 0, recvbuf=into)
        comm.Sendrecv([None, "B"], 0, recvbuf=[None, 0, "B"])
        return into[into > 0].tolist()

    assert run(main).returns == [sent]


def test_collectives_take_the_count_of_a_share_and_none_for_in_place():
    def main(comm):
        from mpi4py import MPI

        gathered, dealt, total = np.zeros(8, int), np.zeros(2, int), np.full(2, comm.rank + 1)
        comm.Allgather([np.full(5, comm.rank + 1), 2], [gathered, 2, MPI.INT64_T])
        comm.Scatter([np.arange(9), 2], dealt if comm.rank else None)
        comm.Allreduce(None, total)
        raw = bytearray(np.float64(comm.rank + 0.5))
        comm.Allreduce([IN_PLACE, MPI.DOUBLE], [raw, MPI.DOUBLE])
        return gathered.tolist(), dealt.tolist(), total.tolist(), np.frombuffer(raw).tolist()

    assert run(main, ranks=2).returns == [([1, 1, 2, 2, 0, 0, 0, 0], dealt, [3, 3], [2]) for dealt in ([0, 0], [2, 3])]


def test_logical_operators_give_truth_values():
    assert [LAND(2, 3), LAND(2, []), LOR(0, 5), LOR("", 0)] == [True, False, True, False]


def test_a_receive_is_traced_after_its_send_even_if_no_time_passes(write, tmp_path):
    instant = write("m.toml", 'version = 1\nnetwork = {model = "permutation", latency = 0, bandwidth = "1GB/s"}')
    run(lambda comm: comm.barrier(), ranks=2, machine=instant, trace=tmp_path / "t.json")
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    sent = {event["bind_id"]: event["ts"] for event in events if "flow_out" in event}
    assert [event["ts"] > sent[event["bind_id"]] for event in events if "flow_in" in event] == [True, True]
