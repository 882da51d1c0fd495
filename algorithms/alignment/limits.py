"""Problems that the kernels' numbers, or a rank's memory, could not hold."""

from scanwave.algorithms.alignment.kernels.rows.rules import pointer_bits
from scanwave.algorithms.alignment.problem import Problem
from scanwave.algorithms.alignment.program import ROW_SCHEMES
from scanwave.harness import InputError

_MOST_POINTER_BYTES = 2**33


def check_size(problem: Problem, scheme: str) -> None:
    shorter, longer = sorted((problem.rows, problem.columns))
    largest, limit = problem.score_bound, 2**60
    if problem.mode.many:  # a score has half a lane, but is never far below zero
        largest, limit = problem.local_bound, 2**31
    pointing = scheme in ROW_SCHEMES and not problem.score_only
    if largest >= limit or (pointing and largest << pointer_bits(longer) >= 2**61):
        other_way = ", or --scheme wavefront" * (largest < limit)
        raise InputError(
            f"at these lengths, scores could reach {largest:.1e} and overflow: use smaller scores{other_way}"
        )
    if pointing and 16 * shorter * min(problem.special_columns, longer) > _MOST_POINTER_BYTES:
        raise InputError(f"a rank's special columns would need over {_MOST_POINTER_BYTES >> 30} GiB: use fewer")
