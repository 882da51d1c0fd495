"""One core, beside parasail, on each real pair. Our time is that of the whole call of `align`."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf, prod
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

from scanwave.experiments.benchmarks.measuring import Finding, interleaved_medians, stopwatch
from scanwave.experiments.benchmarks.pairs import HELICOBACTER, HUMAN_MOUSE, PAIRS, RealPair
from scanwave.harness import RunError

_PEERS = {"global": "nw", "semiglobal": "sg_dx", "local": "sw"}
_BITS = (8, 16, 32)  # 64 are many times slower, and a "sat" routine only tries these in turn
_MOST_DIAGONAL_CELLS = 10**9  # a diagonal routine is slower than a scan, and takes minutes to lose on the long pairs
_OUT_OF_THE_RACE = 2  # times the fastest routine's time, beyond which one is not timed again


class _Work(NamedTuple):
    mode: str
    goal: float | None  # the least ratio to parasail
    scheme: str = "wavefront"
    peer_bits: int = 8  # the narrowest lanes that the peer may use


_WORK = {
    "global": [
        _Work("global", 5),
        _Work("global", 1, "prefix"),
        _Work("global", 1, "optimal"),
        _Work("global", None, "diagonal"),
    ],
    "semiglobal": [_Work("semiglobal", 5)],
    "local": [_Work("local", 2.5), _Work("syntenic", 2, peer_bits=32), _Work("regions", 0.3)],
}


def measure() -> Iterator[Finding]:
    """Regions are found and aligned. The other modes give their scores only."""
    yield _outside_the_kernel(HUMAN_MOUSE)
    for peer_mode in _PEERS:
        for pair in PAIRS:
            work = [each for each in _WORK[peer_mode] if each.scheme == "wavefront" or pair is HELICOBACTER]
            yield from _race(pair, peer_mode, work)


def _outside_the_kernel(pair: RealPair) -> Finding:
    call = pair.aligner(score_only=True)

    def trial() -> float:
        began, (rank,) = perf_counter(), call().run.per_rank
        return perf_counter() - began - sum(work.seconds for work in rank.work.values())

    milliseconds = 1000 * median(trial() for _ in range(3 * pair.repeats))
    return Finding(f"global, {pair.name}: a call's time outside the kernel", milliseconds, "ms", at_most=2)


def _race(pair: RealPair, peer_mode: str, work: list[_Work]) -> Iterator[Finding]:
    """Where there is time for only one trial, the peer's is that of its heat."""
    heat = _heat(pair, peer_mode)
    rivals = {each: _contenders(heat, each.peer_bits) for each in work}
    trials: dict[Any, Callable[[], float]] = {
        name: _parasail(name, pair, peer_mode) for names in rivals.values() for name in names if pair.repeats > 1
    }
    for each in work:
        call = pair.aligner(each.mode, scheme=each.scheme, score_only=each.mode != "regions")
        trials[each] = partial(stopwatch, call)
    seconds = heat | interleaved_medians(trials, pair.repeats)

    gigacells = prod(map(len, pair.records())) / 1e9
    for each in work:
        best = min(rivals[each], key=seconds.__getitem__)
        rates = f"{gigacells / seconds[each]:.1f} GCUPS against {gigacells / seconds[best]:.1f} of {best}"
        what = f"{each.mode}, {each.scheme}, {pair.name}: {rates}"
        yield Finding(what, seconds[best] / seconds[each], "times", each.goal)


def _heat(pair: RealPair, mode: str) -> dict[Any, float]:
    """Each pair has its own, since its letters decide which lanes overflow, and how fast striping is."""
    methods = ["striped", "scan", *["diag"] * (prod(map(len, pair.records())) <= _MOST_DIAGONAL_CELLS)]
    wide_enough = [bits for bits in _BITS if abs(pair.score(mode)) < 2**bits]
    names = [f"{_PEERS[mode]}_{method}_{bits}" for method in methods for bits in wide_enough]
    seconds = {name: _parasail(name, pair, mode)() for name in names}
    if min(seconds.values()) == inf:
        raise RunError(f"{pair.name}: no routine of parasail gives the {mode} score")
    return seconds


def _contenders(heat: dict[str, float], least_bits: int) -> list[str]:
    allowed = {name: seconds for name, seconds in heat.items() if int(name.rpartition("_")[2]) >= least_bits}
    return [name for name, seconds in allowed.items() if seconds < _OUT_OF_THE_RACE * min(allowed.values())]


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
