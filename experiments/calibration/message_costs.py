"""Timing messages, and shared memory's chores, as the runtime sends and does them."""

import socket
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from scanwave.harness import UNDEFINED, Comm, SharedMemory

SIZES = [4**power for power in range(5, 12)]
HANDOVERS, PAGES = 100, 4

_ROUNDS, _BYTES_A_ROUND, _MOST_MESSAGES = 5, 2**25, 200


class LinkTimes(NamedTuple):
    """Seconds for a message, one way."""

    overhead: float  # in a stream of small ones
    empty: float
    by_size: dict[int, float]


class Network(NamedTuple):
    ranks_a_node: int
    within: LinkTimes | None
    between: LinkTimes | None


def time_network(comm: Comm) -> Network:
    """Between rank 0 and the first other rank on its host, and then the first on another. Rank 0 has the answer."""
    hosts = comm.allgather(socket.gethostname())
    links = []
    for near in (True, False):
        partner = next((rank for rank in range(1, comm.size) if (hosts[rank] == hosts[0]) == near), None)
        pair = comm.Split(0 if partner and comm.rank in (0, partner) else UNDEFINED)
        links.append(pair and _time_link(pair))
        comm.barrier()
    return Network(hosts.count(hosts[0]), *links)


def typical(probes: list[Network]) -> Network:
    """The median of each figure."""

    def link(times: list[Any]) -> LinkTimes | None:
        if times[0] is None:
            return None
        by_size = {size: median(each.by_size[size] for each in times) for size in SIZES}
        return LinkTimes(median(each.overhead for each in times), median(each.empty for each in times), by_size)

    return Network(probes[0].ranks_a_node, link([p.within for p in probes]), link([p.between for p in probes]))


def hand_over(comm: Comm) -> float:
    """Rank 0 writes pages whose home is rank 1, under its lock. Returns the seconds that each turn takes."""
    memory = SharedMemory(comm, cache_pages=PAGES)
    slots = memory.alloc((2, PAGES * SharedMemory.PAGE_BYTES // 8), np.int64, home=1)
    memory.barrier()
    began = comm.time()
    for turn in range(HANDOVERS if comm.rank == 0 else 0):
        with memory.lock(1):
            slots[turn % 2] = turn + 1
    return (comm.time() - began) / HANDOVERS


def link_figures(times: LinkTimes, overhead: float, eager_limit: float) -> dict[str, Any]:
    """The latency and bandwidths with which the cluster model gives these times."""
    latency = max(0, times.empty - 2 * overhead)
    bandwidth = {}
    for size, seconds in times.by_size.items():
        if size <= eager_limit:
            bandwidth[size] = size / max(seconds - 2 * overhead - latency, seconds / 20)
        else:  # a real handshake may cost less than the model's, which must not make the wire look faster
            bandwidth[size] = size / max(seconds - 6 * overhead - 3 * latency, seconds / 2)
    return {"latency": latency, "bandwidth": bandwidth}


def _time_link(pair: Comm) -> LinkTimes:
    other = 1 - pair.rank

    def there_and_back(size: int) -> Callable[[], None]:
        """With a buffer for each direction, as in the ping-pongs of IMB and OSU."""
        out, back = np.ones(size, np.uint8), np.ones(size, np.uint8)

        def turn() -> None:
            if pair.rank == 0:
                pair.Send(out, other)
            pair.Recv(back, other)
            if pair.rank == 1:
                pair.Send(out, other)

        return turn

    def seconds(call: Callable[[], object], count: int) -> float:
        rounds = []
        for _ in range(_ROUNDS):
            pair.barrier()
            began = pair.time()
            for _ in range(count):
                call()
            rounds.append(pair.allreduce(pair.time() - began, max) / count)
        return median(rounds)

    exscan = pair.prepare_exscan(max)  # as a row does it. What a plain call costs besides ends up in the latency
    overhead = seconds(lambda: exscan(1), 10 * _MOST_MESSAGES)
    by_size = {size: seconds(there_and_back(size), min(_MOST_MESSAGES, _BYTES_A_ROUND // size)) / 2 for size in SIZES}
    return LinkTimes(overhead, seconds(there_and_back(8), _MOST_MESSAGES) / 2, by_size)
