"""Clustering on one core: beside MMseqs2 on real ESTs, its quality, its growth, and adding to a result."""

import json
import logging
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scanwave.algorithms import Record
from scanwave.algorithms.sequences.alphabets import BASES
from scanwave.experiments import cluster, generate_ests
from scanwave.experiments.benchmarks.measuring import Finding, data_path, interleaved_medians, run_command, stopwatch
from scanwave.harness import InputError, RunError

_LINCLUST = ("--min-seq-id", "0.9", "-c", "0.1", "--cluster-mode", "1", "--threads", "1")
_PAPERS_ESTS = 81_414


class _Cost(NamedTuple):
    run: float  # seconds, by the result's own record
    command: float
    megabytes: float


def measure() -> Iterator[Finding]:
    yield from _quality()
    yield from _growth()
    yield from _adapters()
    yield from _beside_linclust()


def _quality() -> Iterator[Finding]:
    real = cluster(data_path("est_drosophila_8k.fa.gz"), truth=data_path("est_drosophila_8k.reference.tsv"))
    ests, genes = generate_ests(transcripts=data_path("cdna_arabidopsis_5k.fa.gz"))
    cut = cluster(ests, truth=genes)
    for name, result, goal in (("Drosophila ESTs", real, 98), (f"{len(ests):,} ESTs cut from cDNA", cut, 95)):
        assert result.quality is not None
        for measure_name in ("OQ", "OV", "UN", "CC"):
            at_least = goal if measure_name == "CC" else None
            yield Finding(f"{name}: {measure_name}", getattr(result.quality, measure_name), "%", at_least)


def _beside_linclust() -> Iterator[Finding]:
    """Our time is that of the whole call of `cluster`, from the compressed file to the text of its answer."""
    if not shutil.which("mmseqs"):
        raise InputError("the comparison needs MMseqs2's mmseqs, which is Debian's mmseqs2")
    ests = data_path("est_drosophila_8k.fa.gz").absolute()

    def linclust() -> None:
        with tempfile.TemporaryDirectory() as folder:
            command = ["mmseqs", "easy-linclust", str(ests), "result", "scratch", *_LINCLUST]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)

    calls = {"MMseqs2 linclust": linclust, "scanwave": lambda: cluster(ests).format()}
    seconds = interleaved_medians({name: partial(stopwatch, call) for name, call in calls.items()}, 5)
    yield from (Finding(f"Drosophila ESTs: {name}", seconds[name], "s") for name in calls)
    yield Finding("our time against linclust's", seconds["scanwave"] / seconds["MMseqs2 linclust"], "times", at_most=1)


def _growth() -> Iterator[Finding]:
    """Each is a command in a process of its own. The last 5% are added to a result for the rest."""
    with tempfile.TemporaryDirectory() as name:
        small, large, old, new, earlier = (Path(name, each) for each in ("small", "large", "old", "new", "old.json"))
        ests, cut = generate_ests(_PAPERS_ESTS)[0], round(_PAPERS_ESTS / 1.05)
        parts = {small: generate_ests(_PAPERS_ESTS // 10)[0], large: ests, old: ests[:cut], new: ests[cut:]}
        for path, records in parts.items():
            path.write_text("".join(f">{est.name}\n{est.letters}\n" for est in records))
        run_command("cluster", old, "-o", earlier)
        jobs = [(small,), (large,), (new, "--add-to", earlier, "--old", old)]
        rounds = [[_command(Path(name, "result.json"), *job) for job in jobs] for _ in range(3)]
    if rounds[0][1][1] != rounds[0][2][1]:
        raise RunError("adding ESTs gave other clusters than a run from scratch")
    tenth, whole, added = map(_Cost._make, np.median([[cost for cost, _ in each] for each in rounds], axis=0))
    titles = f"{len(parts[small]):,} generated ESTs", f"{len(ests):,} generated ESTs", f"{len(parts[new]):,} added"
    for title, cost in zip(titles, (tenth, whole, added), strict=True):
        yield Finding(f"{title}: the run", cost.run, "s")
        yield Finding(f"{title}: the command", cost.command, "s")
        yield Finding(f"{title}: peak memory", cost.megabytes, "MB", at_most=600)
    yield Finding("ten times the ESTs: the run's time", whole.run / tenth.run, "times", at_most=12)
    for what in ("run", "command"):
        share = getattr(added, what) / getattr(whole, what)
        yield Finding(f"adding 5%, against a run from scratch: the {what}", share, "times", at_most=0.5)


def _command(result: Path, *arguments: object) -> tuple[_Cost, list[list[str]]]:
    usage = run_command("cluster", *arguments, "-o", result)
    document = json.loads(result.read_text())
    return _Cost(document["run"]["seconds"], *usage), document["clusters"]


def _adapters() -> Iterator[Finding]:
    """Unrelated reads that begin alike. The warning that names their adapter is not shown."""
    random = np.random.default_rng(0)
    adapter, *rests = (row.tobytes().decode() for row in random.choice(np.array(list(BASES), "S1"), (20_001, 400)))
    reads = [Record(f"read{k}", adapter[:45] + rest) for k, rest in enumerate(rests)]
    calls = {count: partial(stopwatch, partial(cluster, reads[:count])) for count in (2000, 20_000)}
    logging.disable(logging.WARNING)
    try:
        seconds = interleaved_medians(calls, 3)
    finally:
        logging.disable(logging.NOTSET)
    yield from (Finding(f"{count:,} reads with one adapter", seconds[count], "s") for count in calls)
    yield Finding("ten times the reads with one adapter: time", seconds[20_000] / seconds[2000], "times", at_most=15)
