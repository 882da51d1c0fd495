"""Scores on one core, beside parasail, on the H. pylori pair."""

from collections.abc import Callable, Iterator
from functools import partial

from scanwave.algorithms import Record
from scanwave.experiments import align
from scanwave.experiments.benchmarks.measuring import Finding, data, interleaved_medians, stopwatch
from scanwave.harness import RunError

_PARASAIL_FAMILIES = {"global": "nw", "semiglobal": "sg_dx", "local": "sw", "syntenic": "sw"}
_PARASAIL_ROUTINES = ("striped_16", "scan_16", "striped_32", "scan_32", "diag_32")


def measure() -> Iterator[Finding]:
    """Our time is that of the whole call of `align`, with its checks and its look at the strands."""
    target, query = data("hpylori_26695_Bslice.fa"), data("hpylori_J99_Bslice.fa")
    gigacells = len(target) * len(query) / 1e9
    for mode, family in _PARASAIL_FAMILIES.items():
        schemes = ("wavefront", "prefix", "optimal") if mode == "global" else ("wavefront",)
        ours = {scheme: partial(align, target, query, mode=mode, scheme=scheme, score_only=True) for scheme in schemes}
        if len({call().score for call in ours.values()}) > 1:
            raise RunError(f"the schemes disagree on the {mode} score")
        score = align(target, query, mode=mode.replace("syntenic", "local"), score_only=True).score
        name, peer = _fastest_exact(family, target, query, score)
        calls: dict[str, Callable[[], object]] = {name: peer, **ours}
        seconds = interleaved_medians({key: partial(stopwatch, call) for key, call in calls.items()}, 3)
        yield Finding(f"{mode}: parasail {name}", gigacells / seconds[name], "GCUPS")
        for scheme in schemes:
            goal = 3 if (mode, scheme) == ("global", "wavefront") else None
            yield Finding(f"{mode}: {scheme}", gigacells / seconds[scheme], "GCUPS")
            yield Finding(f"{mode}: {scheme} against parasail", seconds[name] / seconds[scheme], "times", goal)


def _fastest_exact(family: str, target: Record, query: Record, score: int) -> tuple[str, Callable[[], object]]:
    import parasail

    matrix = parasail.matrix_create("ACGT", 2, -3)
    exact = []
    for name in (f"{family}_{routine}" for routine in _PARASAIL_ROUTINES):
        call, results = partial(getattr(parasail, name), query.letters, target.letters, 7, 2, matrix), []
        seconds = stopwatch(lambda: results.append(call()))  # noqa: B023
        if not results[0].saturated and results[0].score == score:
            exact.append((seconds, name, call))
    if not exact:
        raise RunError(f"no {family} routine of parasail gives our score, {score}")
    return min(exact)[1:]
