"""A loop of `Alltoall`, 2 kB a pair, for `scanwave run` and `predict run`: its argument is the number of turns."""

import sys

from scanwave.harness import Comm, Sized

_PAIR_BYTES = 2000


def main(comm: Comm) -> None:
    outgoing, incoming = Sized((comm.size, _PAIR_BYTES)), Sized((comm.size, _PAIR_BYTES))
    for _ in comm.steps(int(sys.argv[1])):
        comm.Alltoall(outgoing, incoming)
