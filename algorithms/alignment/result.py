"""An alignment as users get it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from scanwave.algorithms.alignment.scoring import Scoring
from scanwave.algorithms.sequences.record import Record
from scanwave.harness import RunRecord


@dataclass(frozen=True)
class Block:
    """Coordinates are 0-based, half-open and on the forward strand. The CIGAR runs along the target."""

    target_start: int
    target_end: int
    query_start: int
    query_end: int
    strand: str
    score: int
    cigar: str

    @property
    def operations(self) -> list[tuple[int, str]]:
        return [(int(count), operation) for count, operation in re.findall(r"(\d+)(\D)", self.cigar)]

    @property
    def length(self) -> int:
        """In columns of the alignment, gaps included."""
        return self._counts().total()

    @property
    def matches(self) -> int:
        return self._counts()["="]

    def _counts(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for count, operation in self.operations:
            counts[operation] += count
        return counts


@dataclass(frozen=True)
class Alignment:
    """`blocks` is empty if nothing aligns, or if only the score was asked for."""

    mode: str
    scheme: str
    score: int
    blocks: list[Block] = field(repr=False)
    run: RunRecord
    strand: str
    score_only: bool
    target: Record
    query: Record
    scoring: Scoring = field(repr=False)
    mask: str | None = None

    @property
    def summary(self) -> dict[str, Any] | None:
        """Futamura's figures: the blocks, their total length, and the shares that are identical and covered."""
        if self.score_only:
            return None
        length = sum(block.length for block in self.blocks)
        return {
            "blocks": len(self.blocks),
            "length": length,
            "identity": sum(block.matches for block in self.blocks) / max(1, length),
            "target_coverage": sum(block.target_end - block.target_start for block in self.blocks) / len(self.target),
            "query_coverage": sum(block.query_end - block.query_start for block in self.blocks) / len(self.query),
        }

    def format(self, name: str = "text") -> str:
        """As text, json, sam, paf, maf or fasta."""
        from scanwave.algorithms.alignment.formats import write

        return write(self, name)
