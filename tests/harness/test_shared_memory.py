import random

import numpy as np
import pytest

from scanwave.experiments import run
from scanwave.harness import Deadlock, RankFailed, SharedMemory
from scanwave.models import Machine

PAGE = 512  # items of eight bytes


@pytest.fixture(params=[None, "permutation", "pentium2-jiajia", "ibm-sp"])
def machine(request):
    return request.param


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_a_counter_under_a_lock_loses_no_update(on_ranks, ranks):
    def main(comm):
        memory = SharedMemory(comm)
        counter = memory.alloc(1, int, home=comm.size - 1)
        for _ in range(15):
            with memory.lock(1):
                counter[0] += 1
        memory.barrier()
        return counter[0]

    assert on_ranks(ranks, main) == [15 * ranks] * ranks


@pytest.mark.parametrize("dtype", [np.int32, np.uint8])
def test_all_writers_of_one_page_survive_a_barrier(on_ranks, dtype):
    def main(comm):
        memory = SharedMemory(comm)
        page = memory.alloc(1000, dtype, home=1)
        page[comm.rank :: 4] = comm.rank + 1
        memory.barrier()
        return page[:].tolist()

    assert on_ranks(4, main) == [[1, 2, 3, 4] * 250] * 4


def test_a_cached_page_stays_stale_until_the_right_lock_or_a_barrier(on_ranks):
    def main(comm):
        memory = SharedMemory(comm)
        first, second, loose = (memory.alloc(1, int, home=2) for _ in range(3))

        def look():
            return first[0], second[0], loose[0]

        seen = [look()]
        memory.barrier()
        if comm.rank == 0:
            loose[0] = 7
            with memory.lock(3):
                with memory.lock(1):
                    first[0] = 5
                second[0] = 6
            memory.setcv(0)
        if comm.rank == 1:
            memory.waitcv(0)
            seen.append(look())
            for lock in (2, 1, 3):
                with memory.lock(lock):
                    seen.append(look())
        memory.barrier()
        return [*seen, look()]

    assert on_ranks(3, main)[1] == [(0, 0, 0), (0, 0, 0), (0, 0, 0), (5, 0, 0), (5, 6, 0), (5, 6, 7)]


def test_an_evicted_dirty_page_loses_nothing(machine):
    def main(comm):
        memory = SharedMemory(comm, cache_pages=2)
        array = memory.alloc((9, PAGE), int)
        if comm.rank == 2:
            assert array[0, 0] == 0
        memory.barrier()
        if comm.rank == 1:
            with memory.lock(0):
                array[:] = 1
                array[::-1, 3] += 1
            memory.setcv(0)
        memory.waitcv(0)
        with memory.lock(0):
            return int(array[:].sum())

    result = run(main, ranks=3, machine=machine)
    assert result.returns == [9 * PAGE + 9] * 3
    assert result.run.per_rank[1].shared_memory.evictions >= 7


def test_a_rank_that_has_finished_still_serves(on_ranks):
    def main(comm):
        memory = SharedMemory(comm)
        array = memory.alloc(3 * PAGE, int, home="round-robin")
        array[comm.rank * PAGE] = comm.rank + 1
        memory.barrier()
        if comm.rank == 2:
            with memory.lock(0), comm.work("tile", 10**6):
                return array[::PAGE].tolist()
        return None

    assert on_ranks(3, main)[2] == [1, 2, 3]


def test_requests_are_served_during_plain_messages_and_in_groups(on_ranks):
    def main(comm):
        pair = comm.Split(comm.rank % 2)
        array = SharedMemory(pair).alloc(4, int)
        if pair.rank == 0:
            array[2] = comm.rank + 5
            return pair.sendrecv(None, 1, source=1)
        pair.recv()
        return pair.send(int(array[2]), 0)

    assert on_ranks(4, main)[:2] == [5, 6]


def test_a_condition_variable_is_a_flag(on_ranks):
    def main(comm):
        memory = SharedMemory(comm)
        if comm.rank == 0:
            memory.setcv(1)
            memory.setcv(1)
        memory.waitcv(1)
        memory.waitcv(1)
        memory.barrier()
        if comm.rank == 2:
            memory.resetcv(1)
            memory.waitcv(1)

    with pytest.raises(
        Deadlock, match=r"rank 0 waits for the others.*\n.*\n  rank 2 waits for condition variable 1, at"
    ):
        on_ranks(3, main)


