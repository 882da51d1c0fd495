"""The real pairs, and the scores that they must get."""

import csv
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from scanwave.algorithms import Alignment, Record
from scanwave.algorithms.sequences.record import on_strand
from scanwave.experiments import align
from scanwave.experiments.benchmarks.measuring import data, data_path
from scanwave.harness import RunError


@cache  # or reading it would be timed with each call that it checks
def _references() -> dict[str, dict[str, str]]:
    with data_path("expected.tsv").open() as file:
        return {row["target"]: row for row in csv.DictReader(file, delimiter="\t")}


class RealPair(NamedTuple):
    name: str
    target_file: str
    repeats: int  # of a trial that takes about as long as parasail would

    def reference(self) -> dict[str, str]:
        return _references()[self.target_file]

    def files(self) -> tuple[Path, Path]:
        row = self.reference()
        return data_path(row["target"]), data_path(row["query"])

    def records(self) -> tuple[Record, Record]:
        """The target, and the strand of the query that is related to it."""
        row = self.reference()
        return data(row["target"]), on_strand(data(row["query"]), "+" if row["strand"] == "forward" else "-")

    def score(self, mode: str) -> int:
        return int(self.reference()["regions_best" if mode == "regions" else mode])

    def check(self, mode: str, score: int) -> None:
        if score != self.score(mode):
            raise RunError(f"{self.name}: the {mode} score is {score}, not {self.score(mode)}")

    def aligner(self, mode: str = "global", **options: Any) -> Callable[[], Alignment]:
        """A call of `align` that checks its answer. Its kernels are loaded, and its files read, beforehand."""
        target, query = self.records()
        align(Record("t", target.letters[:99]), Record("q", query.letters[:99]), mode=mode, **options)

        def call() -> Alignment:
            alignment = align(target, query, mode=mode, **options)
            self.check(mode, alignment.score)
            return alignment

        return call


MITOCHONDRIA = RealPair("16 kb", "mito_human.fa", 11)
HUMAN_MOUSE = RealPair("32 kb", "human_cgp_32k.fa", 7)
HELICOBACTER = RealPair("70 kb", "hpylori_26695_Bslice.fa", 3)
LONG_HUMAN_MOUSE = RealPair("200 kb", "human_hg38_chr16_210k.fa", 1)
CHLAMYDIA = RealPair("1 Mb", "chlamydia_trachomatis.fa.gz", 1)

PAIRS = (MITOCHONDRIA, HUMAN_MOUSE, HELICOBACTER, LONG_HUMAN_MOUSE)
