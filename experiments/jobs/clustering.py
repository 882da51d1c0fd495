"""Clustering ESTs on any back end, and making ESTs to try it on."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path

from scanwave.algorithms import Clustering, Overlap, Record
from scanwave.algorithms.clustering.library import Library
from scanwave.algorithms.clustering.program import cluster_ests
from scanwave.algorithms.clustering.quality import assess, known_genes, read_truth
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.clustering.warm_up import warm_up
from scanwave.algorithms.sequences.ests import Sampling, sample_ests
from scanwave.algorithms.sequences.reading import read_records
from scanwave.experiments.jobs.running import MachineChoice, run_job, seeded
from scanwave.experiments.jobs.sizing import check_generated_ests
from scanwave.experiments.jobs.traces import Traces
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress

Records = Iterable[Record] | str | os.PathLike[str]


def cluster(
    ests: Records,
    *,
    truth: Mapping[str, Hashable] | str | os.PathLike[str] | None = None,
    min_match: int | None = None,
    min_overlap: int | None = None,
    min_ratio: float | None = None,
    overhang: int | None = None,
    band: int | None = None,
    match: int | None = None,
    mismatch: int | None = None,
    gap_open: int | None = None,
    gap_extend: int | None = None,
    mask: str | None = None,
    window: int | None = None,
    batch_size: int | None = None,
    ranks: int | None = None,
    machine: MachineChoice = None,
    progress: Progress | None = None,
    trace: Traces = None,
    collectives: str = "portable",
    seed: int | None = None,
) -> Clustering:
    """Cluster a file of ESTs, or `Record`s. `truth` gives ESTs' genes by their ids, or is a file that does.

    The options are those of `scanwave cluster`, with None for the default; the last six are as for `run`.
    """
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__ if given[name] is not None})
    records = as_records(ests)
    library = Library(records, settings)
    if isinstance(truth, Mapping):
        genes = known_genes(truth, library.ids, "the truth")
    else:
        genes = {} if truth is None else read_truth(Path(truth), library.ids, [each.name for each in records])

    result = run_job(clustering_job(library, settings, collectives), ranks, seeded(machine, seed), progress, trace)
    outcome = result.returns[0]
    clusters = library.clusters(outcome.roots)
    numbers = {name: number for number, members in enumerate(clusters) for name in members}
    overlaps: list[list[Overlap]] = [[] for _ in clusters]
    for overlap in map(partial(library.overlap, match=settings.match), outcome.joins.tolist()):
        overlaps[numbers[overlap.first]].append(overlap)
    counts = outcome.pairs_generated, outcome.pairs_aligned, outcome.busy_seconds / (result.run.seconds or 1)
    quality = assess(clusters, genes) if genes else None
    return Clustering(clusters, overlaps, *counts, quality, asdict(settings), result.run)


def clustering_job(library: Library, settings: Settings, collectives: str) -> Job:
    return Job(cluster_ests, (settings,), (library.text,), warm_up, collectives=collectives)


def generate_ests(
    count: int | None = None,
    *,
    transcripts: Records | None = None,
    depth: float = 8,
    length: int = 500,
    errors: float = 0.02,
    unevenness: float = 1,
    seed: int = 0,
) -> tuple[list[Record], dict[str, str]]:
    """ESTs from both strands of random or given transcripts, and each one's gene, as `cluster` takes them.

    `depth` is the mean coverage, which sets how many transcripts are used or, without a `count`, how many ESTs are
    made. A gene's expression is lognormal, and `unevenness` is the standard deviation of its logarithm.
    """
    sampling = Sampling(count, depth, length, errors, unevenness, seed)
    check_generated_ests(count or 0, length)
    return sample_ests(sampling, None if transcripts is None else as_records(transcripts))


def as_records(source: Records) -> list[Record]:
    return read_records(source) if isinstance(source, str | os.PathLike) else list(source)
