"""Fast-forwarding against closed forms and every event, and loops that break their promise."""

import numpy as np
import pytest

from scanwave.experiments import predict_run, run
from scanwave.harness import PROC_NULL, SharedMemory, Sized
from scanwave.models.forecasting import forecast

HEAD = 'version = 1\n[node.cost]\nitems = "1us"\ndear = "2us"\n[network]\nlatency = "10us"\nbandwidth = "100MB/s"\n'
NETWORKS = {
    "permutation": 'model = "permutation"',
    "cluster": 'model = "cluster"\noverhead = "1us"\neager_limit = 9000',
}


@pytest.fixture(params=NETWORKS)
def model(request, write):
    return write("model.toml", HEAD + NETWORKS[request.param])


def compute(comm, units):
    with comm.work("items", units):
        pass


def shift(comm, payload):
    right, left = comm.rank + 1 if comm.rank + 1 < comm.size else PROC_NULL, comm.rank - 1 if comm.rank else PROC_NULL
    comm.sendrecv(payload, right, source=left)


def ring(comm, n):
    for _ in comm.steps(n):
        compute(comm, 50)
        comm.sendrecv(Sized(1000), (comm.rank + 1) % comm.size, source=(comm.rank - 1) % comm.size)


def scan(comm, n):
    for _ in comm.steps(n):
        with comm.phase("compute"):
            compute(comm, 20)
        with comm.phase("scan"):
            comm.exscan(1)


def bound_by_the_wire(comm, n):
    for _ in comm.steps(n):
        compute(comm, 20)
        shift(comm, Sized(8000))


def held_back_from_downstream(comm, n):
    for _ in comm.steps(n):
        compute(comm, 900 if comm.rank == comm.size - 1 else 5)
        shift(comm, Sized(10_000))
    compute(comm, 100 * n * (comm.rank == 0))


def late_and_then_busy(comm, n):
    compute(comm, 20 * n * (comm.rank > 0))
    for _ in comm.steps(n):
        compute(comm, 10 if comm.rank else 60)
        shift(comm, 1)
    compute(comm, 50 * n * (comm.rank == 1))


