"""What each scheme gains from ranks: on two real ones, and predicted on many. Times are the runs' own `seconds`.

A host may give two busy cores less than twice what it gives one. So the one-rank runs are timed two at a time.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from scanwave.algorithms import Alignment
from scanwave.experiments import predict_align
from scanwave.experiments.benchmarks.aligners import aligner, seconds_at_once
from scanwave.experiments.benchmarks.measuring import Finding, interleaved_medians, run_command
from scanwave.experiments.benchmarks.pairs import CHLAMYDIA, HELICOBACTER, LONG_HUMAN_MOUSE, RealPair
from scanwave.harness import RunError

_RELEASE, _COMMIT = "0.2", "105d7b9"
_REPEATS = 5

# On one rank `optimal` is `serial`, which computes no row.
_BASELINES = {"prefix": "prefix", "optimal": "prefix", "dsm": "dsm", "wavefront": "wavefront"}
_LEAST_SPEEDUPS = {
    LONG_HUMAN_MOUSE: {"prefix": 1.7, "optimal": 1.7, "dsm": 1.7, "wavefront": 1.85},
    HELICOBACTER: {"prefix": 1.4, "optimal": 1.4, "dsm": 1.5, "wavefront": 1.7},
}


def measure() -> Iterator[Finding]:
    for pair, goals in _LEAST_SPEEDUPS.items():
        yield from _two_ranks(pair, goals)
    yield _predicted()
    yield _megabase()
    yield _against_the_release()  # last, as it can't run outside a clone


def _two_ranks(pair: RealPair, goals: dict[str, float]) -> Iterator[Finding]:
    with aligner() as first, aligner() as second:
        trials: dict[tuple[str, int], Callable[[], float]] = {}
        for scheme in goals:
            trials[_BASELINES[scheme], 1] = partial(seconds_at_once, (first, second), pair, _BASELINES[scheme])
            trials[scheme, 2] = partial(_seconds, pair.aligner(scheme=scheme, ranks=2))
        seconds = interleaved_medians(trials, _REPEATS)
    for scheme, goal in goals.items():
        one, two = seconds[_BASELINES[scheme], 1], seconds[scheme, 2]
        what = f"{scheme}, {pair.name}: {two:.2f} s on two ranks against {one:.2f} of {_BASELINES[scheme]} on one"
        yield Finding(what, one / two, "times", goal)


def _seconds(call: Callable[[], Alignment]) -> float:
    run = call().run
    if run.oversubscribed:
        raise RunError("this benchmark needs two cores")
    return run.seconds


def _predicted() -> Finding:
    one, many = predict_align("1Mx1M", machine="infiniband", ranks=[1, 256], scheme="wavefront").points
    what = f"predicted: wavefront, 1M x 1M, infiniband: {many.seconds:.3f} s on 256 ranks, {one.seconds:.1f} on one"
    return Finding(what, 100 * one.seconds / many.seconds / many.ranks, "% efficient", 65)


def _megabase() -> Finding:
    with tempfile.TemporaryDirectory() as folder:
        _, megabytes = run_command("align", *CHLAMYDIA.files(), "-n", 2, "-o", output := Path(folder, "alignment.json"))
        result = json.loads(output.read_text())
    CHLAMYDIA.check("global", result["score"])
    what = f"wavefront, 1 Mb, two ranks: {result['score']} in {result['run']['seconds']:.1f} s; largest process"
    return Finding(what, megabytes, "MB", at_most=500)


def _against_the_release() -> Finding:
    """One process at a time."""
    with aligner(_COMMIT) as old, aligner() as new:
        trials = {each: partial(seconds_at_once, [each], HELICOBACTER, "prefix") for each in (old, new)}
        before, now = interleaved_medians(trials, _REPEATS).values()
    what = f"prefix, {HELICOBACTER.name}, one rank: {now:.2f} s against {before:.2f} of release {_RELEASE}"
    return Finding(what, before / now, "times", 1.5)
