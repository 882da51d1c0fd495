"""Seeded programs and machines. Every rank draws the same plan, and does its own part of it."""

import random

import numpy as np

from scanwave.harness import ANY_TAG, PROC_NULL, Request, Sized
from scanwave.models import Machine
from scanwave.models.library.stages import RECIPES

SIZES = [0, 8, 100, 3000, 9000, 9001, 40_000, 200_000]


def random_machine(seed):
    draw = random.Random(seed)
    network = {"latency": draw.choice([0, 1e-6, 1e-5]), "bandwidth": draw.choice([1e8, {100: 1e7, 10**5: 1e9}])}
    node = {"cost": {"a": 1e-6, "b": {"unit": 3e-7, "call": 2e-6, "edge": 1e-6}}}
    if seed % 3 == 0:
        network["model"] = "permutation"
    else:
        network |= {"model": "cluster", "topology": draw.choice(["switch", "clos"]), "ports": 4, "hop": 1e-7}
        network |= {"overhead": draw.choice([0, 1e-6]), "gap": draw.choice([0, 3e-6]), "eager_limit": 9000}
        network["within_node"] = {"latency": 3e-7, "bandwidth": 2e9}
        node |= {"ranks": draw.choice([1, 1, 2, 3]), "alone": 0.7}
    return Machine.model_validate({"version": 1, "name": "random", "network": network, "node": node})


def modern_machine(seed):
    """With every term that a machine can have, and any algorithm for each collective."""
    draw, file = random.Random(seed), random_machine(seed).model_dump(exclude_unset=True)
    file["node"] |= {"reduction": 1e-9, "noise": {"every": draw.choice([1e-6, 1e-4]), "lasts": 1e-6, "seed": seed}}
    file["network"]["latency"] = {0: 1e-6, 3000: 4e-6}
    if file["network"]["model"] == "cluster":
        file["node"] |= {"ranks": draw.randint(1, 5), "adapters": draw.randint(1, 2), "memory_bandwidth": 1.5e9}
        file["network"] |= {"topology": "clos", "taper": draw.choice([1, 3]), "overhead": {0: 1e-7, 100: 2e-6}}
        file["network"] |= {"sharing": draw.choice(["fair", "queued"]), "capacity": draw.choice([None, 3e8])}
        file["network"]["within_node"] |= {"overhead": 2e-7, "alone": 0.5}
    costs = {"within": 0.6, "between": 1.3, "packing": 1e-7, "bytes": 1000}
    file["collectives"] = {
        name: [{"algorithm": draw.choice(list(known)), "levels": draw.randint(1, 2), **costs}]
        for name, known in RECIPES.items()
    }
    return Machine.model_validate(file)


def work(comm, draw):
    amounts = [draw.choice([0, 5, 50, 400]) for _ in range(comm.size)]
    with comm.work(draw.choice("ab"), amounts[comm.rank], edge=2):
        pass


def shift(comm, draw):
    distance, wraps, size, tag = draw.randint(-2, 3), draw.random() < 0.5, draw.choice(SIZES), draw.randrange(3)
    dest, source = (
        other % comm.size if wraps or 0 <= other < comm.size else PROC_NULL
        for other in (comm.rank + distance, comm.rank - distance)
    )
    return comm.sendrecv(bytes(size), dest, tag, source=source, recvtag=draw.choice([tag, ANY_TAG])) is None


def chain(comm, draw):
    size = draw.choice(SIZES)
    if comm.rank:
        comm.Recv(Sized(size), comm.rank - 1)
    work(comm, draw)
    if comm.rank + 1 < comm.size:
        comm.Send(Sized(size), comm.rank + 1)


def pairs(comm, draw):
    """Started in one order, and waited for in another, with work between."""
    count = draw.choice([3, 12, 90])
    senders = [draw.randrange(comm.size if count < 90 else 1) for _ in range(count)]
    plan = [(sender, draw.randrange(comm.size), draw.choice(SIZES), draw.randrange(2)) for sender in senders]
    requests = [comm.isend(Sized(size), dest, tag) for sender, dest, size, tag in plan if sender == comm.rank]
    work(comm, draw)
    requests += [comm.irecv(source=sender, tag=tag) for sender, dest, _, tag in plan if dest == comm.rank]
    random.Random(draw.random() + comm.rank).shuffle(requests)
    return [len(each) for each in Request.waitall(requests) if each is not None]


def on_objects(comm, draw):
    root, uneven = draw.randrange(comm.size), draw.random() < 0.3
    mine, number = bytes([comm.rank]) * (draw.choice(SIZES[:5]) + uneven * comm.rank), (comm.rank + 1) / 7
    op = draw.choice(["sum", "max", lambda left, right: left / 2 + right])
    return draw.choice(
        [
            comm.barrier,
            lambda: comm.bcast(mine, root),
            lambda: comm.gather(mine, root),
            lambda: comm.scatter([mine + bytes([k]) * (1 + uneven * k) for k in range(comm.size)], root),
            lambda: comm.allgather(mine),
            lambda: comm.alltoall([mine + bytes([k]) for k in range(comm.size)]),
            lambda: comm.reduce(number, op, root),
            lambda: comm.allreduce(number, op),
            lambda: comm.allreduce((comm.rank,)),
            lambda: comm.allreduce(2**61 + comm.rank),
            lambda: comm.scan(number, op),
            lambda: comm.exscan(number, op),
        ]
    )()


def on_buffers(comm, draw):
    root, items, op = draw.randrange(comm.size), draw.choice([1, 30, 2000]), draw.choice(["sum", "min", "lxor"])
    every = np.random.default_rng(comm.rank).random((comm.size, items))
    one, other, others = every[0].copy(), np.zeros(items), np.zeros_like(every)
    draw.choice(
        [
            lambda: comm.Bcast(one, root),
            lambda: comm.Gather(one, others, root),
            lambda: comm.Scatter(every, other, root),
            lambda: comm.Allgather(one, others),
            lambda: comm.Alltoall(every, others),
            lambda: comm.Alltoall(Sized(every.shape), Sized(every.shape)),
            lambda: comm.Reduce(one, other, op, root),
            lambda: comm.Allreduce(one, other, op),
            lambda: comm.Scan(one, other, op),
            lambda: comm.Exscan(one, other, op),
        ]
    )()
    result = np.concatenate([one, other, others.ravel()]).tobytes()
    one[:] = every[:] = -1  # which must not reach a rank that has yet to wake
    return result


ACTIONS = [work, work, shift, shift, chain, pairs, on_objects, on_buffers]


def act(comm, seed, count):
    draw = random.Random(seed)
    return [draw.choice(ACTIONS)(comm, draw) for _ in range(count)]


def straight(comm, seed, results):
    """Phases and groups too. What each call returns goes into `results`."""
    draw, returned = random.Random(seed), []
    halves = comm.Split(comm.rank % 2, (comm.rank * 3) % 5)
    for _ in range(6):
        with comm.phase(draw.choice("xyz")):
            returned += act(draw.choice([comm, comm, halves]), draw.random(), 4)
    results(comm.rank, returned)


def looping(comm, seed, turns):
    """Two long loops, which the ranks enter at different times."""
    draw = random.Random(seed)
    for _ in range(2):
        act(comm, draw.random(), 2)
        body, count = draw.random(), draw.randint(1, 3)
        for _ in comm.steps(turns):
            with comm.phase("x"):
                work(comm, random.Random(body))
            act(comm, body, count)
