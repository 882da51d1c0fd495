"""The benchmarks, as ordinary programs with library collectives. docs/mpi-benchmarks.md says what their times mean."""

from collections.abc import Callable
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from scanwave.experiments.wording import counted
from scanwave.harness import Comm, InputError, Request, RunRecord, Sized
from scanwave.harness.host.text import brief
from scanwave.harness.job import Job

PAIRWISE = ("pingpong", "bandwidth", "mbw_mr")
COLLECTIVES = ("allreduce", "allgather", "alltoall", "barrier")
NAMES = (*PAIRWISE, "sendrecv", *COLLECTIVES)
WINDOW = 64  # messages of a stream that are in flight

_TIMED = "timed"
_MOST_BYTES = 2**40

Turn = Callable[[], object]
Maker = Callable[..., Any]  # of a buffer, from its shape and type


class Case(NamedTuple):
    benchmark: str
    bytes: int
    nodes: int
    ranks: int

    def __str__(self) -> str:
        return f"{self.benchmark} of {self.bytes:,} B on {counted(self.nodes, 'node')}"


def check_benchmark(name: str, size: int, ranks: int) -> None:
    if name not in NAMES:
        raise InputError(f"a benchmark's name must be one of {', '.join(NAMES)}, not {brief(name)!r}")
    if ranks < 2 and name in PAIRWISE:
        raise InputError(f"{name} needs two ranks or more")
    if size > _MOST_BYTES:
        raise InputError(f"a benchmark's message may have {_MOST_BYTES:,} bytes at most, not {size:,}")


def benchmark_job(name: str, size: int, warming: int, turns: int, holds_data: bool) -> Job:
    return Job(_repeat, (name, size, warming, turns, holds_data), collectives="library")


def seconds_of(name: str, run: RunRecord, warming: int, turns: int) -> float:
    """The mean over the ranks that took part. From a standing start it is the last to finish that shows the pace."""
    messages = {"pingpong": 2, "bandwidth": WINDOW, "mbw_mr": WINDOW}.get(name, 1)
    times = [rank.phases[_TIMED].seconds for rank in run.per_rank if _TIMED in rank.phases]
    return (fmean(times) if warming else max(times)) / turns / messages


def _repeat(comm: Comm, name: str, size: int, warming: int, turns: int, holds_data: bool) -> None:
    """There is no barrier after the warming: a loop that is under way keeps its pace from the first turn."""
    turn = turn_of(comm, name, size, np.ones if holds_data else Sized)
    if turn is None:
        return
    for _ in comm.steps(warming):
        turn()
    with comm.phase(_TIMED):
        for _ in comm.steps(turns):
            turn()


def turn_of(comm: Comm, name: str, size: int, new: Maker) -> Turn | None:
    """None for a rank that takes no part."""
    rank, ranks, half = comm.rank, comm.size, comm.size // 2
    items = (size // 4, np.float32) if name == "allreduce" and size % 4 == 0 else (size, np.uint8)
    sent = new(ranks * size, np.uint8) if name == "alltoall" else new(*items)
    got = new(ranks * size, np.uint8) if name in ("allgather", "alltoall") else new(*items)
    match name:
        case "barrier":
            return comm.Barrier
        case "sendrecv":
            return lambda: comm.Sendrecv(sent, (rank + 1) % ranks, recvbuf=got, source=(rank - 1) % ranks)
        case "mbw_mr":
            return _stream(comm, (rank + half) % (2 * half), sent, got) if rank < 2 * half else None
        case "pingpong" | "bandwidth":
            pair = _ping_pong if name == "pingpong" else _stream
            return pair(comm, ranks - 1 - rank, sent, got) if rank in (0, ranks - 1) else None
    collective = getattr(comm, name.title())
    return lambda: collective(sent, got)


def _ping_pong(comm: Comm, other: int, sent: Any, got: Any) -> Turn:
    def turn() -> None:
        if comm.rank < other:
            comm.Send(sent, other)
        comm.Recv(got, other)
        if comm.rank > other:
            comm.Send(sent, other)

    return turn


def _stream(comm: Comm, other: int, sent: Any, got: Any) -> Turn:
    word = np.zeros(4, np.uint8)

    def send() -> None:
        Request.Waitall([comm.Isend(sent, other) for _ in range(WINDOW)])
        comm.Recv(word, other)

    def receive() -> None:
        Request.Waitall([comm.Irecv(got, other) for _ in range(WINDOW)])
        comm.Send(word, other)

    return send if comm.rank < other else receive
