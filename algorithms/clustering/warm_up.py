"""Compiling or loading the kernels, so that none of that is timed."""

from functools import cache

import numpy as np

from scanwave.algorithms.clustering.backlog import Past
from scanwave.algorithms.clustering.kernels.buckets import merge_buckets
from scanwave.algorithms.clustering.kernels.forks import CROWD
from scanwave.algorithms.clustering.library import Library
from scanwave.algorithms.clustering.program import cluster_ests
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.sequences.record import Record
from scanwave.harness.solo import untimed_comm


@cache
def warm_up() -> None:
    """Adding a few ESTs to a crowd with an adapter reaches every kernel."""
    settings, random = Settings(window=2), np.random.default_rng(0)
    adapter, *rests = ("".join(letters) for letters in random.choice(list("ACGT"), (2 * CROWD, 30)))
    text = Library([Record(rest, adapter + rest) for rest in rests], settings).text
    past = Past.nothing(text)
    past.clusters[4:] = range(len(rests) - 4)
    cluster_ests(untimed_comm(), settings, text, past)
    merge_buckets(np.empty(0, np.int32), np.empty((2, 0), np.int32), np.zeros(1, np.int64))  # one rank merges none
