"""The halo program, for `scanwave run` and `predict run`: its argument is the number of turns. halo.c is its twin."""

import sys
from math import isqrt

import numpy as np

from scanwave.harness import Comm

_EDGE = 512  # numbers, which make 4 KiB
_CELLS = 10**6


def halo(comm: Comm, turns: int) -> None:
    """Each turn computes, swaps an edge with each of four neighbours, and sums a number over all ranks."""
    east, west, south, north = neighbours(comm.rank, comm.size)
    edge, ghost, number, total = np.full(_EDGE, float(comm.rank)), np.zeros(_EDGE), np.zeros(1), np.zeros(1)
    for turn in comm.steps(turns):
        with comm.work("row", _CELLS):
            number[0] = turn + comm.rank
        for dest, source in (east, west), (west, east), (south, north), (north, south):
            comm.Sendrecv(edge, dest, recvbuf=ghost, source=source)
        comm.Allreduce(number, total)
    if ghost[-1] != south or total[0] != comm.size * (turns - 1) + comm.size * (comm.size - 1) // 2:
        raise ArithmeticError("the halo program got a wrong edge or a wrong sum")


def neighbours(rank: int, size: int) -> tuple[int, int, int, int]:
    """East, west, south and north, on the squarest periodic grid that the ranks fill."""
    width = next(width for width in range(isqrt(size), 0, -1) if size % width == 0)
    first = rank - rank % width  # of its row
    return first + (rank + 1) % width, first + (rank - 1) % width, (rank + width) % size, (rank - width) % size


def main(comm: Comm) -> None:
    halo(comm, int(sys.argv[1]))
