"""Seeded ESTs whose genes are known."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scanwave.algorithms.checking import check_range, check_real
from scanwave.algorithms.sequences.alphabets import BASES, DNA, check_letters
from scanwave.algorithms.sequences.record import Record
from scanwave.harness import InputError

_TRANSCRIPT_ESTS, _TRANSCRIPT_SPREAD = 2.5, 0.35  # a random transcript's median length in ESTs, and its logarithm's sd
_LENGTH_SPREAD = 0.15
_SUBSTITUTED, _INSERTED = 0.6, 0.2  # of the errors; the rest are deletions
_MOST_LETTERS = 10**9
_BASES = np.frombuffer(BASES.encode(), np.uint8)
_CODES = np.zeros(256, np.uint8)
_CODES[_BASES] = range(4)
_log = logging.getLogger("scanwave")


@dataclass(frozen=True)
class Sampling:
    count: int | None  # None for as many as give all the transcripts their depth
    depth: float
    length: int
    errors: float
    unevenness: float
    seed: int

    def __post_init__(self) -> None:
        check_range(self, "length", 1, 10**5)
        check_range(self, "count", 1, _MOST_LETTERS // self.length)
        check_range(self, "seed", 0, 2**63)
        for name, least, most in (("depth", 0.01, 10**6), ("errors", 0, 0.5), ("unevenness", 0, 10)):
            check_real(self, name, least, most)


def sample_ests(sampling: Sampling, transcripts: Sequence[Record] | None) -> tuple[list[Record], dict[str, str]]:
    """The ESTs, and the name of each one's transcript."""
    random = np.random.default_rng(sampling.seed)
    count, genes = _choose_genes(sampling, transcripts, random)
    weights = np.array([len(gene) for gene in genes]) * random.lognormal(0, sampling.unevenness, len(genes))
    letters = [np.frombuffer(gene.letters.upper().replace("U", "T").encode(), np.uint8) for gene in genes]
    ests, truth = [], {}
    for number, gene in enumerate(random.choice(len(genes), count, p=weights / weights.sum()), 1):
        length = min(len(genes[gene]), max(1, round(sampling.length * random.normal(1, _LENGTH_SPREAD))))
        start = random.integers(len(genes[gene]) - length + 1)
        est = Record(f"est{number}", _misread(letters[gene][start : start + length], sampling.errors, random))
        ests.append(est.reverse_complement() if random.random() < 0.5 else est)
        truth[est.name] = genes[gene].name
    return ests, truth


def _choose_genes(
    sampling: Sampling, transcripts: Sequence[Record] | None, random: np.random.Generator
) -> tuple[int, Sequence[Record]]:
    """How many ESTs to cut, and from what: just enough transcripts for that many to give the depth."""
    if transcripts is not None:
        for transcript in transcripts:
            check_letters(transcript, DNA)
        if repeated := [name for name, count in Counter(each.name for each in transcripts).items() if count > 1]:
            _log.warning("transcripts with one id, such as %s, count as one gene", repeated[0])
        lengths = np.cumsum([len(transcript) for transcript in transcripts])
        if not lengths.any():
            raise InputError("the transcripts are empty")
        count = sampling.count or max(1, round(min(lengths[-1] * sampling.depth, _MOST_LETTERS) / sampling.length))
        return count, transcripts[: int(np.searchsorted(lengths, count * sampling.length / sampling.depth)) + 1]
    if sampling.count is None:
        raise InputError("say how many ESTs with --count, or what to cut them from with --transcripts")
    genes: list[Record] = []
    missing = min(sampling.count * sampling.length / sampling.depth, _MOST_LETTERS)
    while missing > 0:
        length = 1 + int(sampling.length * _TRANSCRIPT_ESTS * random.lognormal(0, _TRANSCRIPT_SPREAD))
        genes.append(Record(f"gene{len(genes) + 1}", random.choice(_BASES, length).tobytes().decode()))
        missing -= length
    return sampling.count, genes


def _misread(letters: np.ndarray, rate: float, random: np.random.Generator) -> str:
    read = bytearray(letters)
    for place in np.flatnonzero(random.random(len(letters)) < rate)[::-1].tolist():
        kind, base = random.random(2)
        if kind < _SUBSTITUTED:
            read[place] = _BASES[(_CODES[read[place]] + 1 + int(3 * base)) % 4]
        elif kind < _SUBSTITUTED + _INSERTED:
            read.insert(place, _BASES[int(4 * base)])
        else:
            del read[place]
    return read.decode()
