"""The layout that most schemes share: every rank has the query, and a stripe of the target's columns."""

from itertools import pairwise

import numpy as np

from scanwave.algorithms.alignment.graph import End, Path
from scanwave.algorithms.alignment.problem import Pair, even_cuts
from scanwave.harness import Comm


def scatter_evenly(comm: Comm, letters: np.ndarray | None) -> np.ndarray:
    if letters is None:
        return comm.scatter(None)
    return comm.scatter(letters[first:stop] for first, stop in pairwise(even_cuts(len(letters), comm.size)))


def own_columns(comm: Comm, width: int) -> tuple[int, int]:
    """The columns just before this rank's stripe, and at its end."""
    return width * comm.rank // comm.size, width * (comm.rank + 1) // comm.size


def scatter_stripes(comm: Comm, pair: Pair | None) -> Pair:
    with comm.phase("scatter"):
        return Pair(comm.bcast(pair and pair.query), scatter_evenly(comm, pair and pair.target))


def gather_path(comm: Comm, end: End, moves: bytes) -> Path | None:
    with comm.phase("gather"):
        parts = comm.gather(moves)
    return parts and Path(end, b"".join(parts))
