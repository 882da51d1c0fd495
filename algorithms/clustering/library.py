"""From a user's ESTs to the text that the ranks see, and back."""

import hashlib
import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from scanwave.algorithms.clustering.adapters import Stretch
from scanwave.algorithms.clustering.kernels.extension import (
    BASES,
    FIRST_START,
    FIRST_STOP,
    SCORE,
    SECOND_START,
    SECOND_STOP,
)
from scanwave.algorithms.clustering.kernels.masking import mask_and_trim
from scanwave.algorithms.clustering.kernels.pairs import FIRST, FIRST_AT, LENGTH, PAIR_FIELDS, SECOND, SECOND_AT
from scanwave.algorithms.clustering.kernels.text import WORD, A, C, G, T, Text, fill_text
from scanwave.algorithms.clustering.result import Adapter, Overlap, Seed
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.sequences.alphabets import DNA, NUCLEOTIDES, check_letters
from scanwave.algorithms.sequences.record import Record
from scanwave.harness import InputError

_MOST_LETTERS = 10**9  # positions on both strands have 31 bits
_LONGEST_EST = 10**6  # a score has 29 bits
_COMPLEMENT = bytes.maketrans(bytes([A, C, G, T]), bytes([T, G, C, A]))
_LETTERS = (NUCLEOTIDES + NUCLEOTIDES.lower()).encode()
_log = logging.getLogger("scanwave")


