"""One rank, by Myers and Miller's method: the baseline of the `speedup` column."""

from scanwave.algorithms.alignment.graph import BEST, End, Path
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.parts import myers_miller
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.schemes.wavefront import wavefront
from scanwave.harness import Comm


def serial(comm: Comm, problem: Problem, pair: Pair | None) -> Path | None:
    assert pair is not None
    if problem.mode.many:  # the paper's sequential program is its wavefront with nobody to hand over to
        return wavefront(comm, problem, pair)
    passes = 1 if problem.score_only else 2 if problem.mode.ends is Ends.AT_CORNER else 4
    with comm.phase("alignment", passes * problem.rows * problem.columns):
        return align_alone(comm, problem, pair)


def align_alone(comm: Comm, problem: Problem, pair: Pair) -> Path:
    start = problem.mode.start
    if problem.mode.ends is Ends.AT_CORNER and not problem.score_only:
        score, moves = myers_miller.solve(comm, problem, pair, start, BEST)
        return Path(End(score, problem.rows, problem.columns), moves)
    end = myers_miller.descend(comm, problem, pair, start).end()
    if problem.score_only:
        return Path(end, None)
    before_end = Pair(pair.query[: end.row], pair.target[: end.column])
    return Path(end, myers_miller.solve(comm, problem, before_end, start, BEST)[1])
