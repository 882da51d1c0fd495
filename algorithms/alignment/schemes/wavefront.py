"""A tiled wavefront on messages."""

import numpy as np

from scanwave.algorithms.alignment.graph import Path
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.schemes.pipeline import Pipeline
from scanwave.algorithms.alignment.schemes.spacing import choose_block_rows
from scanwave.algorithms.alignment.schemes.stripes import scatter_stripes
from scanwave.harness import Comm, Request

_REAL_MESSAGE = 5 * 10**5  # cells: about 25 us


def wavefront(comm: Comm, problem: Problem, pair: Pair | None) -> Path | None:
    stripe, messages = scatter_stripes(comm, pair), _Messages(comm)
    with comm.phase("wavefront", len(stripe.query) * len(stripe.target)):
        pipeline = Pipeline(comm, problem, stripe, choose_block_rows(problem, comm.size, _REAL_MESSAGE), messages)
        pipeline.sweep()
        Request.waitall(messages.sending)
    return pipeline.finish(pair)


class _Messages:
    """A border travels while its sender computes the next block."""

    def __init__(self, comm: Comm) -> None:
        self._comm = comm
        self.sending: list[Request] = []

    def take(self, shape: tuple[int, int]) -> np.ndarray:
        return self._comm.recv(source=self._comm.rank - 1)

    def give(self, border: np.ndarray) -> None:
        Request.waitall(self.sending)
        self.sending = [self._comm.isend(border, self._comm.rank + 1)]
