"""Messages on two real ranks, against the same program on bare mpi4py."""

import resource
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from scanwave.experiments import run
from scanwave.experiments.benchmarks.measuring import Finding
from scanwave.experiments.calibration.from_benchmarks.links import Links
from scanwave.experiments.calibration.message_costs import probe
from scanwave.harness import Comm, RunError
from scanwave.models.specs import Link

_SIZES = {"8 B": 8, "64 KiB": 2**16, "4 MiB": 2**22}
_ROUNDS, _BYTES_A_ROUND, _MOST_TURNS = 41, 2**26, 2000
_HUGE = 2**30


def ping_pong(comm: Any, out: np.ndarray, back: np.ndarray, turns: int) -> None:
    if comm.rank == 0:
        for _ in range(turns):
            comm.Send(out, 1)
            comm.Recv(back, 1)
    else:
        for _ in range(turns):
            comm.Recv(back, 0)
            comm.Send(out, 0)


def Sendrecv(comm: Any, out: np.ndarray, back: np.ndarray, turns: int) -> None:
    other = 1 - comm.rank
    for _ in range(turns):
        comm.Sendrecv(out, other, recvbuf=back, source=other)


def Allreduce(comm: Any, out: np.ndarray, back: np.ndarray, turns: int) -> None:
    for _ in range(turns):
        comm.Allreduce(out, back)


def sendrecv_of_an_int(comm: Any, out: np.ndarray, back: np.ndarray, turns: int) -> None:
    other = 1 - comm.rank
    for turn in range(turns):
        comm.sendrecv(turn, other, source=other)


_TARGETS = {ping_pong: (2, 1.4, 1.15), Sendrecv: (2, 1.4, 1.15), Allreduce: (2.5, 1.8, 1.5), sendrecv_of_an_int: (2,)}


def measure() -> Iterator[Finding]:
    for program, targets in _TARGETS.items():
        for (label, size), target in zip(_SIZES.items(), targets, strict=False):
            ratio, bare = _on_two_ranks(_beside_bare, program, size)[0]
            what = f"{program.__name__.replace('_', ' ')}, {label}: over mpi4py's {bare * 1e6:,.2f} us a turn"
            yield Finding(what, ratio, "times", at_most=target)
    yield Finding("1 GiB Send and Recv: peak memory beyond the array", max(_on_two_ranks(_huge)) * 100, "%", at_most=5)
    ratio = _calibrated_over_bare()
    yield Finding("calibrate's bandwidth at 4 MiB: its distance from mpi4py's", abs(ratio - 1) * 100, "%", at_most=20)


def _on_two_ranks(program: Callable[..., Any], *args: Any) -> list[Any]:
    result = run(program, *args, ranks=2)
    if result.run.oversubscribed:
        raise RunError("this benchmark needs two cores")
    return result.returns


def _beside_bare(comm: Comm, program: Callable[..., None], size: int) -> tuple[float, float]:
    """The median ratio of rounds in which the two take turns, and mpi4py's median seconds."""
    from mpi4py import MPI

    rounds = [[_seconds(each, program, size) for each in (comm, MPI.COMM_WORLD)] for _ in range(_ROUNDS)]
    return statistics.median(ours / bare for ours, bare in rounds), statistics.median(bare for _, bare in rounds)


def _seconds(comm: Any, program: Callable[..., None], size: int) -> float:
    out, back, turns = np.ones(size // 8), np.ones(size // 8), min(_MOST_TURNS, _BYTES_A_ROUND // size)
    program(comm, out, back, 2)
    began = time.perf_counter()
    program(comm, out, back, turns)
    return (time.perf_counter() - began) / turns


def _huge(comm: Comm) -> float:
    array = np.ones(_HUGE, np.uint8)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if comm.rank == 0:
        comm.Send(array, 1)
    else:
        comm.Recv(array, 0)
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / _HUGE


def _calibrated_over_bare() -> float:
    """Each on new ranks, as in `calibrate`: memory that was used before may lack huge pages, and be half as fast."""
    size, ratios = max(_SIZES.values()), []
    for _ in range(7):
        probed, bare = run(probe, ranks=2, collectives="library").returns[0], _on_two_ranks(_bare_one_way, size)[0]
        within = Link.model_validate(
            {"latency": 0, "bandwidth": Links(probed.timings).network["within_node"]["bandwidth"]}
        )
        ratios.append(bare / within.transfer_seconds(size))
    return statistics.median(ratios)


def _bare_one_way(comm: Comm, size: int) -> float:
    from mpi4py import MPI

    return _seconds(MPI.COMM_WORLD, ping_pong, size) / 2
