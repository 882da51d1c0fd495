"""The buckets' subtrees of the generalized suffix tree, as a suffix array with the depths at which neighbours part.

A node is a stretch of the array, and its children meet where the depth equals its own. A suffix ends at its first
blank.

If all suffixes under a node follow the same letter, no match there is maximal on the left, so nothing under it gives a
pair. Nor does it if all are of old ESTs, which have been compared already. Such a node is not expanded, and a whole
subtree of that kind is dropped.
"""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.intrinsics import leading_zeros, prefetch
from scanwave.algorithms.clustering.kernels.text import (
    BLANK,
    WORD,
    common_letters,
    letter_at,
    slot_of,
    up_to_blank,
    word_at,
)
from scanwave.harness.compiling.kernels import compiled, inlined

# A leaf's entry in `lsets` has the letter to its suffix's left, BLANK being the paper's lambda, and perhaps OLD.
LETTER, OLD = 7, 8

_FEW = 16  # are sorted by insertion
_AHEAD = 64  # suffixes, whose letters are asked for before their turn
_MOST_SLOT_BITS = 22
_NEW, _SEVERAL = 1 << 1, 1 << 2  # a slot's tally has these bits, and that of each letter to the left


class Forest(NamedTuple):
    """The subtrees whose roots are at least `min_match` deep, one after another. Each array has an entry a leaf."""

    suffixes: np.ndarray
    depths: np.ndarray  # letters in common with the suffix before; 0 where a subtree begins
    lsets: np.ndarray


class Buckets(NamedTuple):
    suffixes: np.ndarray
    places: np.ndarray  # where each bucket begins, and the last one ends


