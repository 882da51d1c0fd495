"""A quick look at which strand of one sequence is related to another, by the words that they share."""

from collections.abc import Iterator

import numpy as np

_WORD = 18  # long enough to be rare by chance, and short enough to survive between human and mouse
_GROWTH = (1, "u1"), (2, "u1"), (4, "u2"), (8, "u4"), (_WORD - 16, "i8")  # narrow numbers are quicker
_ENDS = np.array([-2, 4 ** (_WORD + 1)])  # below and above every word
_MOST_WORDS = 2_000_000
_CHUNK = 2**22
_ENOUGH_WORDS, _ENOUGH_TIMES_MORE = 20, 3
_NO_BASE = 4
_BASES = dict(zip(b"ACGTUacgtu", [0, 1, 2, 3, 3] * 2, strict=True))
_CODES = bytes(_BASES.get(byte, _NO_BASE) for byte in range(256))


def other_strand_is_related(target: str, query: str, other_strand: str) -> bool:
    """Whether `other_strand` plainly shares more with the target than `query` does.

    A word counts only if each of the two has it once, which leaves out repeats.
    """
    one_in = 1 + max(len(target), len(query)) // _MOST_WORDS
    # A word's last two bits say whose it is. Sorted, a shared one is then a step of 1, and a repeated one a step of 0.
    parts = [_ENDS]
    for owner, letters in enumerate((query, target, other_strand)):
        for part in _words(letters, one_in):
            part <<= 2
            part |= owner
            parts.append(part)
    words = np.concatenate(parts)
    words.sort()
    steps = np.diff(words)
    shared = np.flatnonzero(steps == 1)
    owners = words[shared[(steps[shared - 1] != 0) & (steps[shared + 1] != 0)]] & 3
    this, other = np.bincount(owners, minlength=2).tolist()
    return other >= _ENOUGH_WORDS + _ENOUGH_TIMES_MORE * this


def _words(sequence: str, one_in: int) -> Iterator[np.ndarray]:
    """Every sequence keeps the same sample of all words."""
    for start in range(0, len(sequence) - _WORD + 1, _CHUNK):
        codes = sequence[start : start + _CHUNK + _WORD - 1].encode().translate(_CODES)
        words = chunk = np.frombuffer(codes, np.uint8)
        for more, dtype in _GROWTH:  # each word grows by the last letters of a later one
            later = words[more:] & 4**more - 1
            words = np.multiply(words[:-more], 4**more, dtype=dtype)
            words |= later
        if _NO_BASE in codes:
            strays = np.concatenate(([0], np.cumsum(chunk == _NO_BASE)))
            words = words[strays[_WORD:] == strays[:-_WORD]]
        yield words if one_in == 1 else words[words % 1_000_003 % one_in == 0]
