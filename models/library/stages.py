"""The algorithms that a machine file can name. Each is a few *stages*: a schedule, and the ranks that follow it."""

from collections.abc import Callable
from typing import NamedTuple

from scanwave.harness.calls import schedules as portable
from scanwave.harness.calls.schedules import Algorithm
from scanwave.models.library import schedules

ALL, NODE, LEADERS = range(3)

_AT_ONCE = 32  # MPICH's MPIR_CVAR_ALLTOALL_THROTTLE


class Stage(NamedTuple):
    schedule: Algorithm
    share: float  # bytes
    reduces: bool = False
    batch: int = 1  # rounds that are begun together, and only then waited for
    among: int = ALL


Recipe = Callable[[float, int], list[Stage]]  # of the call's bytes, and the ranks


def _one(schedule: Algorithm, reduces: bool = False, batch: int = 1) -> Recipe:
    return lambda size, ranks: [Stage(schedule, size, reduces, batch)]


def _doubling(size: float, ranks: int) -> list[Stage]:
    """Off the powers of two, libraries turn to Bruck's."""
    return [Stage(portable.bruck_allgather if ranks & ranks - 1 else schedules.recursive_doubling_allgather, size)]


def _after_scatter(allgather: Recipe) -> Recipe:
    return lambda size, ranks: [Stage(portable.binomial_scatter, size / ranks), *allgather(size / ranks, ranks)]


def _halving(size: float, ranks: int) -> Stage:
    return Stage(schedules.recursive_halving, size / 2 ** schedules.doublings_within(ranks), True)


RECIPES: dict[str, dict[str, Recipe]] = {
    "barrier": {
        "dissemination": _one(portable.dissemination_barrier),
        "recursive_doubling": _one(portable.recursive_doubling_allreduce),
    },
    "bcast": {
        "binomial": _one(portable.binomial_bcast),
        "scatter_doubling": _after_scatter(_doubling),
        "scatter_ring": _after_scatter(_one(schedules.ring)),
    },
    "reduce": {
        "binomial": _one(schedules.binomial_fan_in, reduces=True),
        "rabenseifner": lambda size, ranks: [_halving(size, ranks), Stage(portable.binomial_gather, size / ranks)],
    },
    "allreduce": {
        "recursive_doubling": _one(portable.recursive_doubling_allreduce, reduces=True),
        "rabenseifner": lambda size, ranks: [
            halving := _halving(size, ranks),
            Stage(schedules.halving_undone, halving.share),
        ],
        "ring": lambda size, ranks: [Stage(schedules.ring, size / ranks, True), Stage(schedules.ring, size / ranks)],
        "binomial": lambda size, ranks: [
            Stage(schedules.binomial_fan_in, size, True),
            Stage(portable.binomial_bcast, size),
        ],
    },
    "gather": {"binomial": _one(portable.binomial_gather), "linear": _one(schedules.linear_gather)},
    "scatter": {"binomial": _one(portable.binomial_scatter), "linear": _one(schedules.linear_scatter)},
    "allgather": {
        "recursive_doubling": _doubling,
        "bruck": _one(portable.bruck_allgather),
        "ring": _one(schedules.ring),
    },
    "alltoall": {
        "bruck": _one(schedules.bruck_alltoall),
        "scattered": _one(portable.pairwise_alltoall, batch=_AT_ONCE),
        "pairwise": _one(portable.pairwise_alltoall),
    },
}


def in_two_levels(collective: str, recipe: Recipe, size: float, ranks: int, width: int) -> list[Stage]:
    """A node's `width` ranks bring their data to its leader, the leaders follow the recipe, and they hand it out."""
    inward, outward = Stage(schedules.binomial_fan_in, size, True), Stage(portable.binomial_bcast, size)
    leaders_size = size
    if collective in ("gather", "scatter", "allgather", "alltoall"):
        each = size * ranks if collective == "alltoall" else size
        inward, outward = Stage(portable.binomial_gather, each), Stage(portable.binomial_scatter, each)
        leaders_size = size * width ** (2 if collective == "alltoall" else 1)
    if collective == "allgather":
        outward = Stage(portable.binomial_bcast, size * ranks)
    return [
        *[inward._replace(among=NODE)] * (collective not in ("bcast", "scatter")),
        *(stage._replace(among=LEADERS) for stage in recipe(leaders_size, -(-ranks // width))),
        *[outward._replace(among=NODE)] * (collective not in ("reduce", "gather")),
    ]
