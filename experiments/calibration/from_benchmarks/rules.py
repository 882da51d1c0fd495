"""Which algorithm a library uses for which sizes, and what its messages cost beside plain ones.

Every algorithm is simulated on every case. The sizes are then cut into the few ranges that describe the timings best.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from scanwave.experiments.mpi_benchmarks.programs import Case
from scanwave.experiments.mpi_benchmarks.tables import Timings
from scanwave.experiments.mpi_benchmarks.timing import simulated
from scanwave.models import Machine
from scanwave.models.library.choosing import mpich_rule
from scanwave.models.library.stages import RECIPES
from scanwave.models.specs import Rule

Written = dict[str, Any]  # a rule, as a machine file has it

# The figures that are tried: the logarithms of `within` and of `between`, and `packing`, each along an axis.
_WITHIN, _BETWEEN = np.linspace(-3, 3, 101).reshape(-1, 1, 1), np.linspace(-3, 3, 101).reshape(1, -1, 1)
_PACKINGS = np.append(0, 1e-9 * 2 ** np.arange(1, 8.5, 0.5))
_SIMULATED = np.array([1 / 4, 1, 4])  # values of `between`

# A case's loss is its squared error in the logarithm, or beyond `_OUTLIER` the size of that. These are added to it.
_OUTLIER = 0.15
_A_RULE = 0.06
_A_FACTOR = 0.04  # times its squared logarithm
_UNLIKE_MPICH = 0.008  # for each case

# The bytes for which an algorithm is considered. Outside these it may fit a few nodes, but not more.
_SIZES: dict[tuple[Any, ...], tuple[float, float]] = {
    ("allreduce", "rabenseifner"): (1024, inf),
    ("allreduce", "ring"): (1024, inf),
    ("alltoall", "bruck"): (0, 1024),
    ("allgather", "ring", 1): (8192, inf),
}


class _Choice(NamedTuple):
    loss: float
    rules: list[Written]


def fit_rules(machine: Machine, timings: Timings, tell: Callable[[float], None]) -> list[Written]:
    """The timings are of one collective. An allgather's rules go by its total bytes, as in MPICH and Open MPI."""
    collective = next(iter(timings)).benchmark
    limit = "total" if collective == "allgather" else "bytes"
    keys = {case: case.bytes * (case.ranks if limit == "total" else 1) for case in timings}
    edges, candidates = sorted(set(keys.values())), list(_candidates(collective, timings))
    ranges: dict[tuple[int, int], _Choice] = {}
    for done, rule in enumerate(candidates):
        losses: list[Any] = []
        for edge in edges:
            tell((done + len(losses) / len(edges)) / len(candidates))
            losses.append(sum(_loss(machine, rule, case, timings) for case in keys if keys[case] == edge))
        for span, choice in _best_figures(rule, losses):
            ranges[span] = min(ranges.get(span, choice), choice, key=lambda each: each.loss)
    best = [_Choice(0, [])]  # for the first so many edges
    for stop, edge in enumerate(edges, 1):
        loss, start = min((best[start].loss + ranges[start, stop].loss, start) for start in range(stop))
        rule = ({limit: edge} if stop < len(edges) else {}) | ranges[start, stop].rules[0]
        best.append(_Choice(loss + _A_RULE, [*best[start].rules, rule]))
    if all(case.nodes == 1 for case in timings):  # which says nothing of what the library does on several
        return [{"ranks": max(case.ranks for case in timings)} | rule for rule in best[-1].rules]
    return best[-1].rules


def _candidates(collective: str, timings: Timings) -> Iterator[Written]:
    has_levels = any(1 < case.nodes < case.ranks for case in timings)
    for algorithm in RECIPES[collective]:
        yield {"algorithm": algorithm}
        if has_levels and (collective, algorithm) not in (("allgather", "bruck"), ("alltoall", "scattered")):
            yield {"algorithm": algorithm, "levels": 2}


def _loss(machine: Machine, rule: Written, case: Case, timings: Timings) -> np.ndarray:
    """A case counts by its nodes: the more it has, the more it is like those to be predicted."""
    use = case.benchmark, rule["algorithm"], rule.get("levels", 1)
    least, most = _SIZES.get(use) or _SIZES.get(use[:2], (0, inf))
    if not least <= case.bytes <= most:
        return np.full((1, 1, 1), inf)
    seconds = np.exp(_WITHIN) * _seconds(machine, rule, case, np.exp(_BETWEEN - _WITHIN))
    if use == ("alltoall", "bruck", 1):
        seconds = seconds + _PACKINGS * sum(distance.bit_count() for distance in range(case.ranks))
    misses = np.log(seconds / timings[case]) / _OUTLIER
    usual = mpich_rule(case.benchmark, case.bytes, case.ranks, case.ranks // case.nodes)
    unlike = (use[1] != usual.algorithm) + (case.ranks > case.nodes and use[2] != usual.levels)
    loss = 2 * _OUTLIER**2 * (np.sqrt(1 + misses**2) - 1) + _UNLIKE_MPICH * unlike
    return loss * case.nodes / max(each.nodes for each in timings)


def _seconds(machine: Machine, rule: Written, case: Case, between: np.ndarray) -> np.ndarray:
    """With `within` at 1. Scaling both scales the time, and between the values that are simulated it is straight."""

    def with_between(factor: float) -> float:
        collectives = {case.benchmark: [Rule(**rule, between=factor)]}
        return simulated(machine.model_copy(update={"collectives": collectives}), case)[0]

    if case.nodes in (1, case.ranks):
        return with_between(1) * between ** (case.nodes > 1)
    times = np.array([with_between(factor) for factor in _SIMULATED.tolist()])
    below, above = np.diff(times) / np.diff(_SIMULATED)
    straight = times[1] + np.where(between < 1, below, above) * (between - 1)
    return np.maximum(straight, times[0] * np.minimum(1, between / _SIMULATED[0]))


def _best_figures(rule: Written, losses: list[np.ndarray]) -> Iterator[tuple[tuple[int, int], _Choice]]:
    """For each range of sizes. Factors are pulled towards 1, which decides where the timings don't."""
    for start in range(len(losses)):
        total = _A_FACTOR * (_WITHIN**2 + _BETWEEN**2)
        for stop, loss in enumerate(losses[start:], start + 1):
            total = total + loss
            within, between, packing = best = np.unravel_index(total.argmin(), total.shape)
            factors = {"within": _WITHIN.flat[within], "between": _BETWEEN.flat[between]}
            figures = {name: float(np.exp(value)) for name, value in factors.items() if abs(value) > 1e-9}
            figures |= {"packing": float(_PACKINGS[packing])} if packing else {}
            yield (start, stop), _Choice(float(total[best]), [rule | figures])
