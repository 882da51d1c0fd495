"""Clustering on one core: beside MMseqs2 on real ESTs, its quality, and its growth with the number of ESTs."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from scanwave.experiments import cluster, generate_ests
from scanwave.experiments.benchmarks.measuring import Finding, data_path, interleaved_medians, run_command, stopwatch
from scanwave.harness import InputError

_LINCLUST = ("--min-seq-id", "0.9", "-c", "0.1", "--cluster-mode", "1", "--threads", "1")
_PAPERS_ESTS = 81_414


def measure() -> Iterator[Finding]:
    yield from _quality()
    yield from _growth()
    yield from _beside_linclust()


def _quality() -> Iterator[Finding]:
    real = cluster(data_path("est_drosophila_8k.fa.gz"), truth=data_path("est_drosophila_8k.reference.tsv"))
    ests, genes = generate_ests(transcripts=data_path("cdna_arabidopsis_5k.fa.gz"))
    cut = cluster(ests, truth=genes)
    for name, result, goal in (("Drosophila ESTs", real, 94.5), (f"{len(ests):,} ESTs cut from cDNA", cut, 95)):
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
    yield Finding("our time against linclust's", seconds["scanwave"] / seconds["MMseqs2 linclust"], "times", at_most=3)


def _growth() -> Iterator[Finding]:
    """The command runs in a process of its own. Two ESTs show what it needs just to start."""
    counts = (2, _PAPERS_ESTS // 10, _PAPERS_ESTS)
    (_, idle), small, large = map(_seconds_and_megabytes, counts)
    for count, (seconds, megabytes) in zip(counts[1:], (small, large), strict=True):
        yield Finding(f"{count:,} generated ESTs: the run", seconds, "s")
        yield Finding(f"{count:,} generated ESTs: peak memory", megabytes, "MB", at_most=2000)
    yield Finding("ten times the ESTs: time", large[0] / small[0], "times")
    yield Finding("ten times the ESTs: memory beyond start-up's", (large[1] - idle) / (small[1] - idle), "times")


def _seconds_and_megabytes(count: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        ests, result = Path(folder, "ests.fa"), Path(folder, "result.json")
        run_command("generate", "--count", count, "-o", ests)
        _, megabytes = run_command("cluster", ests, "-o", result)
        return json.loads(result.read_text())["run"]["seconds"], megabytes
