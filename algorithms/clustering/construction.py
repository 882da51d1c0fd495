"""Building a rank's subtrees: all of them, or only those that matter when ESTs are added."""

import numpy as np

from scanwave.algorithms.clustering.kernels.sieve import mark_passing, sieve_for_ests, sieve_for_words
from scanwave.algorithms.clustering.kernels.text import WORD, Text
from scanwave.algorithms.clustering.kernels.tree import Forest, grow_forest
from scanwave.algorithms.clustering.partitioning import Partition, share_of
from scanwave.algorithms.clustering.settings import Settings
from scanwave.harness import Comm

_NONE_OLD, _NO_MARKS = np.empty(0, bool), np.empty(0, np.int64)
_WORTH_SIEVING = 3 / 4  # of the text, if so much is old


def forest_for_pairs(comm: Comm, settings: Settings, text: Text, old: np.ndarray) -> Forest:
    """It gives every promising pair, but for those of two `old` ESTs."""
    if not old.any():
        return _construct(comm, settings, text, _NONE_OLD, _NO_MARKS)
    old_words, marks = np.repeat(old, 2)[text.strings], _NO_MARKS
    if old_words.mean() >= _WORTH_SIEVING:
        with comm.phase("partitioning"):
            with comm.work("est_merge", WORD * int((~old_words).sum())):
                sieve = sieve_for_ests(text.words, old_words, int(settings.min_match))
            marks = _marks(comm, settings, text, old_words, sieve)
    return _construct(comm, settings, text, old_words, marks)


def forest_for_words(comm: Comm, settings: Settings, text: Text, words: np.ndarray) -> Forest:
    """It has the subtrees whose labels begin with these words, and perhaps others, each with all its leaves."""
    with comm.phase("partitioning"):
        sieve = sieve_for_words(words, int(settings.min_match))
        marks = _marks(comm, settings, text, np.ones(len(text.words), bool), sieve)
    return _construct(comm, settings, text, _NONE_OLD, marks)


def _marks(comm: Comm, settings: Settings, text: Text, old_words: np.ndarray, sieve: np.ndarray) -> np.ndarray:
    first, stop = share = share_of(comm, text)
    with comm.work("est_merge", stop - first):
        marks = np.zeros(len(text.words), np.int64)  # of which only the share is touched
        mark_passing(text.words, old_words, share, sieve, int(settings.min_match), marks)
    return marks


def _construct(comm: Comm, settings: Settings, text: Text, old_words: np.ndarray, marks: np.ndarray) -> Forest:
    with comm.phase("partitioning"):
        partition = Partition(comm, settings, text, marks)
    lengths = settings.bucket_letters, int(settings.min_match)
    room = [np.empty(partition.size, dtype) for dtype in (np.int32, np.int32, np.uint8)]  # of which little is touched
    size = 0
    for letter in partition.rounds:
        with comm.phase("partitioning"):
            buckets = partition.buckets(letter)
        with comm.phase("construction of GST"), comm.work("est_tree") as work:
            grown, work.units = grow_forest(text.words, old_words, buckets, lengths, Forest(*(a[size:] for a in room)))
        size += grown
        del buckets
    return Forest(*(array[:size] for array in room))
