"""The master's CLUSTERS: each EST has a parent, and a root has minus its cluster's size."""

import numpy as np

from scanwave.algorithms.clustering.kernels.pairs import FIRST, PAIR_FIELDS, SECOND
from scanwave.harness.compiling.kernels import compiled, inlined


@inlined
def _find(parents: np.ndarray, est: int) -> int:
    while parents[est] >= 0:
        if parents[parents[est]] >= 0:
            parents[est] = parents[parents[est]]
        est = parents[est]
    return est


@inlined
def _above(parents: np.ndarray, est: int) -> int:
    """Its parent, or itself if it is a root."""
    parent = parents[np.uint64(est)]
    return parent + (est - parent & parent >> 31)


@compiled
def merge(parents: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    """Returns the overlaps that joined two clusters."""
    joined = np.zeros(len(overlaps), np.bool_)
    for k in range(len(overlaps)):
        large, small = _find(parents, overlaps[k, FIRST] >> 1), _find(parents, overlaps[k, SECOND] >> 1)
        if large != small:
            if parents[large] > parents[small]:
                large, small = small, large
            parents[large] += parents[small]
            parents[small], joined[k] = large, True
    return overlaps[joined]


@compiled
def select_apart(parents: np.ndarray, pairs: np.ndarray, most: int) -> tuple[np.ndarray, int]:
    """The first pairs whose ESTs are in different clusters, and how many were looked at to find them."""
    chosen, count, seen = np.empty((min(most, len(pairs)), PAIR_FIELDS), np.int32), 0, 0
    while seen < len(pairs) and count < most:
        first, second = pairs[seen, FIRST] >> 1, pairs[seen, SECOND] >> 1
        # Most pairs are of one cluster, and most ESTs next to their root: a test that is quick, and easy to predict.
        if _above(parents, first) != _above(parents, second) and _find(parents, first) != _find(parents, second):
            for field in range(PAIR_FIELDS):
                chosen[count, field] = pairs[seen, field]
            count += 1
        seen += 1
    return chosen[:count].copy(), seen


@compiled
def roots(parents: np.ndarray) -> np.ndarray:
    return np.array([_find(parents, np.int64(est)) for est in range(len(parents))])
