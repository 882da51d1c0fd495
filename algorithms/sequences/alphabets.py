"""Telling DNA from protein, and finding letters that belong to neither."""

import logging
import re
from string import ascii_letters

from scanwave.algorithms.sequences.record import MOST_LETTERS, Record
from scanwave.harness import InputError

DNA, PROTEIN = "dna", "protein"
BASES = "ACGT"
NUCLEOTIDES = BASES + "URYSWKMBDHVNX"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"

_LETTERS = {DNA: NUCLEOTIDES + NUCLEOTIDES.lower(), PROTEIN: ascii_letters + "*"}
_TITLES = {DNA: "DNA", PROTEIN: "protein"}
_AMBIGUOUS = "RYSWKMBDHV"  # each is an amino acid too
_RARE = 0.05  # the share of ambiguity codes that raises no doubt, in a sequence that has all four bases
_SAMPLE = 100_000
_log = logging.getLogger("scanwave")


def _without(letters: bytes, unwanted: str) -> bytes:
    return letters.translate(None, unwanted.encode())


class _Sample:
    """An even sample of a sequence, with its shares of `plain` letters and of `ambiguous` ones."""

    def __init__(self, record: Record) -> None:
        letters = record.letters[:: len(record) // _SAMPLE + 1].upper()
        letters = letters.replace("X", "").replace("U", "T") or "N"  # X masks either alphabet
        self._letters = letters.encode("ascii", "replace")
        self._others = _without(self._letters, BASES)  # in DNA they are few, and so quick to count
        self.has_strays = bool(_without(self._others, NUCLEOTIDES))
        self.plain = (len(letters) - len(_without(self._others, "N"))) / len(letters)
        self.ambiguous = (len(self._others) - len(_without(self._others, _AMBIGUOUS))) / len(letters)

    def guess(self) -> str | None:
        """None for a sequence that is mostly ambiguity codes, all of which are amino acids too."""
        if self.has_strays:
            return DNA if self.plain >= 0.8 else PROTEIN
        return DNA if self.plain >= 0.5 else None

    def is_plainly_dna(self) -> bool:
        return self.ambiguous <= _RARE and all(base in self._letters for base in BASES.encode())


def _in_doubt(samples: list[_Sample]) -> bool:
    """Whether both could well be DNA, and could well be proteins, as silk's GAGAGSGAGAGY could."""
    if any(sample.has_strays for sample in samples):
        return False
    if any(sample.guess() is None for sample in samples):
        return True
    return any(sample.ambiguous for sample in samples) and not any(map(_Sample.is_plainly_dna, samples))


def common_alphabet(first: Record, second: Record, chosen: str | None, of_matrix: str | None) -> str:
    """The alphabet of a pair, `chosen` or else guessed, once both are known to be written in it.

    A doubt is settled by the matrix. Without one, it is owned up to.
    """
    for record in (first, second):
        if not record.letters:
            raise InputError(f"{record.label}: the sequence is empty")
        if len(record) > MOST_LETTERS:
            raise InputError(f"{record.label}: {len(record):,} letters, but the limit is {MOST_LETTERS:,}")
    samples = [_Sample(first), _Sample(second)]
    guesses = [sample.guess() for sample in samples]
    if chosen is None and set(guesses) == {DNA, PROTEIN}:
        kinds = [_TITLES[str(kind)] for kind in guesses]
        raise InputError(
            f"{first.label} looks like {kinds[0]}, but {second.label} like {kinds[1]}: a protein can't be aligned with "
            "DNA. If both are proteins, use --alphabet protein"
        )
    doubt = chosen is None and _in_doubt(samples)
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
    if _without(record.letters.encode("ascii", "replace"), _LETTERS[alphabet]):  # several times as quick as a search
        stray = next(re.finditer(f"[^{_LETTERS[alphabet]}]", record.letters))
        hint = ". If it is a protein, use --alphabet protein" * (guessed and stray[0] in _LETTERS[PROTEIN])
        raise InputError(
            f"{record.label}, letter {stray.start() + 1}: stray character {stray[0]!r} in {_TITLES[alphabet]}{hint}"
        )
