"""Compiling or loading the kernels, so that none of that is timed."""

from functools import cache

from scanwave.algorithms.clustering.library import Library
from scanwave.algorithms.clustering.program import cluster_ests
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.sequences.record import Record
from scanwave.harness.solo import untimed_comm


@cache
def warm_up() -> None:
    settings = Settings(min_match=4)
    cluster_ests(untimed_comm(), settings, Library([Record("a", "GATTACA"), Record("b", "GATTACA")], settings).text)
