"""`wavefront` on two real ranks against one, on the 200 kb human-mouse pair."""

from collections.abc import Iterator
from functools import partial

from scanwave.experiments import align
from scanwave.experiments.benchmarks.measuring import Finding, data, interleaved_medians
from scanwave.harness import RunError


def measure() -> Iterator[Finding]:
    target, query = data("human_hg38_chr16_210k.fa"), data("mouse_mm10_chr17_178k.fa")

    def trial(score_only: bool, ranks: int) -> float:
        run = align(target, query, strand="reverse", score_only=score_only, ranks=ranks).run
        if run.oversubscribed:
            raise RunError("this benchmark needs two cores")
        return run.seconds

    jobs = {"score": True, "alignment": False}
    seconds = interleaved_medians({f"{job} {n}": partial(trial, jobs[job], n) for job in jobs for n in (1, 2)}, 5)
    for job in jobs:
        yield Finding(f"{job}, one rank", seconds[f"{job} 1"], "s")
        yield Finding(f"{job}, two ranks against one", seconds[f"{job} 1"] / seconds[f"{job} 2"], "times", 1.6)