def test_traffic_and_the_time_split_are_reported(machine):
    def main(comm):
        memory = SharedMemory(comm)
        array = memory.alloc(2 * PAGE, int)
        if comm.rank == 1:
            with memory.lock(0):
                array[[0, 1, 9]] = -1
                assert array[PAGE] == 0
        memory.barrier()

    record = run(main, ranks=2, machine=machine).run
    total = record.to_dict()["shared_memory"]
    counts = {"read_faults": 1, "write_faults": 1, "pages_fetched": 2, "diffs": 1, "diff_bytes": 8 + 2 * 4 + 6 * 4}
    assert total.items() >= (counts | {"lock_acquires": 1, "lock_messages": 3, "barriers": 2}).items()
    rank = record.per_rank[1]
    split = [getattr(rank.shared_memory, use) for use in ("communication", "lock_and_cv", "barrier")]
    assert min(split) > 0
    assert sum(split) + rank.shared_memory.computing == pytest.approx(rank.seconds)


def test_indexing_is_numpys(on_ranks):
    indices = [
        3,
        -1,
        (2, 5),
        (1, -2, 4),
        np.s_[::-2],
        np.s_[1:, 7:90:5, -3:],
        np.s_[..., 2],
        np.s_[None, 1],
        np.s_[2:2],
        np.s_[3:1],
        np.s_[-3:9],
        np.s_[np.int8(-3), 40:],
        np.s_[1, 46, 1:-2],
    ]
    indices += [[0, 3], ([1, 2], slice(4, 9), [0, 6]), np.arange(4 * 100).reshape(4, 100) % 7 == 0, ()]

    def main(comm):
        shared, plain = (
            SharedMemory(comm).alloc((4, 100, 7), np.float32, home=comm.size - 1),
            np.zeros((4, 100, 7), "f"),
        )
        for number, index in enumerate(indices * (comm.rank == 0)):
            for array in (shared, plain):
                array[index] = np.arange(np.size(plain[index])).reshape(np.shape(plain[index])) + number
                array[index] *= 2
                array[1][2][3:5] = number
                row = array[2, 3]
                row += 1
                unrelated = array[2] + 1
                unrelated[:] = -1
            np.testing.assert_array_equal(shared[index], plain[index], strict=True)
            np.testing.assert_array_equal(shared, plain)
        return len(shared), shared[:].sum() == plain.sum() or comm.rank > 0

    assert on_ranks(2, main) == [(4, True)] * 2


@pytest.mark.parametrize("index", [4, -5, (0, 3), (0, 0, 0), np.s_[0, :, :], np.s_[0, 1.5:], 1.0])
def test_a_bad_index_is_refused_as_by_numpy(index):
    def main(comm):
        errors = []
        for array in (SharedMemory(comm).alloc((4, 3)), np.zeros((4, 3))):
            with pytest.raises((IndexError, TypeError)) as caught:
                array[index] = 1
            errors.append(repr(caught.value))
        return errors

    ((ours, numpys),) = run(main).returns
    assert ours == numpys


def test_no_write_through_a_slice_is_lost():
    def main(comm):
        array = SharedMemory(comm).alloc(4, int)
        np.add.at(array[:], [0, 0], 1)
        np.add(np.arange(2), 5, out=array[2:])
        for write in (lambda view: view.fill(7), lambda view: comm.Allreduce(np.ones(4, int), view)):
            with pytest.raises(ValueError, match="read-only"):
                write(array[:])
        with pytest.raises(ValueError, match="read-only"):
            array[:].reshape(2, 2)[0] = 9
        array[:].copy()[:] = -1
        return array[:].tolist()

    assert run(main).returns == [[2, 0, 5, 6]]


def test_a_manager_may_spin_on_its_own_lock(on_ranks):
    def main(comm):
        memory = SharedMemory(comm)
        flag = memory.alloc(1, int)
        while True:
            with memory.lock(0):
                flag[0] += comm.rank
                if flag[0]:
                    return flag[0]

    assert on_ranks(2, main) == [1, 1]


def barrier_in_lock(memory):
    with memory.lock(4):
        memory.barrier()


