"""Each rank puts its share of the suffixes into buckets. Then each gets whole buckets, with about as many again."""

from itertools import pairwise

import numpy as np

from scanwave.algorithms.clustering.kernels.buckets import ANY_LETTER, deal_suffixes, merge_buckets
from scanwave.algorithms.clustering.kernels.text import WORD, A, C, G, T, Text
from scanwave.algorithms.clustering.kernels.tree import Buckets
from scanwave.algorithms.clustering.settings import Settings
from scanwave.harness import Comm

_MOST_AT_ONCE = 2**24  # suffixes a rank


def share_of(comm: Comm, text: Text) -> tuple[int, int]:
    """The positions between which this rank reads the text."""
    letters = WORD * (len(text.words) - 1)
    return letters * comm.rank // comm.size, letters * (comm.rank + 1) // comm.size


class Partition:
    """Many suffixes are taken in four rounds, by their first letter, so that a rank holds a quarter at a time."""

    def __init__(self, comm: Comm, settings: Settings, text: Text, marks: np.ndarray) -> None:
        """If there are `marks`, only the suffixes that have one are taken."""
        self._comm, self._words, self._marks, self._share = comm, text.words, marks, share_of(comm, text)
        self._lengths = settings.bucket_letters, int(settings.min_match)
        self._counts = self._totals = np.zeros(4**settings.bucket_letters, np.int32)
        self._deal(ANY_LETTER, self._counts, np.empty(0, np.int32))
        if comm.size > 1:
            self._totals = np.empty_like(self._counts)
            comm.Allreduce(self._counts, self._totals)
        letters = [A, C, G, T] if self._totals.sum() > _MOST_AT_ONCE * comm.size else [ANY_LETTER]
        width = len(self._totals) // len(letters)
        self.rounds = {letter: self._cuts(k * width, (k + 1) * width) for k, letter in enumerate(letters)}
        self.size = sum(int(self._own_totals(cuts).sum()) for cuts in self.rounds.values())  # this rank's suffixes

    def buckets(self, letter: int) -> Buckets:
        """This rank's, in one round."""
        comm, cuts, counts = self._comm, self.rounds[letter], self._counts
        places = _places(counts)
        places -= places[cuts[0]]
        suffixes = np.empty(places[cuts[-1]], np.int32)
        self._deal(letter, places.astype(np.int32), suffixes)
        own_places = _places(self._own_totals(cuts))
        if comm.size == 1:
            return Buckets(suffixes, own_places)
        parts, sizes = zip(
            *comm.alltoall((suffixes[places[low] : places[high]], counts[low:high]) for low, high in pairwise(cuts)),
            strict=True,
        )
        with comm.work("est_merge", own_places[-1]):
            return Buckets(merge_buckets(np.concatenate(parts), np.array(sizes), own_places), own_places)

    def _deal(self, letter: int, places: np.ndarray, suffixes: np.ndarray) -> None:
        """Counting is half of a suffix's work, and filling the other half."""
        first, stop = self._share
        with self._comm.work("est_buckets") as work:
            deal_suffixes(self._words, self._marks, self._share, letter, self._lengths, places, suffixes)
            taken = int(self._counts.sum()) if len(self._marks) else stop - first
            work.units = taken // (2 if letter == ANY_LETTER else 8)

    def _cuts(self, low: int, high: int) -> list[int]:
        """Where each rank's run of these buckets begins, and the last one ends."""
        totals, ranks = self._totals[low:high], self._comm.size
        middles = _places(totals)[:-1] + totals // 2
        return [*(low + np.searchsorted(middles, totals.sum() * np.arange(ranks) // ranks)), high]

    def _own_totals(self, cuts: list[int]) -> np.ndarray:
        return self._totals[cuts[self._comm.rank] : cuts[self._comm.rank + 1]]


def _places(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])
