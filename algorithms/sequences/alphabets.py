"""Telling DNA from protein, and finding letters that belong to neither."""

import re

from scanwave.algorithms.sequences.record import MOST_LETTERS, Record
from scanwave.harness import InputError

DNA, PROTEIN = "dna", "protein"
BASES = "ACGT"
NUCLEOTIDES = BASES + "URYSWKMBDHVNX"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"

_STRAY = {DNA: re.compile(f"[^{NUCLEOTIDES}{NUCLEOTIDES.lower()}]"), PROTEIN: re.compile("[^A-Za-z*]")}
_TITLES = {DNA: "DNA", PROTEIN: "protein"}
_SAMPLE = 100_000


def guess(record: Record) -> str | None:
    """None for a sequence that is mostly ambiguity codes, all of which are amino acids too."""
    sample = record.letters[:: len(record) // _SAMPLE + 1].upper()
    sample = sample.replace("X", "") or "N"  # X masks either alphabet
    plain = sum(map(sample.count, "ACGTUN")) / len(sample)
    if _STRAY[DNA].search(sample):
        return DNA if plain >= 0.8 else PROTEIN
    return DNA if plain >= 0.5 else None


def common_alphabet(first: Record, second: Record, chosen: str | None, if_in_doubt: str) -> str:
    """The alphabet of a pair, `chosen` or else guessed, once both are known to be written in it."""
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
    alphabet = chosen or guesses[0] or guesses[1] or if_in_doubt
    for record in (first, second):
        check_letters(record, alphabet)
    return alphabet


def check_letters(record: Record, alphabet: str) -> None:
    if stray := _STRAY[alphabet].search(record.letters):
        raise InputError(
            f"{record.label}, letter {stray.start() + 1}: stray character {stray[0]!r} in {_TITLES[alphabet]}"
        )
