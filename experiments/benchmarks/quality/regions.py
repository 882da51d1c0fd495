"""Melo's Table 2: our regions beside blastn's hits, under one scoring, so that their scores can be compared."""

import shutil
import subprocess
import tempfile
import time
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from scanwave.algorithms import Block, Record
from scanwave.algorithms.alignment.options import Options
from scanwave.experiments.benchmarks.pairs import HELICOBACTER, HUMAN_MOUSE, MITOCHONDRIA, RealPair
from scanwave.harness import InputError, RunError

COMPARED = (MITOCHONDRIA, HUMAN_MOUSE, HELICOBACTER)
BLASTN = "blastn -task blastn -reward 1 -penalty -1 -gapopen 0 -gapextend 2 -dust no -strand plus"

_FIELDS = "6 sstart send qstart qend score sseq qseq"


class Match(NamedTuple):
    """A region or a hit."""

    block: Block
    cells: frozenset[tuple[int, int]]  # the letters that it pairs, by their places in the target and the query

    @classmethod
    def of(cls, block: Block) -> "Match":
        cells, column, row = [], block.target_start, block.query_start
        for count, operation in block.operations:
            if operation not in "ID":
                cells += [(column + k, row + k) for k in range(count)]
            column, row = column + count * (operation != "I"), row + count * (operation != "D")
        return cls(block, frozenset(cells))

    def meets(self, others: list["Match"]) -> list["Match"]:
        """Those that have a pair of letters in common with it."""
        return [other for other in others if not self.cells.isdisjoint(other.cells)]


class Comparison(NamedTuple):
    """Both lists have the best first."""

    regions: list[Match]
    hits: list[Match]
    seconds: tuple[float, float]  # of our call, and of blastn's process

    @property
    def regions_met(self) -> int:
        return sum(bool(region.meets(self.hits)) for region in self.regions)

    @property
    def hits_met(self) -> int:
        return sum(bool(hit.meets(self.regions)) for hit in self.hits)


def compare(pair: RealPair) -> Comparison:
    """A hit counts if it scores as much as a region must."""
    (target, query), find_regions = pair.records(), pair.aligner("regions")
    least = Options("regions").problem(target, query).region_rise
    began = time.perf_counter()
    hits = [hit for hit in blastn(target, query) if hit.score >= least]
    between = time.perf_counter()
    regions = find_regions().blocks
    seconds = time.perf_counter() - between, between - began
    return Comparison(list(map(Match.of, regions)), list(map(Match.of, hits)), seconds)


def blastn(target: Record, query: Record) -> list[Block]:
    with tempfile.TemporaryDirectory() as folder:
        for name, record in (("subject", target), ("query", query)):
            Path(folder, name).write_text(f">{name}\n{record.letters}\n")
        lines = _run([*BLASTN.split(), "-subject", "subject", "-query", "query", "-outfmt", _FIELDS], folder)
    return sorted(map(_as_block, lines), key=lambda block: -block.score)


def blastn_version() -> str:
    return _run(["blastn", "-version"])[0].split()[-1]


def _run(command: list[str], folder: str | None = None) -> list[str]:
    if not shutil.which("blastn"):
        raise InputError("the comparison needs blastn, which is in Debian's ncbi-blast+")
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RunError(f"blastn failed: {done.stderr.strip()}")
    return done.stdout.splitlines()


def _as_block(line: str) -> Block:
    """blastn counts from 1, and includes both ends."""
    *numbers, target, query = line.split()
    target_start, target_end, query_start, query_end, score = map(int, numbers)
    columns = ("I" if t == "-" else "D" if q == "-" else "=X"[t != q] for t, q in zip(target, query, strict=True))
    cigar = "".join(f"{len(list(run))}{operation}" for operation, run in groupby(columns))
    return Block(target_start - 1, target_end, query_start - 1, query_end, "+", score, cigar)
