"""Predictions from `calibrate` against real runs here of a second or more, on pairs that it has not seen."""

import time
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from scanwave.algorithms import Record
from scanwave.experiments import align, calibrate, predict_align
from scanwave.experiments.benchmarks.measuring import Finding, data
from scanwave.experiments.wording import counted

_REPEATS = 3
_PAIR = "chlamydia_trachomatis.fa.gz", "chlamydia_muridarum.fa.gz"
_SCHEMES = {130_000: ("prefix", "optimal", "diagonal"), 300_000: ("serial", "wavefront", "dsm")}  # by the letters used


def measure() -> Iterator[Finding]:
    """A prediction knows the sizes alone, and takes the path to be the diagonal."""
    genomes = list(map(data, _PAIR))
    pairs = {length: [Record(each.name, each.letters[:length]) for each in genomes] for length in _SCHEMES}
    began = time.perf_counter()
    machine = calibrate().machine
    yield Finding("calibrate", time.perf_counter() - began, "s")

    def real(target: Record, query: Record, scheme: str, ranks: int) -> float:
        return align(target, query, scheme=scheme, ranks=ranks).run.seconds

    cases = {
        f"{scheme}, {len(target):,} x {len(query):,}, {counted(ranks, 'rank')}": (target, query, scheme, ranks)
        for length, (target, query) in pairs.items()
        for scheme in _SCHEMES[length]
        for ranks in ((1,) if scheme == "serial" else (1, 2))
    }
    rounds = [{name: real(*case) for name, case in cases.items()} for _ in range(_REPEATS)]
    measured = {name: median(seconds[name] for seconds in rounds) for name in cases}
    cases = {name: case for name, case in cases.items() if measured[name] >= 1}
    errors, inside = [], 0
    for name, (target, query, scheme, ranks) in cases.items():
        (point,) = predict_align((len(target), len(query)), machine=machine, ranks=ranks, scheme=scheme).points
        errors.append(100 * (point.seconds / measured[name] - 1))
        inside += (point.low or 0) <= measured[name] <= (point.high or 0)
        yield Finding(f"{name}: measured {measured[name]:.3f} s; error", errors[-1], "%")
    yield Finding("median error", median(map(abs, errors)), "%", at_most=7)
    yield Finding("worst error", max(map(abs, errors)), "%")
    yield Finding("runs within the predicted range", 100 * inside / len(cases), "%")
    scatter = [abs(earlier[name] / later[name] - 1) for earlier, later in pairwise(rounds) for name in cases]
    yield Finding("noise: median error of one real run as a prediction of the next", 100 * median(scatter), "%")
