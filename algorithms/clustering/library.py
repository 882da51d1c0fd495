"""From a user's ESTs to the text that the ranks see, and back."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from scanwave.algorithms.clustering.kernels import extension
from scanwave.algorithms.clustering.kernels.masking import mask_and_trim
from scanwave.algorithms.clustering.kernels.text import WORD, A, C, G, T, Text, fill_text
from scanwave.algorithms.clustering.result import Overlap
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.sequences.alphabets import DNA, check_letters
from scanwave.algorithms.sequences.record import Record
from scanwave.harness import InputError

_MOST_LETTERS = 10**9  # positions on both strands have 31 bits
_LONGEST_EST = 10**6  # a score has 29 bits
_COMPLEMENT = bytes.maketrans(bytes([A, C, G, T]), bytes([T, G, C, A]))
_log = logging.getLogger("scanwave")


class Library:
    """The ranks get each EST on whichever strand sorts first, and the ESTs in sorted order.

    So nothing that they do can depend on the order of the file, or on the strand that an EST was read from.
    """

    def __init__(self, records: Sequence[Record], settings: Settings) -> None:
        check_ests(records)
        self.ids = _distinct_ids(records)
        table = _code_table(settings.mask is not None)
        given = [record.letters.encode().translate(table) for record in records]
        strands = [min(codes, codes[::-1].translate(_COMPLEMENT)) for codes in given]
        self._flipped = [strand is not codes for strand, codes in zip(strands, given, strict=True)]
        self._order = sorted(range(len(records)), key=strands.__getitem__)  # each EST's place in the file
        self._lengths = [len(strands[place]) for place in self._order]

        cuts = np.cumsum([0, *self._lengths])
        codes = np.frombuffer(b"".join([strands[place] for place in self._order]), np.uint8)
        masked, firsts, stops = mask_and_trim(codes, cuts)
        self._kept = list(zip((firsts - cuts[:-1]).tolist(), (stops - cuts[:-1]).tolist(), strict=True))
        self.text = lay_out(masked, firsts, stops)
        if settings.mask and (hidden := sum(record.letters.islower() for record in records)):
            _log.warning("%s ESTs are all in lower case, so --mask lowercase hides all of them", f"{hidden:,}")

    def clusters(self, roots: np.ndarray) -> list[list[str]]:
        """The largest first, and otherwise in the order of the file, as is each one's ESTs."""
        by_root: dict[int, list[str]] = {}
        for name, root in zip(self.ids, roots[np.argsort(self._order)].tolist(), strict=True):
            by_root.setdefault(root, []).append(name)
        return sorted(by_root.values(), key=len, reverse=True)

    def overlap(self, found: list[int], match: int) -> Overlap:
        """In the terms of the file. The first EST is the one that comes first there."""
        first, second = sorted(
            [
                self._as_given(found[extension.FIRST], found[extension.FIRST_START], found[extension.FIRST_STOP]),
                self._as_given(found[extension.SECOND], found[extension.SECOND_START], found[extension.SECOND_STOP]),
            ]
        )
        score, strand = found[extension.SCORE], "+" if first[3] == second[3] else "-"
        ratio = score / (match * found[extension.BASES])
        return Overlap(self.ids[first[0]], *first[1:3], self.ids[second[0]], *second[1:3], strand, score, ratio)

    def _as_given(self, string: int, start: int, stop: int) -> tuple[int, int, int, bool]:
        """A stretch of a string as a place in the file, a stretch of that record, and whether it runs backwards."""
        est, complemented = divmod(string, 2)
        place, (first, last), length = self._order[est], self._kept[est], self._lengths[est]
        start, stop = (last - stop, last - start) if complemented else (first + start, first + stop)
        if self._flipped[place]:
            start, stop = length - stop, length - start
        return place, start, stop, self._flipped[place] != bool(complemented)


def check_ests(records: Sequence[Record]) -> None:
    if not records:
        raise InputError("there are no ESTs to cluster")
    for record in records:
        check_letters(record, DNA)
        if len(record) > _LONGEST_EST:
            raise InputError(f"{record.label}: {len(record):,} letters, but an EST may have {_LONGEST_EST:,} at most")
    if sum(map(len, records)) + WORD * len(records) > _MOST_LETTERS:
        raise InputError(f"{records[0].source or 'the ESTs'}: over the limit of {_MOST_LETTERS:,} letters in all")


def _distinct_ids(records: Sequence[Record]) -> list[str]:
    """The second EST called x becomes x#2, or the next number that no EST has."""
    taken, ids = {record.name for record in records}, []
    seen: Counter[str] = Counter()
    for record in records:
        seen[record.name] += 1
        while seen[record.name] > 1 and f"{record.name}#{seen[record.name]}" in taken:
            seen[record.name] += 1
        ids.append(record.name if seen[record.name] == 1 else f"{record.name}#{seen[record.name]}")
    if renamed := [name for name in ids if name not in taken]:
        _log.warning("%s ESTs repeat an earlier id, and are told apart as in %s", f"{len(renamed):,}", renamed[0])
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
