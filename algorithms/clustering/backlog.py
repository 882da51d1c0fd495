"""Which pairs are still to be looked at, when ESTs are added to earlier clusters.

Whether a match joins two ESTs depends on those two alone, so a pair of old ESTs is settled, unless the adapters have
changed. A match that is no longer an adapter's has never been extended. One that has become an adapter's may have
joined a cluster, which must then be put together again without it.
"""

from typing import NamedTuple, Self

import numpy as np

from scanwave.algorithms.clustering.adapters import Screen
from scanwave.algorithms.clustering.kernels.pairs import FIRST, PAIR_FIELDS, SECOND
from scanwave.algorithms.clustering.kernels.sieve import without_repeats
from scanwave.algorithms.clustering.kernels.text import Text

NEW = -1


class Past(NamedTuple):
    """An earlier run, in the terms of this one's text."""

    clusters: np.ndarray  # each EST's number there, or NEW
    joins: np.ndarray  # the pairs that joined them, with no SECOND_AT
    adapters: list[str]
    forks: list[str]

    @classmethod
    def nothing(cls, text: Text) -> Self:
        return cls(np.full(len(text.starts) // 2, NEW, np.int32), np.empty((0, PAIR_FIELDS), np.int32), [], [])


class Backlog:
    def __init__(self, text: Text, past: Past, screen: Screen) -> None:
        self._text, self._clusters, self._screen = text, past.clusters, screen
        self.holding = ~screen.stops(past.joins)  # of the earlier joins
        self.joins = past.joins[self.holding]
        self._broken = np.isin(past.clusters, past.clusters[past.joins[~self.holding, FIRST] >> 1])
        freed = np.setdiff1d(screen.former_positions, screen.positions, assume_unique=True)
        self.reopened = self._broken.copy()  # the old ESTs that may yet be paired with each other
        self.reopened[text.strings[freed >> 4] >> 1] = True
        self.reopened &= past.clusters != NEW
        self._any_old, self._any_reopened = (past.clusters != NEW).any(), self.reopened.any()

    def select(self, pairs: np.ndarray) -> np.ndarray:
        """Without those that were generated only because their ESTs were reopened for the sake of other pairs."""
        if not self._any_reopened:
            return pairs
        first, second = self._clusters[pairs[:, FIRST] >> 1], self._clusters[pairs[:, SECOND] >> 1]
        never_tried = self._screen.stopped(pairs)
        is_open = np.where(first == second, self._broken[pairs[:, FIRST] >> 1], never_tried)
        return pairs[is_open | (first == NEW) | (second == NEW)]

    def confirm(self, pairs: np.ndarray) -> np.ndarray:
        """Without those that a run from scratch would not generate. Only pairs to be aligned are worth testing."""
        return without_repeats(self._text, pairs) if self._any_old else pairs
