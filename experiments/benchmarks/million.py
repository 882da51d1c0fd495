"""The halo program on a million ranks, as a whole command. It has no target, and runs only when it is named."""

from collections.abc import Iterator

from scanwave.experiments.benchmarks.measuring import Finding
from scanwave.experiments.benchmarks.prediction import HALO, findings, predict_afresh


def measure() -> Iterator[Finding]:
    predict_afresh(HALO, 2)  # which compiles
    yield from findings(HALO, 2**20, None, None)
