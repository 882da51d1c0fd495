"""Writing an alignment."""

import json
from collections.abc import Callable
from dataclasses import asdict

from scanwave.algorithms.alignment.answer import Answer
from scanwave.algorithms.alignment.formats.gapped import to_fasta, to_maf
from scanwave.algorithms.alignment.formats.tabular import to_paf, to_sam
from scanwave.algorithms.alignment.formats.text import to_text
from scanwave.algorithms.checking import check_one_of
from scanwave.algorithms.sequences.alphabets import PROTEIN
from scanwave.harness import InputError
from scanwave.harness.records import FORMAT_VERSION


def to_json(alignment: Answer) -> str:
    sequences = {"target": alignment.target, "query": alignment.query}
    document = {
        "version": FORMAT_VERSION,
        **{name: getattr(alignment, name) for name in ("mode", "scheme", "score", "strand", "score_only", "mask")},
        **{role: {"name": record.name, "length": len(record)} for role, record in sequences.items()},
        "scoring": alignment.scoring.to_dict(),
        "regions_left_out": alignment.regions_left_out,
        "summary": alignment.summary,
        "blocks": [asdict(block) for block in alignment.blocks],
        "run": alignment.run.to_dict(),
    }
    return json.dumps(document, indent=2) + "\n"


WRITERS: dict[str, Callable[[Answer], str]] = {
    "text": to_text,
    "json": to_json,
    "sam": to_sam,
    "paf": to_paf,
    "maf": to_maf,
    "fasta": to_fasta,
}


def check_format(name: str, score_only: bool, alphabet: str) -> None:
    """Raises if such an alignment could not be written, so that a caller can find out before it is computed."""
    check_one_of("format", name, WRITERS)
    if score_only and name not in ("text", "json"):
        raise InputError(f"--format {name} needs the alignment itself, which --score-only leaves out")
    if name == "sam" and alphabet == PROTEIN:
        raise InputError("SAM can't hold proteins: use --format paf, maf or fasta")


def write(alignment: Answer, name: str) -> str:
    check_format(name, alignment.score_only, alignment.scoring.alphabet)
    return WRITERS[name](alignment)
