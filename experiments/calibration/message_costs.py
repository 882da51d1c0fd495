"""Timing messages, the host's noise and shared memory's chores, as a program meets them."""

import socket
from collections.abc import Callable, Iterator
from statistics import median
from time import perf_counter_ns
from typing import NamedTuple

import numpy as np

from scanwave.experiments.mpi_benchmarks.programs import COLLECTIVES, Case, turn_of
from scanwave.experiments.mpi_benchmarks.tables import Timings
from scanwave.harness import PROC_NULL, UNDEFINED, Comm, SharedMemory

SIZES = [8, *(4**power for power in range(3, 12))]
HANDOVERS, PAGES = 100, 4

_ROUNDS, _BYTES_A_ROUND, _MOST_TURNS = 3, 2**24, 100
_MOST_HELD = 2**25  # bytes of a rank's buffer
_MOST_NODES = 4  # more would only make the fit slow
_LISTENING_NS, _LEAST_DETOUR_NS = 200_000_000, 5000
_BUSY, _A_TIME_SLICE = 0.03, 2e-4  # a share of the time, and seconds


class Probe(NamedTuple):
    timings: Timings
    overhead: float | None  # of a message in a stream of small ones
    detoured: float  # the share of the time that went on detours
    detour: float  # seconds: the mean of an exponential length that would vary the time as much as they did
    is_busy: bool  # with other jobs, whose turns are then not counted as detours


def probe(comm: Comm) -> Probe:
    """The benchmarks, on one full node, two and four. Rank 0 has the answer."""
    hosts = comm.allgather(socket.gethostname())
    by_host = [[rank for rank, each in enumerate(hosts) if each == host] for host in dict.fromkeys(hosts)]
    width = len(by_host[0])
    nodes = [ranks[:width] for ranks in by_host if len(ranks) >= width][:_MOST_NODES]
    pairs = [(1, nodes[0][:2])] * (width > 1) + [(2, [0, ranks[0]]) for ranks in by_host[1:2]]
    timings, overhead = Timings(), None
    for count, pair in _groups(comm, pairs):
        overhead = overhead or _overhead(pair)
        timings |= _time_benchmarks(pair, count, ["pingpong"])
    counts = sorted({count for count in (1, 2, len(nodes)) if count <= len(nodes) and count * width > 1})
    for count, group in _groups(comm, [(count, [r for ranks in nodes[:count] for r in ranks]) for count in counts]):
        timings |= _time_benchmarks(group, count, ["sendrecv", *COLLECTIVES])
    gaps = np.concatenate(comm.allgather(_listen()))
    listened = comm.size * _LISTENING_NS / 1e9
    if is_busy := bool(gaps.sum() > _BUSY * listened):
        gaps = gaps[gaps < _A_TIME_SLICE]
    total = float(gaps.sum())
    return Probe(timings, overhead, total / listened, total and float(gaps @ gaps) / (2 * total), is_busy)


def typical(probes: list[Probe]) -> Probe:
    """The median of each figure."""
    timings = {case: median(each.timings[case] for each in probes) for case in probes[0].timings}
    overhead = probes[0].overhead and median(each.overhead or 0 for each in probes)
    noise = sorted(probes, key=lambda each: each.detoured * each.detour)[len(probes) // 2]
    return noise._replace(timings=timings, overhead=overhead)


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


def _groups(comm: Comm, wanted: list[tuple[int, list[int]]]) -> Iterator[tuple[int, Comm]]:
    """Those that this rank is in, one after another, each with its nodes. The other ranks wait meanwhile."""
    for nodes, members in wanted:
        is_in = comm.rank in members
        if group := comm.Split(0 if is_in else UNDEFINED, members.index(comm.rank) if is_in else 0):
            yield nodes, group
        comm.allreduce(0)


def _overhead(pair: Comm) -> float:
    """In a stream that goes one way, as a row's does. What a plain call costs besides ends up in the latency."""
    link = pair.prepare_sendrecv(*((PROC_NULL, 0) if pair.rank else (1, PROC_NULL)))
    return _seconds(pair, lambda: link(1), 20 * _MOST_TURNS)


def _time_benchmarks(group: Comm, nodes: int, names: list[str]) -> Timings:
    timings = {}
    for name in names:
        for size in [0] if name == "barrier" else SIZES:
            held = size * (group.size if name in ("allgather", "alltoall") else 1)
            if held <= _MOST_HELD and (turn := turn_of(group, name, size, np.ones)):
                seconds = _seconds(group, turn, max(2, min(_MOST_TURNS, _BYTES_A_ROUND // max(1, held))))
                timings[Case(name, size, nodes, group.size)] = seconds / (2 if name == "pingpong" else 1)
    return timings


def _seconds(group: Comm, turn: Callable[[], object], count: int) -> float:
    rounds = []
    turn()
    for _ in range(_ROUNDS):
        group.barrier()
        began = group.time()
        for _ in range(count):
            turn()
        rounds.append(group.allreduce(group.time() - began, max) / count)
    return median(rounds)


def _listen() -> np.ndarray:
    """The gaps between readings of the clock, in seconds."""
    gaps, last = [], perf_counter_ns()
    end = last + _LISTENING_NS
    while last < end:
        now = perf_counter_ns()
        if now - last > _LEAST_DETOUR_NS:
            gaps.append((now - last) / 1e9)
        last = now
    return np.array(gaps)
