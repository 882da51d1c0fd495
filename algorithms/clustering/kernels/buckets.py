"""Suffixes, as their positions in the text, in buckets by their first letters."""

import numpy as np

from scanwave.algorithms.clustering.kernels.text import BLANK, letter_at, word_at
from scanwave.harness.compiling.kernels import compiled, inlined


@compiled
def list_suffixes(words: np.ndarray, first: int, stop: int, min_match: int) -> np.ndarray:
    """Those that start between two positions, and have enough letters before a blank to be part of a promising pair."""
    suffixes, count, run = np.empty(stop - first, np.int32), 0, 0
    for position in range(first, min(stop + min_match - 1, 16 * len(words))):
        run = 0 if letter_at(words, position) == BLANK else run + 1
        if run >= min_match:
            suffixes[count] = position - min_match + 1
            count += 1
    return suffixes[:count]


@compiled
def count_buckets(words: np.ndarray, suffixes: np.ndarray, window: int) -> np.ndarray:
    counts = np.zeros(4**window, np.int32)
    for position in suffixes:
        counts[_bucket(words, position, window)] += 1
    return counts


@compiled
def fill_buckets(words: np.ndarray, suffixes: np.ndarray, window: int, places: np.ndarray) -> np.ndarray:
    """The suffixes by bucket, and otherwise in the order given. `places` says where each bucket begins."""
    places, filled = places.copy(), np.empty_like(suffixes)
    for position in suffixes:
        bucket = _bucket(words, position, window)
        filled[places[bucket]] = position
        places[bucket] += 1
    return filled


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
def _bucket(words: np.ndarray, position: int, window: int) -> int:
    """The first letters, squeezed from four bits each to two."""
    bits = word_at(words, position) >> (64 - 4 * window) & 0x3333_3333_3333_3333
    bits = (bits | bits >> 2) & 0x0F0F_0F0F_0F0F_0F0F
    bits = (bits | bits >> 4) & 0x00FF_00FF_00FF_00FF
    bits = (bits | bits >> 8) & 0x0000_FFFF_0000_FFFF
    return (bits | bits >> 16) & 0xFFFF_FFFF
