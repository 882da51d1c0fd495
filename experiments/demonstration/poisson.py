"""An ordinary mpi4py script, which knows nothing of scanwave: conjugate gradients on a square, in bands of rows."""

import numpy as np
from mpi4py import MPI

SIDE, STEPS = 768, 100

comm = MPI.COMM_WORLD
rows = len(range(comm.rank, SIDE, comm.size))
above = comm.rank - 1 if comm.rank else MPI.PROC_NULL
below = comm.rank + 1 if comm.rank + 1 < comm.size else MPI.PROC_NULL


def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = np.array(np.einsum("ij,ij", a, b))
    comm.Allreduce(MPI.IN_PLACE, total)
    return float(total)


def laplace(band: np.ndarray, out: np.ndarray) -> None:
    comm.Sendrecv(band[1], above, recvbuf=band[-1], source=below)
    comm.Sendrecv(band[-2], below, recvbuf=band[0], source=above)
    np.multiply(band[1:-1, 1:-1], 4, out=out)
    for neighbours in (band[:-2, 1:-1], band[2:, 1:-1], band[1:-1, :-2], band[1:-1, 2:]):
        out -= neighbours


band = np.pad(np.ones((rows, SIDE)), 1)  # with a rim for the neighbours' rows
direction, residual, solution = band[1:-1, 1:-1], np.ones((rows, SIDE)), np.zeros((rows, SIDE))
image, scratch, size = np.empty_like(residual), np.empty_like(residual), dot(residual, residual)
for _ in range(STEPS):
    laplace(band, image)
    step = size / dot(direction, image)
    solution += np.multiply(direction, step, out=scratch)
    residual -= np.multiply(image, step, out=scratch)
    before, size = size, dot(residual, residual)
    direction *= size / before
    direction += residual
