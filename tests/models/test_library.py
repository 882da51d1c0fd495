"""A library's collectives: their times against closed forms, and their values against the portable ones'."""

from itertools import count, product

import numpy as np
import pytest
from random_programs import modern_machine

from scanwave.experiments import predict_run, run
from scanwave.harness import IN_PLACE, InputError, RankFailed, SharedMemory, Sized
from scanwave.harness.calls.schedules import ALGORITHMS, NOBODY
from scanwave.models import Machine, load_machine
from scanwave.models.expanding import step_among
from scanwave.models.library.choosing import plan_for
from scanwave.models.library.stages import RECIPES

A, B, G, N, P = 1e-5, 1e-8, 3e-9, 4096, 8  # a message, a byte, reducing a byte; bytes and ranks


def machine(collective=None, ranks_a_node=1, **rule):
    network = {"model": "permutation", "latency": A, "bandwidth": 1 / B}
    if ranks_a_node > 1:
        network |= {"model": "cluster", "within_node": {"latency": A / 10, "bandwidth": 10 / B}}
    tables = {"node": {"ranks": ranks_a_node, "reduction": G}, "collectives": {collective: [rule]} if rule else {}}
    return Machine.model_validate({"version": 1, "name": "m", "network": network, **tables})


def call(comm, collective, size=N):
    one, every = Sized(size // 8, "float64"), Sized((comm.size, size // 8), "float64")
    buffers = {"barrier": (), "bcast": (one,), "scatter": (every, one), "alltoall": (every, every)}
    getattr(comm, collective.title())(*buffers.get(collective, (one, every if "gather" in collective else one)))


def timed(collective, model, ranks=P):
    return run(call, collective, ranks=ranks, machine=model, collectives="library").run.seconds


ALL_BUT_ONE = N * (P - 1) / P
THAKUR = {  # the forms of Thakur, Rabenseifner and Gropp (2005)
    ("barrier", "dissemination"): 3 * A,
    ("bcast", "binomial"): 3 * (A + N * B),
    ("bcast", "scatter_ring"): (3 + P - 1) * A + 2 * ALL_BUT_ONE * B,
    ("bcast", "scatter_doubling"): 6 * A + 2 * ALL_BUT_ONE * B,
    ("reduce", "binomial"): 3 * (A + N * B + N * G),
    ("reduce", "rabenseifner"): 6 * A + 2 * ALL_BUT_ONE * B + ALL_BUT_ONE * G,
    ("allreduce", "recursive_doubling"): 3 * (A + N * B + N * G),
    ("allreduce", "rabenseifner"): 6 * A + 2 * ALL_BUT_ONE * B + ALL_BUT_ONE * G,
    ("allreduce", "ring"): 2 * (P - 1) * A + 2 * ALL_BUT_ONE * B + ALL_BUT_ONE * G,
    ("gather", "linear"): (P - 1) * (A + N * B),
    ("scatter", "binomial"): 3 * A + (P - 1) * N * B,
    ("allgather", "recursive_doubling"): 3 * A + (P - 1) * N * B,
    ("allgather", "ring"): (P - 1) * (A + N * B),
    ("alltoall", "bruck"): 3 * (A + P / 2 * N * B),
    ("alltoall", "pairwise"): (P - 1) * (A + N * B),
}


@pytest.mark.parametrize(("collective", "algorithm"), THAKUR)
def test_an_algorithm_takes_its_textbook_time(collective, algorithm):
    assert timed(collective, machine(collective, algorithm=algorithm)) == pytest.approx(THAKUR[collective, algorithm])


def test_scattered_exchange_hides_the_latency_of_32_messages_at_a_time():
    def seconds(algorithm):
        network = {"model": "cluster", "latency": A, "bandwidth": 1e30}
        file = {"version": 1, "name": "m", "network": network, "collectives": {"alltoall": algorithm}}
        return timed("alltoall", Machine.model_validate(file), 70)

    assert (seconds("pairwise"), seconds("scattered")) == pytest.approx((69 * A, 3 * A))


def test_two_levels_work_in_the_node_and_then_among_its_leaders():
    model = machine("allreduce", 4, algorithm="recursive_doubling", levels=2, within=3, between=2, packing=1e-7)
    inside, outside = (A + N * B) / 10, A + N * B
    assert timed("allreduce", model) == pytest.approx(3 * (4 * inside + 2 * N * G) + 2 * (outside + N * G) + 5e-7, 0.01)


NEEDS = {
    "bcast": lambda rank, root, every: {root},
    "reduce": lambda rank, root, every: every if rank == root else set(),
}
NEEDS |= {"scatter": NEEDS["bcast"], "gather": NEEDS["reduce"]}


@pytest.mark.parametrize(("collective", "algorithm"), [(name, each) for name in RECIPES for each in RECIPES[name]])
def test_each_message_is_received_and_every_rank_hears_from_those_it_needs(collective, algorithm):
    for ranks, width, levels in product((2, 3, 6, 7, 8, 13), (1, 3, 4), (1, 2)):
        plan = plan_for(machine(collective, width, algorithm=algorithm, levels=levels), collective, N, range(ranks))
        for root in {0, ranks // 2, ranks - 1} if collective in NEEDS else {0}:
            heard = what_is_heard(plan, ranks, root)
            needs = NEEDS.get(collective, lambda rank, root, every: every)
            assert all(needs(rank, root, set(range(ranks))) <= heard[rank] for rank in range(ranks))


def what_is_heard(plan, ranks, root):
    def steps(rank):
        for stage in plan.stages:
            for round in count():
                step = step_among(stage.among, plan.width, ALGORITHMS.index(stage.schedule), rank, ranks, root, round)
                if not step.shares:
                    break
                if step.dest != NOBODY:
                    posted.setdefault((rank, step.dest), []).append((set(heard[rank]), stage.share * step.shares))
                while step.source != NOBODY and not posted.get((step.source, rank)):
                    yield
                if step.source != NOBODY:
                    news, size = posted[step.source, rank].pop(0)
                    assert size == stage.share * step.shares
                    heard[rank] |= news

    heard, posted = [{rank} for rank in range(ranks)], {}
    going = [steps(rank) for rank in range(ranks)]
    for _ in range(8 * ranks):
        going = [each for each in going if next(each, "done") is None]
    assert (going, any(posted.values())) == ([], False)
    return heard


@pytest.mark.parametrize(
    ("collective", "size", "ranks", "messages"),
    [
        ("alltoall", 256, 16, 16 * 4),
        ("alltoall", 264, 16, 16 * 15),
        ("allgather", 32_760, 16, 16 * 4),
        ("allgather", 32_768, 16, 16 * 15),
        ("allgather", 8192, 10, 10 * 9),
        ("allreduce", 2048, 16, 16 * 4),
        ("allreduce", 2056, 16, 16 * 8),
        ("bcast", 12_280, 16, 15),
        ("bcast", 12_288, 16, 15 + 16 * 4),
        ("bcast", 524_288, 16, 15 + 16 * 15),
        ("scan", 8, 16, 16 * 4),
    ],
)
def test_without_rules_the_choices_are_mpichs(collective, size, ranks, messages):
    prediction = predict_run(call, collective, size, machine=machine(), ranks=ranks, collectives="library")
    assert prediction.points[0].messages == messages


def test_the_first_rule_that_covers_a_call_counts():
    rules = [{"algorithm": "bruck", "total": 1000}, {"algorithm": "ring", "bytes": 500, "ranks": 4}]
    model = Machine.model_validate(machine().model_dump() | {"collectives": {"allgather": rules}})
    calls = (250, 4), (251, 4), (251, 8), (501, 4)
    chosen = [plan_for(model, "allgather", size, range(ranks)).rule.algorithm for size, ranks in calls]
    assert chosen == ["bruck", "ring", "recursive_doubling", "recursive_doubling"]


def everything(comm):
    rank, size, root, results = comm.rank, comm.size, comm.size - 1, []

    def keep(method, *buffers, **options):
        method(*buffers, **options)
        results.append([np.array(each).tolist() for each in buffers if isinstance(each, np.ndarray)])

    def mine(*shape, dtype=int):
        return np.random.default_rng(rank).integers(1, 9, shape).astype(dtype)

    for group in (comm, comm.Split(rank % 2, -rank)):
        root, size = group.size - 1, group.size
        group.Barrier()
        keep(group.Bcast, mine(3), root=root)
        keep(group.Gather, mine(2), mine(size, 2), root=root)
        keep(group.Scatter, mine(size, 2), mine(2), root=root)
        keep(group.Allgather, mine(2), mine(size, 2))
        keep(group.Allgather, IN_PLACE, mine(size, 2))
        keep(group.Alltoall, mine(size, 2), mine(size, 2))
        keep(group.Alltoall, IN_PLACE, mine(size, 2))
        keep(group.Allreduce, *[mine(6).reshape(2, 3) if rank % 2 else mine(6)] * 2)
        group.Alltoall(Sized((size, 9)), Sized((size, 9)))
        group.Allreduce(Sized(9, "float32"), Sized(9, "float32"))
        for op, dtype in (("sum", float), ("max", "i2"), ("land", bool), ("land", float), (np.matmul, int)):
            for method in (group.Allreduce, group.Scan, group.Exscan):
                keep(method, mine(2, 2, dtype=dtype), np.ones((2, 2), dtype), op=op)
                keep(method, IN_PLACE, mine(2, 2, dtype=dtype), op=op)
            keep(group.Reduce, mine(2, 2, dtype=dtype), np.ones((2, 2), dtype), op=op, root=root)
        results += [group.scan(f"<{rank}>"), group.exscan(f"<{rank}>"), group.prepare_exscan(max)(rank * 7 % 5)]
    return results


@pytest.mark.parametrize(("ranks", "seed"), [(2, None), (5, None), (2, 1), (7, 2), (12, 4), (6, 3)])
def test_the_values_are_the_portable_ones_even_for_operators_that_do_not_commute(ranks, seed):
    ours = run(everything, ranks=ranks, machine=seed and modern_machine(seed), collectives="library")
    assert ours.returns == run(everything, ranks=ranks, machine="permutation").returns


def test_a_real_run_leaves_the_messages_to_mpi_and_is_not_held_up_by_an_irecv():
    def main(comm):
        request = comm.irecv(source=1) if comm.rank == 0 else comm.send(bytes(2**22), 0)
        total = np.ones(4)
        comm.Allreduce(IN_PLACE, total)
        return total.sum(), request and len(request.wait())

    result = run(main, ranks=2, collectives="library")
    assert (result.returns, result.run.messages) == ([(8, 2**22), (8, None)], 1)


def test_ranks_that_disagree_on_the_size_are_told():
    with pytest.raises(RankFailed, match="has 16 bytes and root 0, but another rank's has 8 bytes"):
        run(lambda comm: comm.Bcast(np.ones(1 + comm.rank)), ranks=2, machine=machine(), collectives="library")


def test_shared_memory_keeps_to_the_portable_collectives():
    def main(comm):
        SharedMemory(comm)
        call(comm, "allreduce")

    library, portable = (run(main, ranks=P, machine=machine(), collectives=c).run for c in ("library", "portable"))
    assert library == portable


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('allreduce = "rung"', "collectives: allreduce has no algorithm 'rung', but only recursive_doubling"),
        ('allreduction = "ring"', "collectives: allreduction is not one of barrier"),
        ('bcast = [{algorithm = "binomial", levels = 3}]', "collectives.bcast.0.levels is 3"),
    ],
)
def test_a_bad_rule_is_named(write, table, cause):
    text = f'version = 1\n[network]\nmodel = "permutation"\nlatency = 0\nbandwidth = 1\n[collectives]\n{table}'
    with pytest.raises(InputError, match=f"m.toml: {cause}"):
        load_machine(write("m.toml", text))
