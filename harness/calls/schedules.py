"""The algorithms of the collectives, right at any rank count: who sends what to whom in which round.

An algorithm is a function that gives one rank's `Step` in one round, or `DONE` once that rank has no more. A message is
sent and received in the same round. `Comm` follows these, and the replay compiles them, so they use only integers.

What travels is a run of *shares*, which are named by their owners' distances from the rank, counting round the group.
A reduction has one share, and always combines (lower ranks, higher ranks), so an operator need only be associative.
"""

from collections.abc import Callable
from typing import NamedTuple

NOBODY = -1


class Step(NamedTuple):
    dest: int
    source: int
    shares: int  # how many travel in each message
    sent: int  # the first of those that are sent
    got: int  # the first of those that are received. In a reduction, `RESULT` if it is not to be combined


RESULT = 1
IDLE, DONE = Step(NOBODY, NOBODY, 1, 0, 0), Step(NOBODY, NOBODY, 0, 0, 0)

Algorithm = Callable[[int, int, int, int], Step]  # of the rank, the group's size, the root and the round
ALGORITHMS: list[Algorithm] = []


def algorithm(function: Algorithm) -> Algorithm:
    ALGORITHMS.append(function)
    return function


def rounds_to_reach(size: int) -> int:
    """By doubling."""
    rounds = 0
    while 1 << rounds < size:
        rounds += 1
    return rounds


def subtree(rank: int, size: int, root: int) -> int:
    """How many ranks, from this one on, lie under it in the binomial tree."""
    place = (rank - root) % size
    return min(place & -place, size - place) if place else size


@algorithm
def dissemination_barrier(rank: int, size: int, root: int, round: int) -> Step:
    distance = 1 << round
    return Step((rank + distance) % size, (rank - distance) % size, 1, 0, 0) if distance < size else DONE


@algorithm
def binomial_gather(rank: int, size: int, root: int, round: int) -> Step:
    distance, place, reach = 1 << round, (rank - root) % size, subtree(rank, size, root)
    if distance < reach:
        return Step(NOBODY, (rank + distance) % size, min(distance, reach - distance), 0, distance)
    if distance == place & -place:
        return Step((rank - distance) % size, NOBODY, reach, 0, 0)
    return IDLE if distance < place & -place else DONE


@algorithm
def binomial_scatter(rank: int, size: int, root: int, round: int) -> Step:
    """A gather backwards."""
    rounds = rounds_to_reach(size)
    if round >= rounds:
        return DONE
    step = binomial_gather(rank, size, root, rounds - 1 - round)
    return Step(step.source, step.dest, step.shares, step.got, step.sent) if step.shares else IDLE


@algorithm
def binomial_bcast(rank: int, size: int, root: int, round: int) -> Step:
    """A scatter in which all get the same share."""
    step = binomial_scatter(rank, size, root, round)
    return Step(step.dest, step.source, min(step.shares, 1), 0, 0)


@algorithm
def bruck_allgather(rank: int, size: int, root: int, round: int) -> Step:
    held = 1 << round
    return Step((rank - held) % size, (rank + held) % size, min(held, size - held), 0, held) if held < size else DONE


@algorithm
def pairwise_alltoall(rank: int, size: int, root: int, round: int) -> Step:
    distance = round + 1
    if distance >= size:
        return DONE
    return Step((rank + distance) % size, (rank - distance) % size, 1, distance, size - distance)


@algorithm
def binomial_reduce(rank: int, size: int, root: int, round: int) -> Step:
    """The tree is rooted at rank 0, which keeps the ranks' order; any other root costs one more message."""
    rounds = rounds_to_reach(size)
    if round < rounds:
        step = binomial_gather(rank, size, 0, round)
        return Step(step.dest, step.source, 1, 0, 0)
    if round > rounds or root == 0:
        return DONE
    return Step(root if rank == 0 else NOBODY, 0 if rank == root else NOBODY, 1, 0, RESULT)


@algorithm
def recursive_doubling_allreduce(rank: int, size: int, root: int, round: int) -> Step:
    """The first ranks pair off until a power of two remains, and the even one of each pair sits out."""
    doublings = rounds_to_reach(size + 1) - 1
    pairs = size - (1 << doublings)
    paired, sits_out = rank < 2 * pairs, rank < 2 * pairs and rank % 2 == 0
    if 0 < round <= doublings and not sits_out:
        seat = (rank // 2 if paired else rank - pairs) ^ (1 << (round - 1))
        partner = 2 * seat + 1 if seat < pairs else seat + pairs
        return Step(partner, partner, 1, 0, 0)
    if paired and round == 0:
        return Step(rank + 1, NOBODY, 1, 0, 0) if sits_out else Step(NOBODY, rank - 1, 1, 0, 0)
    if paired and round == doublings + 1:
        return Step(NOBODY, rank + 1, 1, 0, RESULT) if sits_out else Step(rank - 1, NOBODY, 1, 0, 0)
    return IDLE if round <= doublings else DONE


@algorithm
def recursive_doubling_scan(rank: int, size: int, root: int, round: int) -> Step:
    """In round k a rank passes the total of the 2**k ranks that end with it to the rank 2**k further on."""
    distance = 1 << round
    if distance >= size:
        return DONE
    return Step(rank + distance if rank + distance < size else NOBODY, max(rank - distance, NOBODY), 1, 0, 0)


@algorithm
def exchanging_scan(rank: int, size: int, root: int, round: int) -> Step:
    """As in MPICH and mpi4py: neighbouring blocks of 2**k ranks swap their totals, so no rank can run ahead."""
    partner = rank ^ (1 << round)
    if 1 << round >= size:
        return DONE
    return Step(partner, partner, 1, 0, 0) if partner < size else IDLE
