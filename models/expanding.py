"""The collectives' schedules, compiled. An algorithm is known here by its place in `ALGORITHMS`."""

from inspect import isfunction
from typing import Any

import numpy as np

from scanwave.harness.calls import schedules
from scanwave.harness.calls.schedules import ALGORITHMS, DONE, NOBODY, RESULT, Algorithm, Step
from scanwave.harness.compiling.kernels import also_compiled, compiled
from scanwave.models.library import schedules as library_schedules
from scanwave.models.library.stages import ALL, NODE


def _choice_from(place: int) -> Any:
    """A chain of tests, since compiled code can't index a list of functions."""
    if place == len(ALGORITHMS):
        return also_compiled(lambda algorithm, rank, size, root, round: DONE)
    this, later = ALGORITHMS[place], _choice_from(place + 1)

    def choose(algorithm: int, rank: int, size: int, root: int, round: int) -> Step:
        return this(rank, size, root, round) if algorithm == place else later(algorithm, rank, size, root, round)

    choose.__qualname__ += f"_{this.__name__}"  # or the cached code of one could be linked in place of another
    return also_compiled(choose)


for _module in (schedules, library_schedules):
    for _function in vars(_module).values():
        if isfunction(_function) and _function.__module__ == _module.__name__:
            also_compiled(_function)

step_of = _choice_from(0)


@also_compiled
def step_among(among: int, width: int, algorithm: int, rank: int, size: int, root: int, round: int) -> Step:
    """In a stage of a group that has `width` ranks in each node. A node's leader is the root, or else its first."""
    first, stride = 0, 1
    if among == NODE:
        first = rank - rank % width
        size = min(width, size - first)
        root = root - first if first <= root < first + size else 0
    elif among != ALL:
        if rank != _leader(rank // width, width, root):
            return DONE
        size, stride = (size + width - 1) // width, width
    step = step_of(algorithm, (rank - first) // stride, size, root // stride, round)
    dest = NOBODY if step.dest == NOBODY else first + _leader(step.dest, stride, root)
    source = NOBODY if step.source == NOBODY else first + _leader(step.source, stride, root)
    return Step(dest, source, step.shares, step.sent, step.got)


@also_compiled
def _leader(node: int, width: int, root: int) -> int:
    return root if node * width <= root < (node + 1) * width else node * width


def load() -> None:
    """Before ranks run: numba reads the clock, and that would count as a rank's doing."""
    receipts(ALGORITHMS[0], 1, 0, 0)


def receipts(algorithm: Algorithm, size: int, root: int, round: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Of a reduction, by rank: whom it hears from, and whether that is its result. None once all ranks are done."""
    sources, results = np.full(size, NOBODY), np.zeros(size, bool)
    return (sources, results) if _fill(ALGORITHMS.index(algorithm), root, round, sources, results) else None


@compiled
def _fill(algorithm: int, root: int, round: int, sources: np.ndarray, results: np.ndarray) -> bool:
    going = False
    for rank in range(len(sources)):
        step = step_of(algorithm, rank, len(sources), root, round)
        sources[rank], results[rank] = step.source, step.got == RESULT
        going |= step.shares > 0
    return going