def lock_in_itself(memory):
    with memory.lock(4), memory.lock(5), memory.lock(4):
        pass


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (barrier_in_lock, "a barrier inside lock 4"),
        (lock_in_itself, "lock 4 is already held"),
        (lambda memory: memory.alloc(10, int)[10], "index 10 is out of bounds for axis 0 with size 10"),
        (lambda memory: memory.alloc((2, 2), int).__setitem__((0, -3), 1), "index -3 is out of bounds for axis 1"),
        (lambda memory: memory.alloc(10, int, home=2), "home is 2"),
        (lambda memory: memory.alloc(10, object), "can't be shared"),
        (lambda memory: memory.setcv(-1), "numbered from 0"),
    ],
)
@pytest.mark.parametrize("machine", [None, "permutation"])
def test_misuse_is_named(on_ranks, misuse, message):
    with pytest.raises(RankFailed, match=message):
        on_ranks(2, lambda comm: misuse(SharedMemory(comm)))


def test_ranks_that_allocate_differently_are_caught(on_ranks):
    with pytest.raises(RankFailed, match="same calls of alloc"):
        on_ranks(2, lambda comm: SharedMemory(comm).alloc(5, int, home=comm.rank).size)


def race_free_program(comm, seed):
    """Between barriers, each item is guarded by a lock, owned by one rank, or only read. Locks share pages.

    Returns a log of what it read and wrote, with a ticket from under each lock that fixes the order.
    """
    common, own = random.Random(seed), random.Random(f"{seed} {comm.rank}")
    memory = SharedMemory(comm, cache_pages=common.choice([1, 3, 1024]))
    array, tickets = memory.alloc(5 * PAGE, np.int64, "round-robin"), memory.alloc(3, np.int64, comm.size - 1)
    items, log = common.sample(range(5 * PAGE), 30), []

    def touch(when, item, writes):
        new = own.randrange(4) if writes else None
        log.append((when, item, int(array[item]) if own.random() < 0.7 else None, new))
        if writes:
            array[item] = new

    for epoch in range(4):
        guards = {item: common.choice([0, 1, 2, "read", *(f"rank {k}" for k in range(comm.size))]) for item in items}
        for _ in range(20):
            with comm.work("items", own.choice([0, 1000, 300_000])):
                item = own.choice(items)
            if isinstance(lock := guards[item], int):
                with memory.lock(own.randrange(3, 5) + 2 * comm.rank), memory.lock(lock):
                    tickets[lock] += 1
                    touch((epoch, int(tickets[lock])), item, own.random() < 0.7)
            elif lock in ("read", f"rank {comm.rank}"):
                touch((epoch, len(log)), item, lock != "read")
        memory.barrier()
    for item in items:
        touch((4, 0), item, False)
    return log


def random_machine(seed):
    choice = random.Random(seed).choice
    network = {"latency": choice([0, 1e-6, 1e-4]), "bandwidth": choice([1e6, 1e9]), "model": "permutation"}
    if seed % 3:
        network |= {"model": "cluster", "topology": "clos", "ports": 4, "hop": choice([0, 1e-4])}
        network |= {"overhead": choice([0, 1e-5]), "gap": choice([0, 5e-5]), "eager_limit": choice([0, 10_000])}
    chores = {"interrupts": choice([False, True]), "acknowledgement": choice([0, 1e-5]), "diff": choice([0, 1e-4])}
    tables = {"network": network, "node": {"cost": {"items": 1e-9}}, "shared_memory": chores}
    return Machine.model_validate({"version": 1, "name": "random", **tables})


@pytest.mark.parametrize("seed", [pytest.param(n, marks=[pytest.mark.slow] * (n in (2, 3))) for n in range(40)])
def test_race_free_programs_see_what_plain_memory_would_give(seed):
    machine = None if seed < 4 else random_machine(seed)
    result = run(race_free_program, seed, ranks=2 + seed % 5, machine=machine)
    plain = {}
    for _, item, seen, written in sorted((entry for log in result.returns for entry in log), key=lambda e: e[0]):
        assert seen in (None, plain.get(item, 0))
        plain[item] = plain.get(item, 0) if written is None else written
    assert any(plain.values())
    if machine:
        assert run(race_free_program, seed, ranks=2 + seed % 5, machine=machine) == result
