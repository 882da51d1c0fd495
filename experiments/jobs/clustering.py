"""Clustering ESTs on any back end, and making ESTs to try it on."""

import logging
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path

from scanwave.algorithms import Adapter, Clustering, Overlap, Record
from scanwave.algorithms.clustering.backlog import Past
from scanwave.algorithms.clustering.earlier import Earlier
from scanwave.algorithms.clustering.library import Library
from scanwave.algorithms.clustering.program import cluster_ests
from scanwave.algorithms.clustering.quality import assess, known_genes, read_truth
from scanwave.algorithms.clustering.result import Seed
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.clustering.warm_up import warm_up
from scanwave.algorithms.sequences.ests import Sampling, sample_ests
from scanwave.algorithms.sequences.reading import read_records
from scanwave.experiments.jobs.running import MachineChoice, run_job, seeded
from scanwave.experiments.jobs.sizing import check_generated_ests
from scanwave.experiments.jobs.traces import Traces
from scanwave.harness import InputError
from scanwave.harness.host.memory import release_freed_memory
from scanwave.harness.host.text import brief
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress

Records = Iterable[Record] | str | os.PathLike[str]

_MOST_ADAPTERS_SHOWN = 3
_log = logging.getLogger("scanwave")


def cluster(
    ests: Records,
    *,
    truth: Mapping[str, Hashable] | str | os.PathLike[str] | None = None,
    add_to: Clustering | str | os.PathLike[str] | None = None,
    old: Records | None = None,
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

    `add_to` is an earlier result, or its JSON file, and `old` the ESTs that it was for. The clusters are then those of
    the old ESTs followed by these, found without comparing the old ones again.

    The options are those of `scanwave cluster`, with None for the default; the last six are as for `run`.
    """
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__ if given[name] is not None})
    if (add_to is None) != (old is None):
        raise InputError("--add-to and --old go together: an earlier result, and the ESTs that it was for")
    old_records = [] if old is None else as_records(old)
    earlier = None if add_to is None else Earlier(add_to, old_records, settings)
    records = old_records + as_records(ests)
    library, names = Library(records, settings), [record.name for record in records]
    del records, old_records
    release_freed_memory()
    if isinstance(truth, Mapping):
        genes = known_genes(truth, library.ids, "the truth")
    else:
        genes = {} if truth is None else read_truth(Path(truth), library.ids, names)

    job = clustering_job(library, settings, collectives, earlier.past(library) if earlier else None)
    result = run_job(job, ranks, seeded(machine, seed), progress, trace)
    merged, stretches, forks, holding = result.returns[0]
    clusters = library.clusters(merged.roots)
    joins = (earlier.overlaps(library, holding) if earlier else []) + library.overlaps(merged.joins, settings.match)
    overlaps, seeds = _by_cluster(joins, clusters)
    adapters = [library.adapter(stretch) for stretch in stretches]
    _warn_of(adapters)
    counts = merged.pairs_generated, merged.pairs_aligned, merged.busy_seconds / (result.run.seconds or 1)
    quality, checksum = assess(clusters, genes) if genes else None, library.checksum(library.ids)
    basis = seeds, forks, checksum
    return Clustering(clusters, overlaps, *counts, quality, asdict(settings), result.run, adapters, *basis)


def clustering_job(library: Library, settings: Settings, collectives: str, past: Past | None = None) -> Job:
    return Job(cluster_ests, (settings,), (library.text, past), warm_up, collectives=collectives)


def _by_cluster(
    joins: list[tuple[Overlap, Seed]], clusters: list[list[str]]
) -> tuple[list[list[Overlap]], list[list[Seed]]]:
    numbers = {name: number for number, members in enumerate(clusters) for name in members}
    overlaps: list[list[Overlap]] = [[] for _ in clusters]
    seeds: list[list[Seed]] = [[] for _ in clusters]
    for overlap, seed in joins:
        overlaps[numbers[overlap.first]].append(overlap)
        seeds[numbers[overlap.first]].append(seed)
    return overlaps, seeds


def _warn_of(adapters: list[Adapter]) -> None:
    for letters, ests in adapters[:_MOST_ADAPTERS_SHOWN]:
        _log.warning(
            "%s ESTs share %s and then part, so it looks like an adapter or a vector, and no pair was made on it. "
            "If it is one, trim it: it can keep a gene's ESTs apart",
            *(f"{ests:,}", brief(letters, 120)),
        )
    if len(adapters) > _MOST_ADAPTERS_SHOWN:
        _log.warning("there are %s such stretches in all: --format json lists them", f"{len(adapters):,}")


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
