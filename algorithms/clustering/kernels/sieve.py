"""Picking out the few suffixes that matter when ESTs are added, in one pass over the text.

An old suffix can pair only if a new one begins with the same word, after another letter. The sieve is a Bloom filter
of words, with four bits in place of one: those of the bases after which a suffix passes. A word's three places are in
one entry.
"""

import numpy as np

from scanwave.algorithms.clustering.kernels.intrinsics import leading_zeros, prefetch
from scanwave.algorithms.clustering.kernels.pairs import FIRST_AT, LENGTH, SECOND_AT
from scanwave.algorithms.clustering.kernels.text import (
    BLANK,
    EACH_LETTER,
    WORD,
    Text,
    exact_run,
    letter_at,
    shifted,
    slot_of,
    word_at,
)
from scanwave.harness.compiling.kernels import compiled, inlined

_ANY_BASE = 15
_BASES_OF = 0x8421_0000 | _ANY_BASE  # four bits for each code: a base's own, and all for a blank
_SHIFT_BITS = 12  # of a hash, which choose the three places
_AHEAD = 4  # words of the text, whose entries are asked for before their turn


@compiled
def sieve_for_ests(words: np.ndarray, old: np.ndarray, min_match: int) -> np.ndarray:
    """For what may pair with the words of the text that are not `old`."""
    sieve = _empty_sieve(WORD * (len(old) - old.sum()))
    hashing = _hashing(sieve, min_match)
    for index in range(1, len(words) - 1):
        for position in range(WORD * index, WORD * (index + (not old[index]))):
            letter, hashed = letter_at(words, position - 1), _hash(word_at(words, position), hashing)
            sieve[hashed >> _SHIFT_BITS] |= _spread(_ANY_BASE ^ (letter != BLANK) << (letter & 3), hashed)
    return sieve


@compiled
def sieve_for_words(wanted: np.ndarray, min_match: int) -> np.ndarray:
    """It passes all the suffixes that begin with a word, or none."""
    sieve = _empty_sieve(WORD * len(wanted))
    for word in wanted:
        hashed = _hash(word, _hashing(sieve, min_match))
        sieve[hashed >> _SHIFT_BITS] |= _spread(_ANY_BASE, hashed)
    return sieve


@compiled
def mark_passing(
    words: np.ndarray, old: np.ndarray, share: tuple[int, int], sieve: np.ndarray, min_match: int, marks: np.ndarray
) -> None:
    """`marks` is laid out as the text. It gets a 1 for each suffix of the share that passes, or is not `old`."""
    hashing = _hashing(sieve, min_match)
    for index in range(max(1, share[0] // WORD), -(-share[1] // WORD)):
        soon = min(index + _AHEAD, len(words) - 2)
        word, following = words[soon], words[soon + 1]
        for k in range(WORD):
            prefetch(sieve, _hash(shifted(word, following, k), hashing) >> _SHIFT_BITS)
        word, following, marked = words[index], words[index + 1], 0
        lefts = shifted(words[index - 1], word, WORD - 1)
        for k in range(WORD):
            hashed = _hash(shifted(word, following, k), hashing)
            entry, (a, b, c) = sieve[np.uint64(hashed >> _SHIFT_BITS)], _shifts(hashed)
            own = _BASES_OF >> 4 * (lefts >> 60 - 4 * k & 7) & _ANY_BASE
            marked |= (entry >> a & entry >> b & entry >> c & own != 0) << 60 - 4 * k
        marks[index] = marked if old[index] else EACH_LETTER


@compiled
def without_repeats(text: Text, pairs: np.ndarray) -> np.ndarray:
    """Those whose match stands nowhere earlier in either string, which a sieved forest may have lost sight of."""
    kept, count = np.empty_like(pairs), 0
    for pair in pairs:
        first, second, length = pair[FIRST_AT], pair[SECOND_AT], pair[LENGTH]
        if _is_first(text, first, length) and _is_first(text, second, length):
            for field, value in enumerate(pair):
                kept[count, field] = value
            count += 1
    return kept[:count]


@inlined
def _is_first(text: Text, position: int, length: int) -> bool:
    words, earlier = text.words, np.int64(text.starts[text.strings[position >> 4]])
    while exact_run(words, earlier, position) < length:
        earlier += 1
    return bool(earlier == position)


@inlined
def _empty_sieve(words: int) -> np.ndarray:
    """With four to eight places a word."""
    return np.zeros(1 << 64 - leading_zeros(words // 4 + 1), np.int64)


@inlined
def _hashing(sieve: np.ndarray, min_match: int) -> tuple[int, int]:
    """How many bits of a word lie past the least match, and how many a hash has."""
    return 4 * max(0, WORD - min_match), 63 - leading_zeros(len(sieve)) + _SHIFT_BITS


@inlined
def _hash(word: int, hashing: tuple[int, int]) -> int:
    return int(np.int64(slot_of(word >> hashing[0], hashing[1])))


@inlined
def _shifts(hashed: int) -> tuple[int, int, int]:
    return hashed << 2 & 60, hashed >> 2 & 60, hashed >> 6 & 60


@inlined
def _spread(bases: int, hashed: int) -> int:
    a, b, c = _shifts(hashed)
    return bases << a | bases << b | bases << c
