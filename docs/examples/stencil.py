"""Heat spreading over a ring of rows. Each rank keeps a band of them, and swaps its edges with its neighbours."""

import argparse
import sys

import numpy as np
from bands import comm, own_rows, swap_edges
from mpi4py import MPI

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rows", type=int, default=4096)
parser.add_argument("--columns", type=int, default=4096)
parser.add_argument("--steps", type=int, default=100)
options = parser.parse_args()

rows = own_rows(options.rows)
heat = np.zeros((len(rows) + 2, options.columns))
heat[1:-1, 1:-1] = np.array(rows)[:, None] % 64 == 0
after = heat.copy()

comm.Barrier()
began = MPI.Wtime()
for _ in range(options.steps):
    swap_edges(heat)
    for top in range(1, len(rows) + 1, 8):  # a few rows at a time stay in the cache
        part = heat[top - 1 : top + 9]
        mean = after[top : top + len(part) - 2, 1:-1]
        np.add(part[:-2, 1:-1], part[2:, 1:-1], out=mean)
        mean += part[1:-1, :-2]
        mean += part[1:-1, 2:]
        mean += part[1:-1, 1:-1]
        mean *= 0.2
    heat, after = after, heat
hottest = comm.reduce(heat[1:-1].max(initial=0), MPI.MAX)
total = comm.reduce(heat[1:-1].sum())

if comm.rank == 0:
    print(f"after {options.steps} steps the hottest cell has {hottest:.6f}, of {total:.2f} in all")
    print(f"{MPI.Wtime() - began:.4f} s", file=sys.stderr)
