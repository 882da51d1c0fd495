"""The SPMD program that clusters, in the phases of the paper's Table 3."""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.adapters import Screen, Stretch, find_adapters, regrow_crowds
from scanwave.algorithms.clustering.backlog import NEW, Backlog, Past
from scanwave.algorithms.clustering.construction import forest_for_pairs
from scanwave.algorithms.clustering.kernels.pairs import sort_nodes
from scanwave.algorithms.clustering.kernels.text import TEXT_TYPES, Text
from scanwave.algorithms.clustering.master import Master, Merged
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.clustering.worker import MASTER, Worker
from scanwave.harness import Comm


class Outcome(NamedTuple):
    merged: Merged
    adapters: list[Stretch]
    forks: list[str]
    holding: np.ndarray  # whether each join of the earlier run still holds


def cluster_ests(comm: Comm, settings: Settings, text: Text | None = None, past: Past | None = None) -> Outcome | None:
    """Rank 0 alone has the text and the earlier run, if ESTs are being added to one. It alone returns the outcome."""
    worker, screen = prepare_worker(comm, settings, text, past)
    with comm.phase("pairwise alignment"):
        if comm.rank == MASTER:
            merged = Master(comm, settings, worker).direct()
            return Outcome(merged, screen.adapters, screen.forks, worker.backlog.holding)
        worker.obey()
    return None


def prepare_worker(comm: Comm, settings: Settings, text: Text | None, past: Past | None) -> tuple[Worker, Screen]:
    with comm.phase("partitioning"):
        text = _broadcast(comm, text)
        past = comm.bcast(past) or Past.nothing(text)
    old = past.clusters != NEW
    forest = forest_for_pairs(comm, settings, text, old)
    with comm.phase("construction of GST"):
        crowds = regrow_crowds(comm, settings, text, forest, past.forks) if old.any() else forest
        screen = find_adapters(comm, settings, text, crowds, past.adapters)
        with comm.work("est_master", len(past.joins)):
            backlog = Backlog(text, past, screen)
    if backlog.reopened.any():
        del forest
        forest = forest_for_pairs(comm, settings, text, old & ~backlog.reopened)
    with comm.phase("sorting nodes"), comm.work("est_nodes", len(forest.suffixes)):
        nodes = screen.apply(sort_nodes(text, forest))
    return Worker(comm, settings, text, nodes, backlog), screen


def _broadcast(comm: Comm, text: Text | None) -> Text:
    """Any rank may be asked to align any pair. As bytes, which can't change, simulated ranks share one copy."""

    def shared(part: np.ndarray | None) -> memoryview | bytes:
        if part is not None and comm.size == 1:
            return part.data.toreadonly()
        return comm.bcast(None if part is None else part.tobytes())

    return Text._make(np.frombuffer(shared(text[k] if text else None), dtype) for k, dtype in enumerate(TEXT_TYPES))
