"""The SPMD program that clusters, in the phases of the paper's Table 3."""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.adapters import Stretch, find_adapters
from scanwave.algorithms.clustering.backlog import NEW, Backlog, Past
from scanwave.algorithms.clustering.kernels.pairs import DEPTH, RIGHT, sort_nodes
from scanwave.algorithms.clustering.kernels.text import TEXT_TYPES, Text
from scanwave.algorithms.clustering.kernels.tree import Forest, grow_forest
from scanwave.algorithms.clustering.master import Master, Merged
from scanwave.algorithms.clustering.partitioning import Partition
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.clustering.worker import MASTER, Worker
from scanwave.harness import Comm


class Outcome(NamedTuple):
    merged: Merged
    adapters: list[Stretch]
    holding: np.ndarray  # whether each join of the earlier run still holds


def cluster_ests(comm: Comm, settings: Settings, text: Text | None = None, past: Past | None = None) -> Outcome | None:
    """Rank 0 alone has the text and the earlier run, if ESTs are being added to one. It alone returns the outcome."""
    worker, adapters = prepare_worker(comm, settings, text, past)
    with comm.phase("pairwise alignment"):
        if comm.rank == MASTER:
            return Outcome(Master(comm, settings, worker).direct(), adapters, worker.backlog.holding)
        worker.obey()
    return None


def prepare_worker(
    comm: Comm, settings: Settings, text: Text | None, past: Past | None
) -> tuple[Worker, list[Stretch]]:
    with comm.phase("partitioning"):
        text = _broadcast(comm, text)
        past = comm.bcast(past) or Past.nothing(text)
        partition = Partition(comm, settings, text)
    old = past.clusters != NEW
    forest = _construct(comm, settings, text, partition, old)
    with comm.phase("construction of GST"):
        screen = find_adapters(comm, settings, text, forest, past.adapters)
        with comm.work("est_master", len(past.joins)):
            backlog = Backlog(text, past, screen)
    if backlog.reopened.any():
        del forest
        forest = _construct(comm, settings, text, partition, old & ~backlog.reopened)
    with comm.phase("sorting nodes"), comm.work("est_nodes", len(forest.suffixes)):
        nodes = sort_nodes(text, forest)
        if len(screen.positions):
            stopped = screen.stops(nodes.suffixes[nodes.meetings[:, RIGHT]], nodes.meetings[:, DEPTH])
            nodes = nodes._replace(meetings=nodes.meetings[~stopped])
    return Worker(comm, settings, text, nodes, backlog), screen.adapters


def _broadcast(comm: Comm, text: Text | None) -> Text:
    """Any rank may be asked to align any pair. As bytes, which can't change, simulated ranks share one copy."""
    shared = [comm.bcast(text and text[k].tobytes()) for k in range(4)] if comm.size > 1 else text or ()
    return Text._make(np.frombuffer(memoryview(part).toreadonly(), dtype) for part, dtype in zip(shared, TEXT_TYPES, strict=True))


def _construct(comm: Comm, settings: Settings, text: Text, partition: Partition, old: np.ndarray) -> Forest:
    """This rank's subtrees, but for those that could pair only the `old` ESTs."""
    old_words = np.repeat(old, 2)[text.strings] if old.any() else old[:0]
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
