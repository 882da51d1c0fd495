"""Huang's alignment in O((m + n)^2 / p) time and O((m + n) / p) space, as Rajko's thesis tells it (section 1.3).

A group of ranks finds where a best path crosses the middle anti-diagonal. The two halves of the problem then have
about the same m + n, so each gets half of the group, until a rank is alone with its piece.

The bound on space holds only between the scatter and the gather: rank 0 has both sequences before, and the path after.
"""

from itertools import pairwise

from scanwave.algorithms.alignment.graph import FREE, End, Node, Path, Piece
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.parts import myers_miller
from scanwave.algorithms.alignment.problem import Pair, Problem, even_cuts
from scanwave.algorithms.alignment.schemes.diagonal.passes import Group, best_end, middle_node
from scanwave.algorithms.alignment.schemes.serial import align_alone
from scanwave.algorithms.alignment.schemes.spread import Spread, deliver
from scanwave.harness import Comm


def diagonal(comm: Comm, problem: Problem, pair: Pair | None) -> Path | None:
    with comm.phase("scatter"):
        query = Spread.scatter(comm, problem.rows, pair and pair.query)
        target = Spread.scatter(comm, problem.columns, pair and pair.target)
    group, cells = Group(comm, problem, query, target), problem.rows * len(target.letters)
    if comm.size == 1 and not problem.score_only:  # there is nobody to share an anti-diagonal with
        with comm.phase("subproblems", 2 * cells):
            return align_alone(comm, problem, Pair(query.letters, target.letters))

    with comm.phase("decomposition", cells * (1 if problem.score_only else 2)):
        if problem.score_only:
            return Path(best_end(group, _table(problem)), None)
        piece = whole = _span_of_path(group)
        while group.comm.size > 1:
            group, piece = _halve(group, piece)
    with comm.phase("subproblems", 2 * piece.height * piece.width):
        letters = Pair(group.query.letters, group.target.letters)
        solved = myers_miller.solve(comm, problem, letters, piece.start.state, piece.end.state)
    with comm.phase("gather"):
        gathered = comm.gather(solved)
    if gathered is None:
        return None
    scores, moves = zip(*gathered, strict=True)
    return Path(End(sum(scores), whole.end.row, whole.end.column), b"".join(moves))


def _table(problem: Problem) -> Piece:
    return Piece(Node(0, 0, problem.mode.start), Node(problem.rows, problem.columns))


def _span_of_path(group: Group) -> Piece:
    """Where a best path starts and ends. Each end that the mode leaves open costs one pass."""
    mode, (start, end) = group.problem.mode, _table(group.problem)
    if mode.ends is not Ends.AT_CORNER:
        end = best_end(group, Piece(start, end)).node
    if mode.start == FREE:
        back = best_end(group, Piece(Node(0, 0), end), backwards=True)
        start = Node(end.row - back.row, end.column - back.column)
    return Piece(start, end)


def _halve(group: Group, piece: Piece) -> tuple[Group, Piece]:
    """This rank's half of the group, with its half of the piece. An odd group moves the middle in proportion."""
    comm, split = group.comm, group.comm.size // 2
    middle = middle_node(group, piece, (piece.height + piece.width) * split // comm.size)
    halves = (Piece(piece.start, middle), range(split)), (Piece(middle, piece.end), range(split, comm.size))
    wants = [
        (rank, spread, slice(*share))
        for half, ranks in halves
        for spread, stretch in ((group.query, half.rows), (group.target, half.columns))
        for rank, share in zip(ranks, pairwise(_cuts(stretch, len(ranks))), strict=True)
    ]
    query, target = deliver(comm, wants)
    side = int(comm.rank >= split)
    half, ranks = halves[side]
    shares = Spread(_cuts(half.rows, len(ranks)), query), Spread(_cuts(half.columns, len(ranks)), target)
    return Group(comm.Split(side), group.problem, *shares), half


def _cuts(stretch: slice, ranks: int) -> list[int]:
    return [stretch.start + cut for cut in even_cuts(stretch.stop - stretch.start, ranks)]
