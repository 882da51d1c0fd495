"""Futamura, Aluru and Huang's experiment. Their scoring is the syntenic mode's default."""

from scanwave.algorithms import Alignment
from scanwave.experiments import align
from scanwave.experiments.benchmarks.pairs import LONG_HUMAN_MOUSE as PAIR

# As they report it, for GenBank's U47924 and AC002397.
PUBLISHED = {"blocks": 154, "length": 43_445, "identity": 0.79, "target_coverage": 0.19, "query_coverage": 0.19}


def syntenic_blocks(masked: bool) -> Alignment:
    """The files have their repeats in lower case."""
    mask = "lowercase" if masked else None
    alignment = align(*PAIR.files(), mode="syntenic", strand=PAIR.reference()["strand"], mask=mask)
    if not masked:
        PAIR.check("syntenic", alignment.score)
    return alignment