@compiled
def grow_forest(
    words: np.ndarray, old: np.ndarray, buckets: Buckets, lengths: tuple[int, int], room: Forest
) -> tuple[int, int]:
    """Returns how many leaves it has put in `room`, and how many words it read.

    `old` says of each word whether it is an old EST's, or is empty. `lengths` are the window and the least match.
    """
    (suffixes, places), (window, min_match), (kept_suffixes, depths, lsets) = buckets, lengths, room
    largest = np.diff(places).max() if len(places) > 1 else 0
    sifted, leaves, keys = np.empty((3, largest), np.int64)
    parting, tallies = np.empty(largest, np.int32), np.zeros(1 << _slot_bits(largest), np.int32)
    pending, unsorted = np.empty((largest // 2 + 1, 3), np.int64), np.empty((64, 2), np.int64)
    kept, words_read = 0, 2 * len(suffixes)  # for the letter on the left, and for the first key
    for bucket in range(len(places) - 1):
        size = _sift(words, old, suffixes, (places[bucket], places[bucket + 1]), lengths, (sifted, keys, tallies))
        groups = _group(sifted[:size], keys, tallies, leaves, pending)
        tallies[: 1 << _slot_bits(places[bucket + 1] - places[bucket])] = 0
        for group in range(groups):
            pending[group, 2], parting[pending[group, 0]] = window, 0
        words_read += _sort_groups(words, leaves, groups, window, (keys, parting, pending, unsorted))
        first = 0
        for stop in range(1, size + 1):
            if stop == size or parting[stop] < min_match:
                if _can_pair(leaves, first, stop):
                    parting[first] = 0
                    for k in range(first, stop):
                        kept_suffixes[kept], lsets[kept], depths[kept] = leaves[k] >> 4, leaves[k] & 15, parting[k]
                        kept += 1
                first = stop
    return kept, words_read


@inlined
def _sift(
    words: np.ndarray,
    old: np.ndarray,
    suffixes: np.ndarray,
    bucket: tuple[int, int],
    lengths: tuple[int, int],
    scratch: tuple[np.ndarray, ...],
) -> int:
    """Make leaves of a bucket's suffixes, as `position << 4 | lset`, and return how many are worth sorting.

    Most subtrees will be dropped. Tallying the suffixes by a hash of their root's label finds nearly all of those.
    """
    (first, stop), (window, min_match), (leaves, slots, tallies) = bucket, lengths, scratch
    bits, past_root = _slot_bits(stop - first), 4 * max(1, WORD - min_match + window)
    for k in range(stop - first):
        soon = suffixes[np.uint64(min(first + k + _AHEAD, len(suffixes) - 1))] >> 4
        prefetch(words, soon - 1), prefetch(words, soon + 2)
        position = np.int64(suffixes[np.uint64(first + k)])
        letter, is_old = letter_at(words, position - 1), False
        if len(old):
            prefetch(old, soon)
            is_old = old[np.uint64(position >> 4)]
        slot = slot_of(word_at(words, position + window) >> 1 >> past_root - 1, bits)
        leaves[k], slots[k] = position << 4 | is_old * OLD | letter, slot
        tallies[slot] |= 1 << letter | _NEW * (not is_old) | _SEVERAL * (tallies[slot] != 0)
    size = 0
    for k in range(stop - first):
        tally = tallies[np.uint64(slots[k])]
        letters = tally & ~(_NEW | _SEVERAL)
        leaves[np.uint64(size)], slots[np.uint64(size)] = leaves[k], slots[k]
        size += (letters & (letters - 1 | 1 << BLANK) != 0) & (tally - letters == _NEW | _SEVERAL)
    return size


@inlined
def _group(sifted: np.ndarray, slots: np.ndarray, tallies: np.ndarray, leaves: np.ndarray, groups: np.ndarray) -> int:
    """Put the leaves of each slot together, so that no sort is larger than a subtree or two, however large the bucket.

    Returns how many groups there are. Each gets a row that begins with its first leaf and its stop.
    """
    count = 0
    for k in range(len(sifted)):
        if tallies[slots[k]] >= 0:
            tallies[slots[k]], groups[count, 1], count = ~count, 0, count + 1
        slots[k] = ~tallies[slots[k]]
        groups[slots[k], 1] += 1
    first = 0
    for group in range(count):
        groups[group, 0], groups[group, 1], first = first, first, first + groups[group, 1]
    for k in range(len(sifted)):
        leaves[groups[slots[k], 1]] = sifted[k]
        groups[slots[k], 1] += 1
    return count


@inlined
def _slot_bits(suffixes: int) -> int:
    """For four to eight slots a suffix."""
    return min(66 - leading_zeros(suffixes), _MOST_SLOT_BITS)


@inlined
def _sort_groups(
    words: np.ndarray, leaves: np.ndarray, waiting: int, window: int, scratch: tuple[np.ndarray, ...]
) -> int:
    """Subdivide the groups that wait in `pending` again and again, as the paper does, but by a word at a time.

    Returns how many words it read after the first of each suffix.
    """
    (keys, parting, pending, unsorted), words_read = scratch, 0
    while waiting:
        waiting -= 1
        first, stop, depth = pending[waiting, 0], pending[waiting, 1], pending[waiting, 2]
        for k in range(np.uint64(first), np.uint64(stop)):
            keys[k] = up_to_blank(word_at(words, (leaves[k] >> 4) + depth))
        words_read += stop - first if depth > window else 0
        _sort_by_keys(keys, leaves, first, stop, unsorted)
        for k in range(np.uint64(first), np.uint64(stop - 1)):
            parting[k + np.uint64(1)] = depth + common_letters(keys[k], keys[k + np.uint64(1)])
        for k in range(first + 1, stop + 1):
            if k == stop or parting[np.uint64(k)] < depth + WORD:
                if _can_pair(leaves, first, k):
                    pending[waiting, 0], pending[waiting, 1], pending[waiting, 2] = first, k, depth + WORD
                    waiting += 1
                first = k
    return words_read


@inlined
def _can_pair(leaves: np.ndarray, first: int, stop: int) -> bool:
    if stop - first < 2:
        return False
    in_all, in_any = -1, 0
    for k in range(np.uint64(first), np.uint64(stop)):
        in_all, in_any = in_all & leaves[k], in_any | leaves[k]
    lsets_differ = (in_all & LETTER != in_any & LETTER) | (in_any & LETTER == BLANK)
    return lsets_differ & (in_all & OLD == 0)


@inlined
def _sort_by_keys(keys: np.ndarray, leaves: np.ndarray, first: int, stop: int, unsorted: np.ndarray) -> None:
    """Quicksort in three parts, since deep in the tree most keys are equal. The larger part waits in `unsorted`."""
    waiting = 0
    while True:
        while stop - first > _FEW:
            a, b, c = keys[first], keys[(first + stop) >> 1], keys[stop - 1]
            pivot = max(min(a, b), min(max(a, b), c))
            equal, above = _split(keys, leaves, first, stop, pivot)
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
def _split(keys: np.ndarray, leaves: np.ndarray, first: int, stop: int, pivot: int) -> tuple[int, int]:
    """Move the few keys that differ from the pivot to either side. Returns where the equal ones begin and end."""
    k = first
    while k < stop:
        here = np.uint64(k)
        if keys[here] == pivot:
            k += 1
            continue
        below = keys[here] < pivot
        there = np.uint64(first if below else stop - 1)
        keys[here], keys[there], leaves[here], leaves[there] = keys[there], keys[here], leaves[there], leaves[here]
        first, k, stop = first + below, k + below, stop - (not below)
    return first, stop
