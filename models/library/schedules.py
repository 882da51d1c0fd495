"""The schedules that libraries use, besides those that `Comm` can follow itself. Only their sizes count.

Thakur, Rabenseifner and Gropp describe them, in "Optimization of collective communication operations in MPICH" (2005).
"""

from scanwave.harness.calls.schedules import (
    DONE,
    IDLE,
    NOBODY,
    Step,
    algorithm,
    binomial_gather,
    recursive_doubling_allreduce,
    rounds_to_reach,
)


def doublings_within(size: int) -> int:
    return rounds_to_reach(size + 1) - 1


@algorithm
def ring(rank: int, size: int, root: int, round: int) -> Step:
    return Step((rank + 1) % size, (rank - 1) % size, 1, 0, 0) if round < size - 1 else DONE


@algorithm
def binomial_fan_in(rank: int, size: int, root: int, round: int) -> Step:
    step = binomial_gather(rank, size, root, round)
    return Step(step.dest, step.source, min(step.shares, 1), 0, 0)


@algorithm
def linear_gather(rank: int, size: int, root: int, round: int) -> Step:
    if rank == root:
        return Step(NOBODY, (root + round + 1) % size, 1, 0, 0) if round < size - 1 else DONE
    return Step(root, NOBODY, 1, 0, 0) if round == 0 else DONE


@algorithm
def linear_scatter(rank: int, size: int, root: int, round: int) -> Step:
    step = linear_gather(rank, size, root, round)
    return Step(step.source, step.dest, step.shares, 0, 0)


@algorithm
def recursive_doubling_allgather(rank: int, size: int, root: int, round: int) -> Step:
    """For a power of two."""
    held = 1 << round
    return Step(rank ^ held, rank ^ held, held, 0, 0) if held < size else DONE


@algorithm
def recursive_halving(rank: int, size: int, root: int, round: int) -> Step:
    """A reduction that leaves a share of its result with each rank that does not sit out."""
    doublings = doublings_within(size)
    if round > doublings:
        return DONE
    step = recursive_doubling_allreduce(rank, size, root, round)
    return Step(step.dest, step.source, 1 << (doublings - round), 0, 0)


@algorithm
def halving_undone(rank: int, size: int, root: int, round: int) -> Step:
    """Those shares are gathered the way they went, and all of them go to the ranks that sat out."""
    doublings = doublings_within(size)
    if round > doublings:
        return DONE
    step = recursive_doubling_allreduce(rank, size, root, doublings - round if round < doublings else round + 1)
    return Step(step.dest, step.source, 1 << round, 0, 0) if step.shares else IDLE


@algorithm
def bruck_alltoall(rank: int, size: int, root: int, round: int) -> Step:
    """In round k go the shares whose distance has bit k set."""
    distance = 1 << round
    if distance >= size:
        return DONE
    shares = size // (2 * distance) * distance + max(0, size % (2 * distance) - distance)
    return Step((rank + distance) % size, (rank - distance) % size, shares, 0, 0)
