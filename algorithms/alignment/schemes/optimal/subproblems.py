"""Phases 2 and 3: giving each piece its ranks and its letters, and solving it (the thesis's section 2.2)."""

from itertools import accumulate, pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.alignment.graph import Node, Piece, transposed_moves, transposed_state
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.parts import myers_miller
from scanwave.algorithms.alignment.problem import Pair, Problem, even_cuts
from scanwave.algorithms.alignment.schemes.optimal.shares import Shares
from scanwave.algorithms.alignment.schemes.prefix import decompose, solve_locally
from scanwave.algorithms.alignment.schemes.spread import Spread, deliver
from scanwave.harness import UNDEFINED, Comm

_UNITS_A_RANK = 2


class Task(NamedTuple):
    order: int
    piece: Piece
    ranks: range
    tall: bool  # it is the query that is spread over the ranks, so the piece is solved transposed


class Share(NamedTuple):
    """One rank's part in a task: a stripe of the longer sequence and, on the head, all of the shorter."""

    task: Task
    group: Comm
    shorter: np.ndarray | None
    stripe: np.ndarray


class Solved(NamedTuple):
    order: tuple[int, int]
    score: int
    moves: bytes


def assign(shares: Shares, pieces: list[Piece]) -> list[list[Task]]:
    """The even round's tasks and the odd round's. No rank has two in a round.

    A piece's weight is its longer side, in units of a rank's share of that sequence.
    """
    size, problem = shares.comm.size, shares.problem
    row_unit, column_unit = ceil(problem.rows / size), ceil(problem.columns / size)
    rounds = []
    for parity in (0, 1):
        chosen = pieces[parity::2]
        weights = [(piece.height / row_unit, piece.width / column_unit) for piece in chosen]
        counts = [max(1, ceil(max(weight) / _UNITS_A_RANK)) for weight in weights]
        while sum(counts) > size:
            counts[counts.index(max(counts))] -= 1
        groups = [range(first, stop) for first, stop in pairwise([0, *accumulate(counts)])]
        rounds.append(
            [
                Task(2 * k + parity, piece, ranks, len(ranks) > 1 and down > across)
                for k, (piece, ranks, (down, across)) in enumerate(zip(chosen, groups, weights, strict=True))
            ]
        )
    return rounds


def redistribute(shares: Shares, tasks: list[Task]) -> Share | None:
    comm = shares.comm
    wants = [(rank, *want) for task in tasks for rank in task.ranks for want in _wants(shares, task, rank)]
    received = deliver(comm, wants)
    task = next((task for task in tasks if comm.rank in task.ranks), None)
    group = comm.Split(task.order if task else UNDEFINED)
    return task and Share(task, group, received[1] if group.rank == 0 else None, received[0])


def solve(problem: Problem, share: Share) -> Solved:
    task, group = share.task, share.group
    start, end = task.piece.start.state, task.piece.end.state
    stripe = Pair(group.bcast(share.shorter), share.stripe)
    if group.size == 1:
        return Solved((task.order, 0), *myers_miller.solve(group, problem, stripe, start, end))
    if task.tall:
        problem, start, end = problem.transposed(), transposed_state(start), transposed_state(end)
    width = task.piece.height if task.tall else task.piece.width
    whole = Piece(Node(0, 0, start), Node(len(stripe.query), width, end))
    best, pieces = decompose(group, problem, stripe, whole, Ends.AT_CORNER)
    moves = solve_locally(group, problem, stripe, pieces)
    score = best.score if group.rank == 0 else 0
    return Solved((task.order, group.rank), score, transposed_moves(moves) if task.tall else moves)


def _wants(shares: Shares, task: Task, rank: int) -> list[tuple[Spread, slice]]:
    """A rank's stripe of the longer sequence and then, for the head, the shorter."""
    sides = [(shares.target, task.piece.columns), (shares.query, task.piece.rows)]
    (longer, stretch), shorter = sides[::-1] if task.tall else sides
    place = task.ranks.index(rank)
    first, stop = even_cuts(stretch.stop - stretch.start, len(task.ranks))[place : place + 2]
    return [(longer, slice(stretch.start + first, stretch.start + stop))] + [shorter] * (place == 0)
