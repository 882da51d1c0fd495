"""Telling DNA from protein, and finding letters that belong to neither."""

import logging
import re

from scanwave.algorithms.sequences.record import MOST_LETTERS, Record
from scanwave.harness import InputError

DNA, PROTEIN = "dna", "protein"
BASES = "ACGT"
NUCLEOTIDES = BASES + "URYSWKMBDHVNX"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"

_STRAY = {DNA: re.compile(f"[^{NUCLEOTIDES}{NUCLEOTIDES.lower()}]"), PROTEIN: re.compile("[^A-Za-z*]")}
_TITLES = {DNA: "DNA", PROTEIN: "protein"}
_AMBIGUOUS = re.compile("[RYSWKMBDHV]")  # each is an amino acid too
_RARE = 0.05  # the share of ambiguity codes that raises no doubt, in a sequence that has all four bases
_SAMPLE = 100_000
_log = logging.getLogger("scanwave")


def guess(record: Record) -> str | None:
    """None for a sequence that is mostly ambiguity codes, all of which are amino acids too."""
    sample = _sample(record)
    plain = sum(map(sample.count, "ACGTN")) / len(sample)
    if _STRAY[DNA].search(sample):
        return DNA if plain >= 0.8 else PROTEIN
    return DNA if plain >= 0.5 else None


def _sample(record: Record) -> str:
    sample = record.letters[:: len(record) // _SAMPLE + 1].upper()
    return sample.replace("X", "").replace("U", "T") or "N"  # X masks either alphabet


def _in_doubt(pair: tuple[Record, Record], guesses: tuple[str | None, str | None]) -> bool:
    """Whether both could well be DNA, and could well be proteins, as silk's GAGAGSGAGAGY could."""
    samples = [_sample(record) for record in pair]
    if any(map(_STRAY[DNA].search, samples)):
        return False
    codes = [len(_AMBIGUOUS.findall(sample)) / len(sample) for sample in samples]
    plainly_dna = any(
        share <= _RARE and set(BASES) <= set(sample) for share, sample in zip(codes, samples, strict=True)
    )
    return None in guesses or (any(codes) and not plainly_dna)


def common_alphabet(first: Record, second: Record, chosen: str | None, of_matrix: str | None) -> str:
    """The alphabet of a pair, `chosen` or else guessed, once both are known to be written in it.

    A doubt is settled by the matrix. Without one, it is owned up to.
    """
    for record in (first, second):
        if not record.letters:
            raise InputError(f"{record.label}: the sequence is empty")
        if len(record) > MOST_LETTERS:
            raise InputError(f"{record.label}: {len(record):,} letters, but the limit is {MOST_LETTERS:,}")
    guesses = guess(first), guess(second)
    if chosen is None and set(guesses) == {DNA, PROTEIN}:
        kinds = [_TITLES[str(kind)] for kind in guesses]
        raise InputError(
            f"{first.label} looks like {kinds[0]}, but {second.label} like {kinds[1]}: a protein can't be aligned with "
            "DNA. If both are proteins, use --alphabet protein"
        )
    doubt = chosen is None and _in_doubt((first, second), guesses)
    alphabet = chosen or (of_matrix if doubt else None) or guesses[0] or guesses[1] or PROTEIN
    for record in (first, second):
        check_letters(record, alphabet, guessed=chosen is None)
    if doubt and of_matrix is None:
        _log.warning(
            "the alphabet of %s and %s is in doubt, and is taken for %s: say which with --alphabet dna or protein",
            *(first.label, second.label, _TITLES[alphabet]),
        )
    return alphabet


def check_letters(record: Record, alphabet: str, guessed: bool = False) -> None:
    if stray := _STRAY[alphabet].search(record.letters):
        hint = ". If it is a protein, use --alphabet protein" * (guessed and not _STRAY[PROTEIN].match(stray[0]))
        raise InputError(
            f"{record.label}, letter {stray.start() + 1}: stray character {stray[0]!r} in {_TITLES[alphabet]}{hint}"
        )
