"""The SPMD program that clusters, in the phases of the paper's Table 3."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.buckets import count_buckets, fill_buckets, list_suffixes, merge_buckets
from scanwave.algorithms.clustering.kernels.pairs import sort_nodes
from scanwave.algorithms.clustering.kernels.text import TEXT_TYPES, WORD, Text
from scanwave.algorithms.clustering.kernels.tree import grow_forest
from scanwave.algorithms.clustering.master import Master, Outcome
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.clustering.worker import MASTER, Worker
from scanwave.harness import Comm


class Buckets(NamedTuple):
    suffixes: np.ndarray
    places: np.ndarray  # where each bucket begins, and the last one ends


def cluster_ests(comm: Comm, settings: Settings, text: Text | None = None) -> Outcome | None:
    """Rank 0 alone has the text, and it alone returns the outcome."""
    worker = prepare_worker(comm, settings, text)
    with comm.phase("pairwise alignment"):
        if comm.rank == MASTER:
            return Master(comm, settings, worker).direct()
        worker.obey()
    return None


def prepare_worker(comm: Comm, settings: Settings, text: Text | None) -> Worker:
    with comm.phase("partitioning"):
        text = _broadcast(comm, text)
        buckets = _partition(comm, settings, text.words)
    with comm.phase("construction of GST"), comm.work("est_tree") as work:
        forest, work.units = grow_forest(text.words, *buckets, settings.bucket_letters, settings.min_match)
        del buckets
    with comm.phase("sorting nodes"), comm.work("est_nodes", len(forest.suffixes)):
        nodes = sort_nodes(text, forest)
    return Worker(comm, settings, text, forest, nodes)


def _broadcast(comm: Comm, text: Text | None) -> Text:
    """Any rank may be asked to align any pair. As bytes, which can't change, simulated ranks share one copy."""
    return Text._make(
        np.frombuffer(comm.bcast(text and text[field].tobytes()), dtype) for field, dtype in enumerate(TEXT_TYPES)
    )


def _partition(comm: Comm, settings: Settings, words: np.ndarray) -> Buckets:
    """Each rank puts its share of the suffixes into buckets. Then each gets whole buckets, with about as many again."""
    window = settings.bucket_letters
    first, stop = (WORD * len(words) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
    with comm.work("est_buckets", stop - first):
        suffixes = list_suffixes(words, first, stop, settings.min_match)
        counts = count_buckets(words, suffixes, window)
        places = _places(counts)
        suffixes = fill_buckets(words, suffixes, window, places)
    if comm.size == 1:
        return Buckets(suffixes, places)

    totals = np.empty_like(counts)
    comm.Allreduce(counts, totals)
    middles = _places(totals)[:-1] + totals // 2
    cuts = [*np.searchsorted(middles, totals.sum() * np.arange(comm.size) // comm.size), len(totals)]
    parts, sizes = zip(
        *comm.alltoall((suffixes[places[low] : places[high]], counts[low:high]) for low, high in pairwise(cuts)),
        strict=True,
    )
    places = _places(totals[cuts[comm.rank] : cuts[comm.rank + 1]])
    with comm.work("est_merge", places[-1]):
        return Buckets(merge_buckets(np.concatenate(parts), np.array(sizes), places), places)


def _places(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])
