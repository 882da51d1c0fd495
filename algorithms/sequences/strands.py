"""A quick look at which strand of one sequence is related to another, by the words that they share."""

import numpy as np

_WORD = 18  # long enough to be rare by chance, and short enough to survive between human and mouse
_MOST_WORDS = 2_000_000
_CHUNK = 2**22
_ENOUGH_WORDS, _ENOUGH_TIMES_MORE = 20, 3
_CODES = np.full(256, 4, np.uint8)
_CODES[list(b"ACGTUacgtu")] = [0, 1, 2, 3, 3] * 2


def other_strand_is_related(target: str, query: str, other_strand: str) -> bool:
    """Whether `other_strand` plainly shares more with the target than `query` does."""
    one_in = 1 + max(len(target), len(query)) // _MOST_WORDS
    words = _single_words(target, one_in)
    this, other = (
        len(np.intersect1d(words, _single_words(strand, one_in), assume_unique=True))
        for strand in (query, other_strand)
    )
    return other >= _ENOUGH_WORDS + _ENOUGH_TIMES_MORE * this


def _single_words(sequence: str, one_in: int) -> np.ndarray:
    """The words that occur once, which leaves out repeats. Every sequence keeps the same sample of all words."""
    sampled = [np.empty(0, np.int64)]
    for start in range(0, len(sequence) - _WORD + 1, _CHUNK):
        chunk = _CODES[np.frombuffer(sequence[start : start + _CHUNK + _WORD - 1].encode(), np.uint8)]
        words, plain = np.zeros(len(chunk) - _WORD + 1, np.int64), np.ones(len(chunk) - _WORD + 1, bool)
        for offset in range(_WORD):
            letters = chunk[offset : offset + len(words)]
            words = words << 2 | letters & 3
            plain &= letters < 4
        sampled.append(words[plain & (words % 1_000_003 % one_in == 0)])
    words, counts = np.unique(np.concatenate(sampled), return_counts=True)
    return words[counts == 1]
