"""The buckets' subtrees of the generalized suffix tree, as a suffix array with the depths at which neighbours part.

A node is a stretch of the array, and its children meet where the depth equals its own. A suffix ends at its first
blank.

If all suffixes under a node follow the same letter, no match there is maximal on the left, so nothing under it gives a
pair. Such a node is not expanded, and a whole subtree of that kind is dropped.
"""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.text import BLANK, WORD, common_letters, letter_at, up_to_blank, word_at
from scanwave.harness.compiling.kernels import compiled, inlined

_FEW = 16  # are sorted by insertion


class Forest(NamedTuple):
    """The subtrees whose roots are at least `min_match` deep, one after another. Each array has an entry a leaf."""

    suffixes: np.ndarray
    depths: np.ndarray  # letters in common with the suffix before; 0 where a subtree begins
    lsets: np.ndarray  # the letter to the suffix's left, which names its lset; BLANK is the paper's lambda


@compiled
def grow_forest(
    words: np.ndarray, suffixes: np.ndarray, places: np.ndarray, window: int, min_match: int
) -> tuple[Forest, int]:
    """Also returns how many words it read. `suffixes` are in buckets that begin at `places`, and are overwritten."""
    largest = np.diff(places).max() if len(places) > 1 else 0
    leaves, keys, parting = np.empty(largest, np.int64), np.empty(largest, np.int64), np.empty(largest, np.int32)
    pending, unsorted = np.empty((largest // 2 + 1, 3), np.int64), np.empty((64, 2), np.int64)
    depths, lsets = np.empty(len(suffixes), np.int32), np.empty(len(suffixes), np.uint8)
    kept = words_read = 0
    for bucket in range(len(places) - 1):
        size = places[bucket + 1] - places[bucket]
        for k in range(size):
            position = np.int64(suffixes[places[bucket] + k])
            leaves[k] = position << 3 | letter_at(words, position - 1)
        words_read += size + _sort_bucket(words, leaves[:size], window, (keys, parting, pending, unsorted))
        first = 0
        for stop in range(1, size + 1):
            if stop == size or parting[stop] < min_match:
                if _can_pair(leaves, first, stop):
                    parting[first] = 0
                    for k in range(first, stop):
                        suffixes[kept], lsets[kept], depths[kept] = leaves[k] >> 3, leaves[k] & 7, parting[k]
                        kept += 1
                first = stop
    return Forest(suffixes[:kept].copy(), depths[:kept], lsets[:kept]), words_read


@inlined
def _sort_bucket(words: np.ndarray, leaves: np.ndarray, window: int, scratch: tuple[np.ndarray, ...]) -> int:
    """Subdivide the bucket again and again, as the paper does, but by a word of letters at a time."""
    keys, parting, pending, unsorted = scratch
    pending[0, 0], pending[0, 1], pending[0, 2] = 0, len(leaves), window
    waiting, words_read = int(len(leaves) > 1), 0
    while waiting:
        waiting -= 1
        first, stop, depth = pending[waiting, 0], pending[waiting, 1], pending[waiting, 2]
        for k in range(first, stop):
            keys[k] = up_to_blank(word_at(words, (leaves[k] >> 3) + depth))
        words_read += stop - first
        _sort_by_keys(keys, leaves, first, stop, unsorted)
        for k in range(first + 1, stop + 1):
            if k < stop:
                parting[k] = depth + common_letters(keys[k - 1], keys[k])
            if k == stop or parting[k] < depth + WORD:
                if _can_pair(leaves, first, k):
                    pending[waiting, 0], pending[waiting, 1], pending[waiting, 2] = first, k, depth + WORD
                    waiting += 1
                first = k
    return words_read


@inlined
def _can_pair(leaves: np.ndarray, first: int, stop: int) -> bool:
    letter, k = leaves[first] & 7, first + 1
    while k < stop and letter != BLANK and leaves[k] & 7 == letter:
        k += 1
    return k < stop


@inlined
def _sort_by_keys(keys: np.ndarray, leaves: np.ndarray, first: int, stop: int, unsorted: np.ndarray) -> None:
    """Quicksort in three parts, since deep in the tree most keys are equal. The larger part waits in `unsorted`."""
    waiting = 0
    while True:
        while stop - first > _FEW:
            a, b, c = keys[first], keys[(first + stop) >> 1], keys[stop - 1]
            pivot = max(min(a, b), min(max(a, b), c))
            equal = _move_ahead(keys, leaves, first, stop, pivot)
            above = _move_ahead(keys, leaves, equal, stop, pivot + 1)
            if equal - first > stop - above:
                unsorted[waiting, 0], unsorted[waiting, 1], first = first, equal, above
            else:
                unsorted[waiting, 0], unsorted[waiting, 1], stop = above, stop, equal
            waiting += 1
        for k in range(first + 1, stop):
            key, leaf, place = keys[k], leaves[k], k
            while place > first and keys[place - 1] > key:
                keys[place], leaves[place] = keys[place - 1], leaves[place - 1]
                place -= 1
            keys[place], leaves[place] = key, leaf
        if not waiting:
            return
        waiting -= 1
        first, stop = unsorted[waiting, 0], unsorted[waiting, 1]


@inlined
def _move_ahead(keys: np.ndarray, leaves: np.ndarray, first: int, stop: int, limit: int) -> int:
    """Put the keys below the limit first, with no branch to mispredict, and return where the others begin."""
    place = np.uint64(first)
    for k in range(np.uint64(first), np.uint64(stop)):
        key, leaf = keys[k], leaves[k]
        keys[k], leaves[k] = keys[place], leaves[place]
        keys[place], leaves[place] = key, leaf
        place += np.uint64(key < limit)
    return int(np.int64(place))
