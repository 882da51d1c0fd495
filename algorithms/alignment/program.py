"""The SPMD program that aligns."""

from collections.abc import Callable, Sequence

from scanwave.algorithms.alignment.graph import Path
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.schemes.diagonal import diagonal
from scanwave.algorithms.alignment.schemes.dsm import dsm
from scanwave.algorithms.alignment.schemes.optimal import optimal
from scanwave.algorithms.alignment.schemes.prefix import prefix
from scanwave.algorithms.alignment.schemes.serial import serial
from scanwave.algorithms.alignment.schemes.wavefront import wavefront
from scanwave.harness import UNDEFINED, Comm

Scheme = Callable[[Comm, Problem, Pair | None], Path | None]

SCHEMES: dict[str, Scheme] = {
    "serial": serial,
    "prefix": prefix,
    "optimal": optimal,
    "diagonal": diagonal,
    "dsm": dsm,
    "wavefront": wavefront,
}
ROW_SCHEMES, WAVEFRONTS = ("prefix", "optimal"), ("wavefront", "dsm")


def align_pairs(comm: Comm, scheme: str, problem: Problem, count: int, pairs: Sequence[Pair] = ()) -> list[Path] | None:
    """Align `count` pairs of one size, in turn. Rank 0 alone has them, and it alone returns their paths."""
    useful = 1 if scheme == "serial" else problem.columns
    if comm.size > useful:
        comm = comm.Split(0 if comm.rank < useful else UNDEFINED)
        if comm is None:
            return None
    paths = [SCHEMES[scheme](comm, problem, pairs[k] if pairs else None) for k in range(count)]
    return [path for path in paths if path] if comm.rank == 0 else None
