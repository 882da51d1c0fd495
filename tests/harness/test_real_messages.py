"""What the real back end has to do for itself, where MPI's own matching and limits fall short."""

import random
import tracemalloc

import numpy as np
import pytest

from scanwave.experiments import run
from scanwave.harness import ANY_SOURCE, ANY_TAG, Deadlock, RankFailed, Request, Status

TAGS = [0, 1, 32_767, 2**20, 2**29, 2**31 - 1]


def tangle(comm, seed):
    """Rank 0 sends a random series, and rank 1 takes it with random receives. Each is checked by MPI's order."""
    rng = random.Random(seed)
    series = [(rng.choice(TAGS), rng.random() < 0.6, rng.choice([0, 1, 900, 20_000])) for _ in range(12)]
    if comm.rank == 0:
        calls = {True: (comm.Send, comm.Isend), False: (comm.send, comm.isend)}
        for number, (tag, raw, length) in enumerate(series):
            rng.choice(calls[raw])(array := np.full(length, number), 1, tag)
            array[:] = -1
        return 0
    left, pending, checked = list(range(len(series))), [], 0
    while left:
        tag = rng.choice([ANY_TAG, series[rng.choice(left)][0]])
        number = next(each for each in left if tag in (ANY_TAG, series[each][0]))
        left.remove(number)
        where = {"source": rng.choice([0, ANY_SOURCE]), "tag": tag}
        into, status, way = np.full(20_001, -5) if series[number][1] else None, Status(), rng.randrange(3)
        if way == 0:
            pending.append((number, into, (comm.irecv if into is None else comm.Irecv)(into, **where)))
            continue
        if way == 1:
            comm.probe(status=status, **where)
            assert (status.tag, status.count) == (series[number][0], 8 * series[number][2])
        got = (comm.recv if into is None else comm.Recv)(into, status=status, **where)
        checked += check(number, series[number], got if into is None else into, status)
    rng.shuffle(pending)
    for number, into, request in pending:
        got = request.wait(status := Status())
        checked += check(number, series[number], got if into is None else into, status)
    return checked


def check(number, sent, got, status):
    tag, raw, length = sent
    assert (status.source, status.tag, status.count) == (0, tag, 8 * length)
    assert np.array_equal(got, np.append(np.full(length, number), np.full((20_001 - length) * raw, -5)))
    return 1


def test_any_mixture_of_calls_tags_and_sizes_keeps_mpis_order(on_ranks):
    def main(comm):
        groups, checked = [comm, comm.Split(0, -comm.rank)], 0
        comm._endpoint.newest_context = 10**6  # as after so many calls of Split, which no MPI's tags have room for
        groups.append(comm.Dup())
        for seed in range(150):
            group = groups[seed % 3]
            checked += tangle(group, seed)
            group.barrier()
        return checked

    assert on_ranks(2, main) == [50 * 12, 100 * 12]


def test_messages_too_large_for_a_count_arrive_whole():
    def main(comm):
        from scanwave.harness.mpi import endpoint, wire

        wire.MOST_BYTES = endpoint._USUAL_BYTES = 1000
        other, same = 1 - comm.rank, []
        for size in (999, 1000, 1001, 300_000):
            sent, back = np.random.default_rng(size).integers(0, 256, size, np.uint8), np.zeros((2, size + 7), np.uint8)
            request = comm.Irecv(back[0], other)
            comm.Send(sent, other)
            comm.Sendrecv(sent, other, recvbuf=back[1])
            request.Wait()
            objects = comm.sendrecv([sent, sent.tobytes()], other)
            same += [(back[:, :size] == sent).all(), (objects[0] == sent).all(), objects[1] == sent.tobytes()]
        return same

    assert run(main, ranks=2).returns == [[True] * 12] * 2


def test_blocking_calls_copy_nothing():
    def main(comm):
        other, peaks = 1 - comm.rank, {}
        half, also, whole, more = (np.ones(n * 2**18) for n in (1, 1, 2, 2))
        calls = {
            "Send": lambda: comm.Send(half, 1) if other else comm.Recv(half, 0),
            "Irecv": lambda: comm.Send(half, 1) if other else comm.Irecv(half, 0).Wait(),
            "Sendrecv": lambda: comm.Sendrecv(half, other, recvbuf=also, source=other),
            "Bcast": lambda: comm.Bcast(half),
            "Gather": lambda: comm.Gather(half, whole, root=1),
            "Scatter": lambda: comm.Scatter(whole, half),
            "Allgather": lambda: comm.Allgather(half, whole),
            "Alltoall": lambda: comm.Alltoall(whole, more),
            "Allreduce": lambda: comm.Allreduce(half, also),
            "send": lambda: comm.send({"grid": half}, 1) if other else comm.recv(),
        }
        for name, call in calls.items():
            comm.barrier()
            tracemalloc.start()
            call()
            peaks[name] = round(tracemalloc.get_traced_memory()[1] / half.nbytes)
            tracemalloc.stop()
        return {name: peak for name, peak in peaks.items() if peak}

    assert run(main, ranks=2).returns == [{"Allreduce": 1}, {"Allreduce": 1, "send": 1}]  # scratch; the result


