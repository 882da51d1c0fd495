"""One core, beside parasail, on each real pair. Our time is that of the whole call of `align`."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf
from typing import Any

from scanwave.experiments.benchmarks.measuring import Finding, interleaved_medians, stopwatch
from scanwave.experiments.benchmarks.pairs import HELICOBACTER, PAIRS, RealPair
from scanwave.harness import RunError

_PEERS = {"global": "nw", "semiglobal": "sg_dx", "local": "sw"}
_BITS = (8, 16, 32)  # 64 are many times slower, and a "sat" routine only tries these in turn
_MOST_DIAGONAL_CELLS = 10**9  # a diagonal routine is slower than a scan, and takes minutes to lose on the long pairs
_OUT_OF_THE_RACE = 2  # times the fastest routine's time, beyond which one is not timed again

_Work = tuple[str, str, float]  # a mode, a scheme, and the least ratio to parasail
_WORK: dict[str, list[_Work]] = {
    "global": [("global", "wavefront", 5), ("global", "prefix", 1), ("global", "optimal", 1)],
    "semiglobal": [("semiglobal", "wavefront", 5)],
    "local": [("local", "wavefront", 3), ("syntenic", "wavefront", 2), ("regions", "wavefront", 0.3)],
}


def measure() -> Iterator[Finding]:
    """Regions are found and aligned. The other modes give their scores only."""
    for peer_mode in _PEERS:
        for pair in PAIRS:
            work = [each for each in _WORK[peer_mode] if each[1] == "wavefront" or pair is HELICOBACTER]
            routines = _contenders(pair, peer_mode)
            trials: dict[Any, Callable[[], float]] = {name: _parasail(name, pair, peer_mode) for name in routines}
            for mode, scheme, goal in work:
                call = pair.aligner(mode, scheme=scheme, score_only=mode != "regions")
                trials[mode, scheme, goal] = partial(stopwatch, call)
            seconds = interleaved_medians(trials, pair.repeats)
            best = min(routines, key=seconds.__getitem__)

            target, query = pair.records()
            gigacells = len(target) * len(query) / 1e9
            for mode, scheme, goal in work:
                ours = seconds[mode, scheme, goal]
                rates = f"{gigacells / ours:.1f} GCUPS against {gigacells / seconds[best]:.1f} of {best}"
                yield Finding(f"{mode}, {scheme}, {pair.name}: {rates}", seconds[best] / ours, "times", goal)


def _contenders(pair: RealPair, mode: str) -> list[str]:
    """Each pair has a heat of its own, since its letters decide which lanes overflow, and how fast striping is."""
    target, query = pair.records()
    methods = ["striped", "scan", *["diag"] * (len(target) * len(query) <= _MOST_DIAGONAL_CELLS)]
    names = [f"{_PEERS[mode]}_{method}_{bits}" for method in methods for bits in _BITS]
    seconds = {name: _parasail(name, pair, mode)() for name in names}
    if min(seconds.values()) == inf:
        raise RunError(f"{pair.name}: no routine of parasail gives the {mode} score")
    return [name for name in names if seconds[name] < _OUT_OF_THE_RACE * min(seconds.values())]


def _parasail(name: str, pair: RealPair, mode: str) -> Callable[[], float]:
    """A trial that takes for ever if its answer is wrong, as that of a narrow routine is when it overflows."""
    import parasail

    matrix = parasail.matrix_create("ACGTN", 2, -3)
    matrix.set_value(4, 4, -3)
    (target, query), expected, results = pair.records(), pair.score(mode), []

    def trial() -> float:
        seconds = stopwatch(
            lambda: results.append(getattr(parasail, name)(query.letters, target.letters, 7, 2, matrix))
        )
        return seconds if results[-1].score == expected else inf

    return trial