class Library:
    """The ranks get each EST on whichever strand sorts first, and the ESTs in sorted order.

    So nothing that they do can depend on the order of the file, or on the strand that an EST was read from.
    """

    def __init__(self, records: Sequence[Record], settings: Settings) -> None:
        check_ests(records)
        self.ids = distinct_ids(records)
        if renamed := [name for name, record in zip(self.ids, records, strict=True) if name != record.name]:
            _log.warning("%s ESTs repeat an earlier id, and are told apart as in %s", f"{len(renamed):,}", renamed[0])
        table = _code_table(settings.mask is not None)
        strands = [record.letters.encode().translate(table) for record in records]
        self._digests = np.fromiter((hashlib.sha256(codes).digest() for codes in strands), "V32", len(strands))
        flipped = np.zeros(len(records), bool)
        for place, given in enumerate(strands):
            if (other := given[::-1].translate(_COMPLEMENT)) < given:
                strands[place], flipped[place] = other, True
        order = sorted(range(len(records)), key=strands.__getitem__)
        self._places, self.ests = np.array(order), np.argsort(order)  # of each EST in the file, and the reverse
        self._flipped, self._lengths = flipped[order], np.array([len(strands[place]) for place in order])

        cuts = np.cumsum([0, *self._lengths])
        codes = np.frombuffer(b"".join([strands[place] for place in order]), np.uint8)
        del strands
        masked, firsts, stops = mask_and_trim(codes, cuts)
        self.text = lay_out(masked, firsts, stops)
        # Where each string would begin, if nothing had been cut off it.
        self._origins = self.text.starts - np.column_stack([firsts - cuts[:-1], cuts[1:] - stops]).ravel()
        if settings.mask and (hidden := sum(record.letters.islower() for record in records)):
            _log.warning("%s ESTs are all in lower case, so --mask lowercase hides all of them", f"{hidden:,}")

    def clusters(self, roots: np.ndarray) -> list[list[str]]:
        """The largest first, and otherwise in the order of the file, as is each one's ESTs."""
        by_root: dict[int, list[str]] = {}
        for name, root in zip(self.ids, roots[self.ests].tolist(), strict=True):
            by_root.setdefault(root, []).append(name)
        return sorted(by_root.values(), key=len, reverse=True)

    def checksum(self, ids: Sequence[str]) -> str:
        """Of the first ESTs, under these ids, in whatever order they came."""
        named = sorted(
            digest + name.encode(errors="replace") for name, digest in zip(ids, self._digests.tolist(), strict=False)
        )
        return hashlib.sha256(b"\n".join(named)).hexdigest()

    def overlaps(self, joins: np.ndarray, match: int) -> list[tuple[Overlap, Seed]]:
        """In the terms of the file. The first EST is the one that comes first there."""
        first = self._as_given(*joins.T[[FIRST, FIRST_START, FIRST_STOP, FIRST_AT, LENGTH]])
        second = self._as_given(*joins.T[[SECOND, SECOND_START, SECOND_STOP, SECOND_AT, LENGTH]])
        first, second = np.where(first[0] < second[0], [first, second], [second, first])
        strands = np.where(self._is_reversed(joins[:, FIRST]) == self._is_reversed(joins[:, SECOND]), "+", "-")
        ids, scores = np.array(self.ids, object), joins[:, SCORE]
        columns = ids[first[0]], *first[1:3], ids[second[0]], *second[1:3], strands, scores
        rows = zip(*(column.tolist() for column in (*columns, scores / (match * joins[:, BASES]))), strict=True)
        return list(zip(map(Overlap._make, rows), zip(*first[3:].tolist(), strict=True), strict=True))

    def pairs(self, places: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """The reverse: from the places of two ESTs in the file, and a stretch of the first. SECOND_AT is left 0."""
        ests, pairs = self.ests[places], np.zeros((len(places), PAIR_FIELDS), np.int32)
        pairs[:, [FIRST, SECOND]] = 2 * ests + self._flipped[ests]
        pairs[:, FIRST_AT], pairs[:, LENGTH] = self._origins[pairs[:, FIRST]] + seeds[:, 0], seeds[:, 1] - seeds[:, 0]
        return pairs

    def adapter(self, stretch: Stretch) -> Adapter:
        """On the strand that most of the file has it on."""
        record, reversed_share = Record("", stretch.letters), self._is_reversed(stretch.strings).mean()
        letters = (record.reverse_complement() if reversed_share > 0.5 else record).letters
        return Adapter(letters, len(np.unique(stretch.strings >> 1)))

    def _is_reversed(self, strings: np.ndarray) -> np.ndarray:
        return self._flipped[strings >> 1] != strings & 1

    def _as_given(
        self, strings: np.ndarray, starts: np.ndarray, stops: np.ndarray, seeds: np.ndarray, lengths: np.ndarray
    ) -> np.ndarray:
        """Rows of the place in the file, and on that record the start and end of the overlap, and of its seed."""
        ends = np.array([starts, stops, seeds, seeds + lengths]) - self._origins[strings]
        ends = np.where(self._is_reversed(strings), self._lengths[strings >> 1] - ends[[1, 0, 3, 2]], ends)
        return np.array([self._places[strings >> 1], *ends])


def check_ests(records: Sequence[Record]) -> None:
    if not records:
        raise InputError("there are no ESTs to cluster")
    for record in records:
        if record.letters.encode(errors="replace").translate(None, _LETTERS):
            check_letters(record, DNA)
        if len(record) > _LONGEST_EST:
            raise InputError(f"{record.label}: {len(record):,} letters, but an EST may have {_LONGEST_EST:,} at most")
    if sum(map(len, records)) + WORD * len(records) > _MOST_LETTERS:
        raise InputError(f"{records[0].source or 'the ESTs'}: over the limit of {_MOST_LETTERS:,} letters in all")


def distinct_ids(records: Sequence[Record]) -> list[str]:
    """The second EST called x becomes x#2, or the next number that no EST has."""
    taken, ids = {record.name for record in records}, []
    if len(taken) == len(records):
        return [record.name for record in records]
    seen: Counter[str] = Counter()
    for record in records:
        seen[record.name] += 1
        while seen[record.name] > 1 and f"{record.name}#{seen[record.name]}" in taken:
            seen[record.name] += 1
        ids.append(record.name if seen[record.name] == 1 else f"{record.name}#{seen[record.name]}")
    return ids


def _code_table(mask_lowercase: bool) -> bytes:
    table = bytearray(256)
    for letter, code in zip(b"ACGTU" + b"acgtu" * (not mask_lowercase), [A, C, G, T, T] * 2, strict=False):
        table[letter] = code
    return bytes(table)


def lay_out(codes: np.ndarray, firsts: np.ndarray, stops: np.ndarray) -> Text:
    """A blank word comes first and last, and at least one blank follows each string."""
    lengths = np.repeat(stops - firsts, 2)
    places = np.cumsum([1, *(lengths // WORD + 1)])
    starts, size = WORD * places[:-1], places[-1] + 1
    text = Text(np.zeros(size, np.int64), np.zeros(size, np.int32), *np.array([starts, starts + lengths], np.int32))
    fill_text(text, codes, firsts)
    return text
