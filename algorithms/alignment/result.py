"""An alignment as users get it."""

from dataclasses import dataclass

from scanwave.algorithms.alignment.answer import Answer, Block
from scanwave.algorithms.alignment.formats import write

__all__ = ["Alignment", "Block"]


@dataclass(frozen=True)
class Alignment(Answer):
    """`blocks` is empty if nothing aligns, or if only the score was asked for."""

    def format(self, name: str = "text") -> str:
        """As text, json, sam, paf, maf or fasta."""
        return write(self, name)
