"""GenomeDSM's wavefront (Melo and others), whose borders pass through shared memory."""

import numpy as np

from scanwave.algorithms.alignment.graph import Path
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.schemes.pipeline import Pipeline, border_format
from scanwave.algorithms.alignment.schemes.spacing import choose_block_rows
from scanwave.algorithms.alignment.schemes.stripes import scatter_stripes
from scanwave.harness import Comm, SharedMemory

_REAL_HANDSHAKE = 10**7  # cells: about 0.5 ms


def dsm(comm: Comm, problem: Problem, pair: Pair | None) -> Path | None:
    stripe, block_rows = scatter_stripes(comm, pair), choose_block_rows(problem, comm.size, _REAL_HANDSHAKE)
    with comm.phase("wavefront", len(stripe.query) * len(stripe.target)):
        memory, (fields, dtype) = SharedMemory(comm), border_format(problem)
        handshake = _Handshake(comm, memory, (block_rows + 1) * fields, np.dtype(dtype))
        pipeline = Pipeline(comm, problem, stripe, block_rows, handshake)
        memory.barrier()
        pipeline.sweep()
        memory.barrier()
    return pipeline.finish(pair)


class _Handshake:
    """Rank k has one slot for its left border. Lock k guards it, and two condition variables say whose turn it is.

    The paper doesn't say where these live. We make rank k the home and the manager of them all, so that a handover
    involves two ranks only, and never waits for a third to finish computing.
    """

    def __init__(self, comm: Comm, memory: SharedMemory, numbers: int, dtype: np.dtype) -> None:
        self._memory, self._rank, self._ranks = memory, comm.rank, comm.size
        per_page = SharedMemory.PAGE_BYTES // dtype.itemsize
        pages = -(-numbers // per_page)
        self._slots = memory.alloc((comm.size, pages * per_page), dtype, "round-robin", pages)
        memory.setcv(self._was_read(comm.rank))

    def give(self, border: np.ndarray) -> None:
        memory, reader = self._memory, self._rank + 1
        memory.waitcv(self._was_read(reader))
        memory.resetcv(self._was_read(reader))
        with memory.lock(reader):
            self._slots[reader, : border.size] = border.reshape(-1)
        memory.setcv(self._was_written(reader))

    def take(self, shape: tuple[int, int]) -> np.ndarray:
        memory, reader = self._memory, self._rank
        memory.waitcv(self._was_written(reader))
        memory.resetcv(self._was_written(reader))
        with memory.lock(reader):
            border = np.array(self._slots[reader, : shape[0] * shape[1]])
        memory.setcv(self._was_read(reader))
        return border.reshape(shape)

    def _was_written(self, reader: int) -> int:
        return reader

    def _was_read(self, reader: int) -> int:
        return self._ranks + reader
