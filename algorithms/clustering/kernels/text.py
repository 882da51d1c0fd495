"""All ESTs and their reverse complements as one text, of four bits a letter.

String 2k is EST k, and string 2k + 1 is its reverse complement. Each starts a word of its own. A position counts
letters from the start of the text. Between the strings, and in place of an N or a masked letter, stands BLANK, which no
match includes.
"""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.intrinsics import leading_zeros
from scanwave.harness.compiling.kernels import compiled, inlined

BLANK, A, C, G, T = 0, 4, 5, 6, 7  # a base's complement is its code ^ 3
WORD = 16  # letters, the first in the highest bits
EACH_LETTER = 0x1111_1111_1111_1111

_BASE_BITS = 4 * EACH_LETTER


class Text(NamedTuple):
    words: np.ndarray
    strings: np.ndarray  # that each word belongs to
    starts: np.ndarray  # each string's first position
    stops: np.ndarray


TEXT_TYPES = (np.int64, np.int32, np.int32, np.int32)


@inlined
def letter_at(words: np.ndarray, position: int) -> int:
    return words[np.uint64(position >> 4)] >> (60 - 4 * (position & 15)) & 7


@inlined
def word_at(words: np.ndarray, position: int) -> int:
    return shifted(words[np.uint64(position >> 4)], words[np.uint64((position >> 4) + 1)], position & 15)


@inlined
def shifted(word: int, following: int, letters: int) -> int:
    return word << 4 * letters | following >> 1 >> 63 - 4 * letters


@inlined
def common_letters(first: int, second: int) -> int:
    """How many letters two words share before they differ, or come to a blank."""
    return leading_zeros((first ^ second) | (~first & _BASE_BITS)) >> 2


@inlined
def exact_run(words: np.ndarray, first: int, second: int) -> int:
    run, letters = 0, WORD
    while letters == WORD:
        letters = common_letters(word_at(words, first + run), word_at(words, second + run))
        run += letters
    return run


@inlined
def up_to_blank(word: int) -> int:
    """The word, blank from its first blank on."""
    letters = common_letters(word, word)
    return word if letters == WORD else word & ~(0x7FFF_FFFF_FFFF_FFFF >> 4 * letters)


@inlined
def slot_of(word: int, bits: int) -> int:
    """Its place in a table of 2**bits, by Fibonacci hashing."""
    return np.uint64(word) * np.uint64(0x9E37_79B9_7F4A_7C15) >> np.uint64(64 - bits)  # type: ignore[return-value]


@compiled
def fill_text(text: Text, codes: np.ndarray, sources: np.ndarray) -> None:
    """Write both strands of each EST, whose letters begin at its entry of `sources`, into a blank text."""
    words = text.words
    for string in range(len(text.starts)):
        start, length, source = text.starts[string], text.stops[string] - text.starts[string], sources[string >> 1]
        text.strings[start >> 4 : (start + length >> 4) + 1] = string
        word = np.int64(0)
        for k in range(length):
            code = np.int64(codes[np.uint64(source + length - 1 - k if string & 1 else source + k)])
            word = word << 4 | code ^ (3 * (code >> 2) if string & 1 else 0)
            if k & 15 == 15 or k == length - 1:
                words[start + k >> 4], word = word << 60 - 4 * (k & 15), np.int64(0)
