"""The master: it keeps the clusters, and decides which pairs are worth aligning, and where.

Its rank is a worker too, whenever no report is waiting. So one rank needs no other, and two keep both cores busy.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.pairs import PAIR_FIELDS
from scanwave.algorithms.clustering.kernels.union_find import merge, roots, select_apart
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.clustering.worker import MASTER, Order, Report, Worker
from scanwave.harness import Comm, Request, Status

_WORKBUF_A_WORKER = 2**14
_NO_PAIRS = np.empty((0, PAIR_FIELDS), np.int32)


class Merged(NamedTuple):
    roots: np.ndarray  # the same for the ESTs of one cluster
    joins: np.ndarray  # the overlaps that merged two clusters in this run
    pairs_generated: int
    pairs_aligned: int
    busy_seconds: float


class Master:
    def __init__(self, comm: Comm, settings: Settings, worker: Worker) -> None:
        self._comm, self._worker, self._batch_size = comm, worker, settings.batch_size
        self._clusters = np.full(len(worker.text.starts) // 2, -1, np.int32)
        self._workbuf: deque[np.ndarray] = deque()
        self._free = comm.size * max(_WORKBUF_A_WORKER, 4 * settings.batch_size)  # less what has been asked for
        self._asked = [0] * comm.size
        self._active = set(range(comm.size))
        self._owing = set(range(comm.size))  # the workers whose NEXTWORK has yet to be reported
        self._wait_queue: deque[int] = deque()
        self._sending: dict[int, Request] = {}
        self._own_order: Order | None = None
        self._joins: list[np.ndarray] = []
        self._generated = self._aligned = 0

    def direct(self) -> Merged:
        comm, worker, status = self._comm, self._worker, Status()
        with comm.work("est_master", len(worker.backlog.joins)):
            merge(self._clusters, worker.backlog.joins)
        self._hear(MASTER, worker.start())
        busy = 0.0
        while len(self._wait_queue) < comm.size:
            if self._own_order and not (comm.size > 1 and comm.iprobe()):
                order, self._own_order = self._own_order, None
                source, report = MASTER, worker.report(worker.align_nextwork(), order)
                began = comm.time()
            else:
                comm.probe(status=status)
                began = comm.time()
                source, report = status.source, comm.recv(source=status.source)
            self._hear(source, report)
            busy += comm.time() - began
        for rank in range(1, comm.size):
            comm.send(None, rank)
        Request.waitall(list(self._sending.values()))
        return Merged(roots(self._clusters), np.concatenate(self._joins), self._generated, self._aligned, busy)

    def _hear(self, source: int, report: Report) -> None:
        with self._comm.work("est_master", len(report.overlaps) + len(report.pairs)):
            joins = merge(self._clusters, report.overlaps)
            useful, _ = select_apart(self._clusters, report.pairs, len(report.pairs))
        if len(joins) or not self._joins:
            self._joins.append(joins)
        if len(useful):
            self._workbuf.append(useful)
        self._free += self._asked[source] - len(useful)
        self._generated += report.generated
        self._aligned += report.aligned
        if report.passive:
            self._active.discard(source)

        order = Order(self._next_batch(), self._wanted(source, len(report.pairs), len(useful)))
        if len(order.pairs) or order.wanted or source in self._owing:
            self._give(source, order)
        else:
            self._asked[source] = 0
            self._wait_queue.append(source)
        while self._wait_queue and len(batch := self._next_batch()):
            self._give(self._wait_queue.popleft(), Order(batch, 0))

    def _wanted(self, source: int, offered: int, useful: int) -> int:
        """The paper's E = min(mu * delta * batchsize, nfree / p). If no pair was useful, it counts one."""
        if source not in self._active:
            return 0
        mu, delta = offered / max(1, useful), self._comm.size / len(self._active)
        return max(1, min(round(mu * delta * self._batch_size), self._free // self._comm.size))

    def _next_batch(self) -> np.ndarray:
        """A pair whose ESTs were joined while it lay in WORKBUF is dropped."""
        parts, missing = [_NO_PAIRS], self._batch_size
        while missing and self._workbuf:
            pairs = self._workbuf.popleft()
            with self._comm.work("est_master") as work:
                part, work.units = _, seen = select_apart(self._clusters, pairs, missing)
            if seen < len(pairs):
                self._workbuf.appendleft(pairs[seen:])
            parts.append(part)
            missing -= len(part)
            self._free += seen
        return np.concatenate(parts)

    def _give(self, rank: int, order: Order) -> None:
        self._asked[rank] = order.wanted
        self._free -= order.wanted
        (self._owing.add if len(order.pairs) else self._owing.discard)(rank)
        if rank == MASTER:
            self._own_order = order
        else:
            if rank in self._sending:
                self._sending[rank].wait()
            self._sending[rank] = self._comm.isend(order, rank)
