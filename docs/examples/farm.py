"""Finding the longest Collatz sequence. Rank 0 hands out stretches of numbers to whichever rank is free."""

import argparse
import sys
from dataclasses import dataclass

from mpi4py import MPI

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--below", type=int, default=200_000)
parser.add_argument("--stretch", type=int, default=1000)
options = parser.parse_args()
comm = MPI.COMM_WORLD


@dataclass(order=True)
class Sequence:
    steps: int = 0
    start: int = 1


def longest(starts):
    best = Sequence()
    for start in starts:
        number, steps = start, 0
        while number > 1:
            number, steps = 3 * number + 1 if number % 2 else number // 2, steps + 1
        best = max(best, Sequence(steps, start))
    return best


def hand_out(numbers):
    best, status = Sequence(), MPI.Status()
    stretches = [numbers[k : k + options.stretch] for k in range(0, len(numbers), options.stretch)]
    for stretch in [*stretches, *[None] * (comm.size - 1)]:
        best = max(best, comm.recv(source=MPI.ANY_SOURCE, status=status))
        comm.send(stretch, status.source)
    return best


comm.Barrier()
began = MPI.Wtime()
if comm.rank == 0:
    best = (hand_out if comm.size > 1 else longest)(range(1, options.below))
    print(f"below {options.below}, the longest sequence starts at {best.start} and has {best.steps} steps")
    print(f"{MPI.Wtime() - began:.4f} s", file=sys.stderr)
else:
    comm.send(Sequence(), 0)
    while stretch := comm.recv(source=0):
        comm.send(longest(stretch), 0)
