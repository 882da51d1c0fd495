"""A worker: it generates promising pairs from its own subtrees, and aligns whichever pairs the master sends."""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.backlog import Backlog
from scanwave.algorithms.clustering.kernels.extension import find_overlaps
from scanwave.algorithms.clustering.kernels.pairs import PAIR_FIELDS, Nodes, generate
from scanwave.algorithms.clustering.kernels.text import Text
from scanwave.algorithms.clustering.settings import Settings
from scanwave.harness import Comm

MASTER = 0

_PAIRBUF = 2**14
_PAIRS_BETWEEN_PROBES = 2**11


class Order(NamedTuple):
    pairs: np.ndarray  # the paper's W, to align next
    wanted: int  # its E


class Report(NamedTuple):
    overlaps: np.ndarray  # of its R results, those that were accepted
    aligned: int  # its R
    pairs: np.ndarray  # its P
    generated: int  # since its last report
    passive: bool  # there will be no more pairs


class Worker:
    def __init__(self, comm: Comm, settings: Settings, text: Text, nodes: Nodes, backlog: Backlog) -> None:
        self.text, self.backlog = text, backlog
        self._comm, self._criteria, self._batch_size = comm, settings.criteria, settings.batch_size
        self._nodes, self._cursor = nodes, np.zeros(3, np.int64)
        self._pairbuf = self._nextwork = np.empty((0, PAIR_FIELDS), np.int32)
        self._generated, self._exhausted = 0, False

    def obey(self) -> None:
        """The life of a worker that is not on the master's rank."""
        comm = self._comm
        sending = comm.isend(self.start(), MASTER)
        while True:
            results = self.align_nextwork()
            while not self._exhausted and len(self._pairbuf) < _PAIRBUF and not comm.iprobe(MASTER):
                self._generate(_PAIRS_BETWEEN_PROBES)
            sending.wait()
            order = comm.recv(source=MASTER)
            if order is None:
                return
            sending = comm.isend(self.report(results, order), MASTER)

    def start(self) -> Report:
        """Of three batches, align the first, keep the second as NEXTWORK, and offer the third."""
        self._nextwork = self.take_pairs(self._batch_size)
        return self.report(self.align_nextwork(), Order(self.take_pairs(self._batch_size), self._batch_size))

    def align_nextwork(self) -> tuple[np.ndarray, int]:
        with self._comm.work("est_extension") as work:
            pairs = self.backlog.confirm(self._nextwork)
            overlaps, work.units = find_overlaps(self.text, self._criteria, pairs)
        return overlaps, len(pairs)

    def report(self, results: tuple[np.ndarray, int], order: Order) -> Report:
        self._nextwork, pairs = order.pairs, self.take_pairs(order.wanted)
        generated, self._generated = self._generated, 0
        return Report(*results, pairs, generated, self._exhausted and not len(self._pairbuf))

    def take_pairs(self, count: int) -> np.ndarray:
        """Fewer only if there are no more."""
        while count > len(self._pairbuf) and not self._exhausted:
            self._generate(count - len(self._pairbuf))
        pairs, self._pairbuf = self._pairbuf[:count], self._pairbuf[count:]
        return pairs

    def _generate(self, count: int) -> None:
        with self._comm.work("est_pairs") as work:
            pairs = np.empty((count, PAIR_FIELDS), np.int32)
            work.units = made = generate(self._nodes, self._cursor, pairs)
            pairs = self.backlog.select(pairs[:made])
            self._pairbuf = np.concatenate([self._pairbuf, pairs]) if len(self._pairbuf) else pairs
        self._generated += len(pairs)
        self._exhausted = made < count
