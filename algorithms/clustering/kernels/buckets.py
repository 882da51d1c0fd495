"""Suffixes, as their positions in the text, in buckets by their first letters."""

import numpy as np

from scanwave.algorithms.clustering.kernels.intrinsics import leading_zeros, prefetch
from scanwave.algorithms.clustering.kernels.text import BLANK, EACH_LETTER, WORD, common_letters, word_at
from scanwave.harness.compiling.kernels import compiled, inlined

ANY_LETTER = BLANK


@compiled
def deal_suffixes(
    words: np.ndarray,
    marks: np.ndarray,
    share: tuple[int, int],
    letter: int,
    lengths: tuple[int, int],
    places: np.ndarray,
    suffixes: np.ndarray,
) -> None:
    """Put each suffix at its bucket's entry of `places`, and advance that. With no room for suffixes, this counts them.

    It takes those that start in the share, with the letter, and have enough letters before a blank to be part of a
    promising pair; and if there are `marks`, only those with one. `lengths` are the window and the least match.
    """
    (start, stop), (window, min_match) = share, lengths
    while start < stop:
        blank = _next_blank(words, start, stop + min_match)
        last = min(blank - min_match + 1, stop)
        for position in range(start, last, WORD):
            wanted = word_at(marks, position) if len(marks) else EACH_LETTER
            if not wanted:
                continue
            word = word_at(words, position)
            letters = _squeezed(word) << 32 | _squeezed(word_at(words, min(position + WORD, blank)))
            wanted &= _places_of(word, letter) & -1 << 4 * max(0, position + WORD - last)
            while wanted:
                k = leading_zeros(wanted) >> 2
                wanted ^= 1 << 60 - 4 * k
                bucket = np.uint64(letters << 2 * k) >> np.uint64(64 - 2 * window)
                if len(suffixes):
                    suffixes[np.uint64(places[bucket])] = position + k
                    prefetch(suffixes, places[bucket] + 8)
                places[bucket] += 1
        start = blank + 1


@compiled
def merge_buckets(parts: np.ndarray, sizes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Several ranks' suffixes, one rank after another, as one set of buckets. `sizes` is indexed by rank and bucket."""
    places, merged, done = places.copy(), np.empty_like(parts), 0
    for own_sizes in sizes:
        for bucket, size in enumerate(own_sizes):
            for k in range(size):
                merged[places[bucket] + k] = parts[done + k]
            places[bucket] += size
            done += size
    return merged


@inlined
def _next_blank(words: np.ndarray, position: int, far_enough: int) -> int:
    letters = WORD
    while letters == WORD and position < far_enough:
        letters = common_letters(word_at(words, position), word_at(words, position))
        position += letters
    return position


@inlined
def _places_of(word: int, letter: int) -> int:
    """The lowest bit of each of the word's letters that is this one."""
    differing = 0 if letter == ANY_LETTER else word ^ letter * EACH_LETTER
    return ~(differing | differing >> 1) & EACH_LETTER


@inlined
def _squeezed(word: int) -> int:
    """From four bits a letter to two."""
    bits = word & 0x3333_3333_3333_3333
    bits = (bits | bits >> 2) & 0x0F0F_0F0F_0F0F_0F0F
    bits = (bits | bits >> 4) & 0x00FF_00FF_00FF_00FF
    bits = (bits | bits >> 8) & 0x0000_FFFF_0000_FFFF
    return (bits | bits >> 16) & 0xFFFF_FFFF
