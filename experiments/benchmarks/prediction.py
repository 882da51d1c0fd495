"""How long the largest predictions take, as whole commands, and how that grows with the ranks."""

import json
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from scanwave.experiments.benchmarks.measuring import Finding, Usage, run_command


class Subject(NamedTuple):
    """What is predicted."""

    title: str
    words: tuple[object, ...]  # after `scanwave predict`
    machine: str = "infiniband"


def _program(title: str, file: str, turns: int) -> Subject:
    return Subject(f"{title}, {turns:,} turns", ("run", Path(__file__).with_name(file), turns))


def _alignment(scheme: str, size: str, machine: str, *options: object) -> Subject:
    return Subject(f"{scheme}, {size} x {size}", ("align", "--scheme", scheme, "--size", size, *options), machine)


HALO = _program("halo", "halo.py", 10**6)
_PREFIX = _alignment("prefix", "10M", "infiniband")
_CASES = [  # with the ranks, and the most seconds and megabytes
    (_alignment("optimal", "1.1M", "xseries-myrinet"), 60, 20, 2000),
    (_alignment("dsm", "400K", "pentium2-jiajia", "--mode", "regions", "--block-rows", 1), 8, 20, 2000),
    (_alignment("wavefront", "10M", "xseries-myrinet"), 4096, 60, 2000),
    (_PREFIX, 4096, 8, 2000),
    (_PREFIX, 65_536, 60, None),
    (_program("Alltoall of 2 kB a pair", "transpose.py", 100), 2048, 45, None),
    (HALO, 131_072, 60, 4000),
]
_TINY, _USUAL, _TENFOLD = 2, 6554, 65_536  # ranks
_MOST_GROWTH = 15


def measure() -> Iterator[Finding]:
    """A growth leaves out what the command takes on two ranks, which is its start-up and its baselines."""
    for subject in dict.fromkeys(case[0] for case in _CASES):
        predict_afresh(subject, _TINY)  # which compiles
    for case in _CASES:
        yield from findings(*case)
    for subject in HALO, _PREFIX:
        counts = _TINY, _USUAL, _TENFOLD
        start, small, large = (_predict(subject, ranks)[0].seconds for ranks in counts)
        what = f"{subject.title}, {_TENFOLD:,} ranks against {_USUAL:,}"
        growth = (large - start) / max(small - start, start / 10)
        figures = f"{large:.3g} s against {small:.3g}, from {start:.3g}"
        yield Finding(f"{what}: {figures}", growth, "times", at_most=_MOST_GROWTH)
        yield Finding(what, sum(not _predict(subject, ranks)[1] for ranks in counts), "unsettled", at_most=0)


def findings(subject: Subject, ranks: int, seconds: float | None, megabytes: float | None) -> Iterator[Finding]:
    """A prediction that has not settled is a miss, however quick it was."""
    usage, settled = _predict(subject, ranks)
    what = f"{subject.title}, {ranks:,} ranks of {subject.machine}"
    yield Finding(what, usage.seconds, "s", at_most=seconds)
    yield Finding(what, usage.megabytes, "MB", at_most=megabytes)
    yield Finding(what, not settled, "unsettled", at_most=0)


def predict_afresh(subject: Subject, ranks: int) -> tuple[Usage, bool]:
    """Also returns whether it settled."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "prediction.json"
        usage = run_command("predict", *subject.words, "-n", ranks, "--machine", subject.machine, "-o", output)
        return usage, json.loads(output.read_text())["points"][0]["settled"]


_predict = cache(predict_afresh)  # a growth uses the runs that were made for the other findings
