"""Rajko's alignment in O(mn / p) time and O((m + n) / p) space.

Each rank holds a p-th of both sequences. Special rows and columns are the borders of those shares. The partition finds
enough nodes of a best path that no piece between two of them spans both a special row and a special column. Each piece
then gets ranks in proportion to its longer side, and is solved by the prefix scheme.

The bound on space holds only between the scatter and the gather: rank 0 has both sequences before, and the path after.
"""

from scanwave.algorithms.alignment.graph import End, Path
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.schemes.optimal.partition import best_end, partial_balanced_partition, span_of_path
from scanwave.algorithms.alignment.schemes.optimal.shares import Shares
from scanwave.algorithms.alignment.schemes.optimal.subproblems import assign, redistribute, solve
from scanwave.algorithms.alignment.schemes.serial import align_alone
from scanwave.harness import Comm


def optimal(comm: Comm, problem: Problem, pair: Pair | None) -> Path | None:
    with comm.phase("scatter"):
        shares = Shares(comm, problem, pair)
    cells = problem.rows * len(shares.target.letters)
    if comm.size == 1 and not problem.score_only:  # there is nothing to partition
        with comm.phase("subproblems", 2 * cells):
            return align_alone(comm, problem, Pair(shares.query.letters, shares.target.letters))

    with comm.phase("partition", cells * (1 if problem.score_only else 2)):
        if problem.score_only:
            return Path(best_end(shares), None)
        whole = span_of_path(shares)
        pieces = partial_balanced_partition(shares, whole)
    with comm.phase("redistribution"):
        even_and_odd = [redistribute(shares, tasks) for tasks in assign(shares, pieces)]
    with comm.phase("subproblems"):
        solved = [solve(problem, share) for share in even_and_odd if share]
    with comm.phase("gather"):
        gathered = comm.gather(solved)
    if gathered is None:
        return None
    parts = sorted(part for solved in gathered for part in solved)
    end = End(sum(part.score for part in parts), whole.end.row, whole.end.column)
    return Path(end, b"".join(part.moves for part in parts))
