"""All that is known of an alignment, and that a format can write."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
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
        return self._counts.total()

    @property
    def matches(self) -> int:
        return self._counts["="]

    @cached_property
    def _counts(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for count, operation in self.operations:
            counts[operation] += count
        return counts


@dataclass(frozen=True)
class Answer:
    """The fields of an `Alignment`."""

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
    regions_left_out: int = 0  # weaker candidates, beyond `max_regions`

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
            "target_coverage": _covered((b.target_start, b.target_end) for b in self.blocks) / len(self.target),
            "query_coverage": _covered((b.query_start, b.query_end) for b in self.blocks) / len(self.query),
        }


def _covered(stretches: Iterable[tuple[int, int]]) -> int:
    """Regions may overlap, and a letter counts once."""
    letters = reached = 0
    for start, end in sorted(stretches):
        letters, reached = letters + max(0, end - max(start, reached)), max(reached, end)
    return letters