def nested(comm, n):
    for _ in comm.steps(n // 8):
        for _ in comm.steps(40):
            compute(comm, 3 + comm.rank)
        comm.allreduce(1)


def locked(comm, n):
    memory = SharedMemory(comm)
    total = memory.alloc(1, int)
    for _ in comm.steps(n // 4):
        compute(comm, 100)
        with memory.lock(0):
            total[0] += 1


def growing(comm, n):
    for turn in comm.steps(n):
        compute(comm, turn * turn / n)


def every_seventh(comm, n):
    for turn in comm.steps(n):
        compute(comm, 100 if turn % 7 == 0 else 1)


def left_early(comm, n):
    for turn in comm.steps(n):
        if turn > n // 2:
            break
        compute(comm, 10)


def listed_first(comm, n):
    for _ in list(comm.steps(n)):
        compute(comm, 10)


def counted(comm, n):
    compute(comm, sum(10 for _ in comm.steps(n)))


def marked_on_one_side(comm, n):
    for _ in comm.steps(n) if comm.rank else range(n):
        compute(comm, 1)
        comm.gather(1)


def served_until_told(comm, n):
    if comm.rank:
        for _ in comm.steps(n):
            comm.send(True, 0)
        comm.send(False, 0)
    for _ in range(comm.size - 1 if comm.rank == 0 else 0):
        while comm.recv():
            compute(comm, 30)


def one_lock_and_a_late_start(comm, n):
    memory = SharedMemory(comm)
    compute(comm, 100 * n * (comm.rank % 2))
    for _ in comm.steps(n // 2):
        with memory.lock(0):
            compute(comm, 300)


def one_port_and_a_late_sender(comm, n):
    compute(comm, 30 * n * (comm.rank == 2))
    for _ in comm.steps(n if comm.rank < 3 else 0):
        for _ in range(1 if comm.rank else 2):
            comm.send(Sized(8000), 0) if comm.rank else comm.recv()


def beside_a_long_message(comm, n):
    sending = comm.isend(Sized(10**6), (comm.rank + 2) % comm.size, tag=1)
    receiving = comm.irecv(source=(comm.rank - 2) % comm.size, tag=1)
    for _ in comm.steps(n):
        comm.sendrecv(Sized(8000), (comm.rank + 1) % comm.size, source=(comm.rank - 1) % comm.size, recvtag=0)
    sending.wait()
    receiving.wait()


def on_credit(comm, n):
    """The last stage answers the first, and only so many items may be on their way."""
    credits = range(comm.size // 4)
    for _ in credits if comm.rank == comm.size - 1 else ():
        comm.send(1, 0)
    for _ in comm.steps(n):
        comm.recv(source=(comm.rank - 1) % comm.size)
        compute(comm, 10)
        comm.send(1, (comm.rank + 1) % comm.size)
    for _ in credits if comm.rank == 0 else ():
        comm.recv(source=comm.size - 1)


def starting_in_turn(comm, n):
    compute(comm, 60 * comm.rank)
    for _ in comm.steps(n):
        compute(comm, 10)
        for step in (1, -1):
            dest, source = (k if 0 <= k < comm.size else PROC_NULL for k in (comm.rank + step, comm.rank - step))
            comm.sendrecv(1, dest, source=source)


def dearer_work_later(comm, n):
    for turn in comm.steps(n):
        with comm.work("items" if turn < n // 10 else "dear", 10):
            pass


def every_third(comm, n):
    for turn in comm.steps(n):
        compute(comm, 10)
        if turn % 3 == 0:
            compute(comm, 100)


def every_twentieth(comm, n):
    for turn in comm.steps(n):
        compute(comm, 10 + 100 * (turn % 20 == 0))


def by_its_own_count(comm, n):
    for count, _ in enumerate(comm.steps(n)):
        compute(comm, 1000 + count / 10)


def gone_over_twice(comm, n):
    turns = comm.steps(float(n))
    for _ in range(2):
        for _ in turns:
            compute(comm, len(turns))


MISLEADING = [
    *((program, 64) for program in (on_credit, starting_in_turn)),
    *((program, 32) for program in (every_third, every_twentieth)),
    *((program, 16) for program in (dearer_work_later, by_its_own_count, gone_over_twice)),
]
CONTENDING = [one_lock_and_a_late_start, one_port_and_a_late_sender, beside_a_long_message]
KEPT = [ring, scan, bound_by_the_wire, nested, locked]
OTHERS = [held_back_from_downstream, late_and_then_busy, growing, every_seventh, left_early, listed_first, counted]


@pytest.mark.parametrize(
    ("program", "ranks"),
    [
        *((program, 3) for program in [*KEPT, *OTHERS, *CONTENDING, marked_on_one_side, served_until_told]),
        *((program, 16) for program in [ring, scan, bound_by_the_wire, held_back_from_downstream, late_and_then_busy]),
        *MISLEADING,
    ],
)
def test_the_time_is_that_of_every_event(model, program, ranks, monkeypatch):
    monkeypatch.setattr(forecast, "_FEW_EVENTS", 0)  # or runs as short as these would be replayed whole
    monkeypatch.setattr(forecast, "_LOOKED_AT", 1000)
    whole = run(program, 600, ranks=ranks, machine=model).run
    point = predict_run(program, 600, machine=model, ranks=ranks).points[0]
    assert (point.seconds, point.settled) == (pytest.approx(whole.seconds, rel=0.01), True)
    assert point.phases == pytest.approx(whole.phases, abs=0.01 * whole.seconds)
    assert (point.messages, point.bytes) == pytest.approx((whole.messages, whole.bytes), rel=0.01)


@pytest.mark.parametrize("program", KEPT)
def test_a_loop_that_keeps_its_promise_is_fast_forwarded(model, program):
    point = predict_run(program, 10**9, machine=model, ranks=5).points[0]
    assert (point.fast_forwarded, point.settled) == (True, True)


def test_a_ring_by_its_closed_form(write):
    prediction = predict_run(ring, 10**12, machine=write("m.toml", HEAD + NETWORKS["permutation"]), ranks=[1, 7])
    assert [point.seconds for point in prediction.points] == pytest.approx([50e6, 70e6])
    assert prediction.points[1].bytes == 7000 * 10**12


def test_a_loop_that_never_settles_says_so(model, monkeypatch):
    monkeypatch.setattr(forecast, "_MOST_EVENTS", 2000)
    prediction = predict_run(growing, 10**9, machine=model, ranks=1)
    assert not prediction.points[0].settled
    assert "late turns that are unlike its early ones" in prediction.caveats[0]
    assert "?" in prediction.format()


def everything_sent(comm, make):
    size, other = comm.size, (comm.rank + 1) % comm.size
    sending = (
        comm.isend(("header", [make(5000, "u1"), make((10, 50), "f8")]), other),
        comm.Isend(make(3000, "u1"), other),
    )
    comm.recv()
    comm.Recv(make(3000, "u1"))
    for request in sending:
        request.wait()
    comm.bcast(make(700, "i4"))
    comm.allreduce(make(90, "f8"), "max")
    comm.Allreduce(make(80, "f8"), make(80, "f8"))
    comm.Exscan(make(70, "f8"), make(70, "f8"))
    comm.Bcast(make(60, "f8"))
    comm.Alltoall(make((size, 50), "f8"), make((size, 50), "f8"))
    comm.Gather(make(40, "f8"), make(40 * size, "f8"))
    comm.Scatter(make(30 * size, "f8"), make(30, "f8"))
    return [each.shape for each in comm.allgather(make((4, 20), "f8")[1:])]


def test_a_sized_payload_counts_as_its_array(machine):
    sized, real = (run(everything_sent, make, ranks=3, machine=machine) for make in (Sized, np.zeros))
    assert (sized.returns, sized.run.messages) == (real.returns, real.run.messages)
    assert sized.run.bytes == pytest.approx(real.run.bytes, abs=3 * 200)  # the pickles around them differ


def test_a_petabyte_needs_no_memory():
    point = predict_run(lambda comm: comm.bcast(Sized(10**15)), machine="permutation", ranks=4).points[0]
    assert point.seconds == pytest.approx(2 * (1e-5 + 1e7))