def test_large_arrays_inside_objects_are_copies_and_count_alike_on_both_back_ends():
    def main(comm):
        grid, fixed = np.full((300, 200), comm.rank, order="F"), np.arange(50_000)
        fixed.flags.writeable = False
        mine, row = {"grid": grid, "fixed": fixed}, np.zeros(10_000)
        got = [comm.bcast(mine, 1), *comm.allgather(mine), comm.sendrecv(mine, comm.rank), comm.alltoall([mine] * 4)[2]]
        request = comm.isend(mine, (comm.rank + 1) % 4)
        grid += 10
        got.append(comm.recv())
        request.wait()
        for each in got:
            each["grid"] += 100
        dealt = comm.scatter(np.add(row, 1, out=row) for _ in range(4))
        before = comm.exscan(np.full(10_000, comm.rank + 1), lambda a, b: np.add(a, b, out=a))
        facts = {(each["grid"].flags.f_contiguous, each["fixed"].flags.writeable) for each in got}
        return [each["grid"][7, 7] for each in got], grid[0, 0], facts, dealt[5], comm.rank and before[9]

    real, simulated = (run(main, ranks=4, machine=machine) for machine in (None, "permutation"))
    grids = [[101, 100, 101, 102, 103, 100 + k, 102, 100 + (k - 1) % 4] for k in range(4)]
    expected = [(grids[k], k + 10, {(True, False)}, k + 1, k * (k + 1) // 2) for k in range(4)]
    assert real.returns == simulated.returns == expected
    assert (real.run.messages, real.run.bytes) == (simulated.run.messages, simulated.run.bytes)


def test_programs_that_count_on_a_copy_still_run(on_ranks):
    def main(comm):
        other, ring, back = 1 - comm.rank, np.full(300_000, comm.rank + 1), np.zeros(300_000, int)
        comm.Send(ring, other)
        comm.Recv(back, other)
        comm.Send(back, other, tag=1)
        comm.send("sent", other, tag=2)
        while not comm.iprobe(tag=2):
            pass
        comm.barrier()
        comm.Recv(back, tag=1)
        comm.Sendrecv(ring, other, recvbuf=ring, recvtag=0)
        comm.Alltoall(ring, ring)
        comm.Allreduce(back, back)
        return comm.recv(), np.unique(back).tolist(), ring[::150_000].tolist()

    assert on_ranks(2, main) == [("sent", [3], [2, 1])] * 2


def test_a_rank_may_meet_its_own_receives(on_ranks):
    def main(comm):
        boxes = np.zeros((3, 1), int)
        requests = [comm.Irecv(box) for box in boxes]
        for value in (4, 5):
            comm.Send(np.array([value]), comm.rank)
        comm.barrier()
        comm.Send(np.array([6]), 1 - comm.rank)
        Request.Waitall(requests)
        comm.Irecv(boxes[0], tag=9)  # never completed, which is no harm
        return boxes.ravel().tolist()

    assert on_ranks(2, main) == [[4, 5, 6]] * 2


def test_an_array_that_mpi_may_be_filling_is_not_sent():
    def main(comm):
        comm.Irecv(array := np.zeros(2))
        comm.Send(array, 1 - comm.rank)

    with pytest.raises(RankFailed, match="wait for its Irecv"):
        run(main, ranks=2)


def test_a_deadlock_is_found_among_posted_receives(on_ranks):
    def main(comm):
        comm.Irecv(np.zeros(1), tag=1)
        comm.Send(np.zeros(1), 1 - comm.rank, tag=1)
        comm.Send(np.zeros(10**5), 1 - comm.rank, tag=2)
        comm.Irecv(np.zeros(1), 1 - comm.rank, tag=3).Wait()

    with pytest.raises(Deadlock, match="rank 1 waits for a message from rank 0 with tag 3"):
        on_ranks(2, main)


def test_mistakes_between_ranks_are_named(on_ranks):
    def main(comm):
        def post(buffer, tag):
            return comm.Irecv(buffer, 0, tag).Wait()

        small, errors = np.zeros(2), []
        for tag in (5, ANY_TAG):
            for send, payload, receive in [
                (comm.Send, np.zeros(3), lambda tag: comm.Recv(small, 0, tag)),
                (comm.Send, np.zeros(3), lambda tag: post(small, tag)),
                (comm.send, 1, lambda tag: comm.Recv(small, 0, tag)),
                (comm.send, 1, lambda tag: post(small, tag)),
                (comm.Send, small, lambda tag: comm.recv(None, 0, tag)),
            ]:
                comm.barrier()
                try:
                    receive(tag) if comm.rank else send(payload, 1, 5)
                except (ValueError, TypeError) as error:
                    errors.append(str(error))
        if comm.rank:
            raise RuntimeError("\n".join(errors))

    causes = ["24 bytes does not fit a buffer of 16", "not fit a buffer of 16", *["as an object"] * 2, "as a buffer"]
    with pytest.raises(RankFailed, match=".*\n.*".join(causes * 2)):
        on_ranks(2, main)
