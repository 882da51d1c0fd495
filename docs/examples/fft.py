"""Blurring a square image by two-dimensional Fourier transforms, each of which transposes it among the ranks."""

import argparse
import sys

import numpy as np
from mpi4py import MPI

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--side", type=int, default=1024)
parser.add_argument("--steps", type=int, default=70)
options = parser.parse_args()

comm = MPI.COMM_WORLD
side, (band, left_over) = options.side, divmod(options.side, comm.size)
if left_over:
    sys.exit(f"{comm.size} ranks can't share {side} rows evenly")
rows, columns = np.ogrid[comm.rank * band : (comm.rank + 1) * band, :side]
image = ((rows // 32 + columns // 32) % 3 == 0).astype(complex)
frequencies = np.fft.fftfreq(side)
damping = np.exp(-20 * (frequencies[rows] ** 2 + frequencies[columns] ** 2))
outgoing, incoming = np.empty((2, comm.size, band, band), complex)


def transform(along_rows):
    """It leaves the image transposed."""
    along_rows(image, out=image)
    outgoing[:] = image.reshape(band, comm.size, band).transpose(1, 2, 0)
    comm.Alltoall(outgoing, incoming)
    image.reshape(band, comm.size, band)[:] = incoming.transpose(1, 0, 2)
    along_rows(image, out=image)


comm.Barrier()
began = MPI.Wtime()
for _ in range(options.steps):
    transform(np.fft.fft)
    image *= damping
    transform(np.fft.ifft)
power = np.array((image.real**2).sum())
comm.Allreduce(MPI.IN_PLACE, power)

if comm.rank == 0:
    print(f"after {options.steps} steps the mean power is {power / side**2:.8f}")
    print(f"{MPI.Wtime() - began:.4f} s", file=sys.stderr)
