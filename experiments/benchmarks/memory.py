"""The largest rank's working memory under `optimal` and `prefix`, on Rajko's two extreme inputs.

The ranks are real processes, each traced by tracemalloc, which sees numpy's and numba's arrays, and messages that wait
to be received. The peak is taken between the end of the scatter and the start of the gather.
"""

import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.program import SCHEMES
from scanwave.algorithms.alignment.warm_up import warm_up
from scanwave.algorithms.sequences.generating import related_pair
from scanwave.experiments.benchmarks.measuring import Finding
from scanwave.experiments.running import run_job
from scanwave.harness import Comm, RunError
from scanwave.harness.job import Job

_LENGTH = 16_000
_FEW, _MANY = 4, 32


class _Watched(Comm):
    peak = 0

    @contextmanager
    def phase(self, name: str, expected_units: float = 0) -> Iterator[None]:
        tracemalloc.reset_peak()
        with super().phase(name, expected_units):
            yield
        if name not in ("scatter", "gather"):
            self.peak = max(self.peak, tracemalloc.get_traced_memory()[1])


def _traced(comm: Comm, scheme: str, problem: Problem, pair: Pair | None = None) -> tuple[int, int | None]:
    watched = _Watched(comm._group)
    tracemalloc.start()
    path = SCHEMES[scheme](watched, problem, pair)
    tracemalloc.stop()
    return watched.peak, path.end.score if path else None


def measure() -> Iterator[Finding]:
    same = related_pair(_LENGTH, 1)[0]
    inputs = {
        "complete match": (same, same, 2 * _LENGTH),
        "complete mismatch": (Record("a", "A" * _LENGTH), Record("c", "C" * _LENGTH), -2 * (5 + 2 * _LENGTH)),
    }
    for case, (target, query, score) in inputs.items():
        for scheme in ("optimal", "prefix"):
            problem = Options(scheme=scheme, mismatch=-5).problem(target, query)  # two gaps now beat a mismatch
            pair = Pair(problem.scoring.encode(query.letters), problem.scoring.encode(target.letters))
            job = Job(_traced, (scheme, problem), (pair,), partial(warm_up, scheme, problem))
            peaks = {}
            for ranks in (_FEW, _MANY):
                returns = run_job(job, ranks, None, None).returns
                if returns[0][1] != score:
                    raise RunError(f"{scheme} scored the {case} {returns[0][1]}, not {score}")
                peaks[ranks] = max(peak for peak, _ in returns)
                yield Finding(f"{case}, {scheme}, {ranks} ranks", peaks[ranks] / 1e3, "kB")
            goal = 5 if scheme == "optimal" else None
            yield Finding(f"{case}, {scheme}, fall from {_FEW} to {_MANY}", peaks[_FEW] / peaks[_MANY], "times", goal)
