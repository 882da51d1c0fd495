"""`scanwave cluster`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from scanwave import experiments
from scanwave.experiments.cli.shared_options import (
    Collectives,
    MachineName,
    Output,
    Ranks,
    Seed,
    Trace,
    check_outputs,
    choose_format,
    deliver,
    option,
)
from scanwave.experiments.jobs.traces import traces_last
from scanwave.experiments.outputs import write_result
from scanwave.experiments.terminal.progress import progress_display

_JOINING, _SCORING, _TUNING = "When two ESTs are joined", "Scoring (a penalty may have either sign)", "Tuning"
_ADDING = "Adding to earlier clusters"


@traces_last()
def command(
    ests: Annotated[str, typer.Argument(help="FASTA, FASTQ, GenBank or EMBL, compressed or not; - for a pipe.")],
    truth: Annotated[Path | None, option("TSV", "Ids and their genes: report OQ, OV, UN and CC against them.")] = None,
    format: Annotated[str | None, option("tsv|json", "An id and its cluster on each line, or everything.")] = None,
    overlaps: Annotated[Path | None, option("FILE", "Write the overlaps that joined each cluster, as TSV.")] = None,
    add_to: Annotated[Path | None, option("OLD.json", "Add the ESTs to this earlier result.", _ADDING)] = None,
    old: Annotated[str | None, option("OLD.fa", "The ESTs that it was for.", _ADDING)] = None,
    ranks: Ranks = None,
    machine: MachineName = None,
    output: Output = None,
    trace: Trace = None,
    collectives: Collectives = "portable",
    seed: Seed = None,
    min_match: Annotated[int | None, option("N", "The exact match they must share. Default 20.", _JOINING)] = None,
    min_overlap: Annotated[int | None, option("N", "The bases they must overlap by. Default 40.", _JOINING)] = None,
    min_ratio: Annotated[float | None, option("X", "Of the score to a perfect one. Default 0.75.", _JOINING)] = None,
    overhang: Annotated[int | None, option("N", "Letters at an end that may differ. Default 20.", _JOINING)] = None,
    band: Annotated[int | None, option("N", "How far gaps may shift the alignment. Default 15.", _JOINING)] = None,
    mask: Annotated[str | None, option("lowercase", "Take lower-case letters for N.", _JOINING)] = None,
    match: Annotated[int | None, option("N", "Default 2.", _SCORING)] = None,
    mismatch: Annotated[int | None, option("N", "Default 3.", _SCORING)] = None,
    gap_open: Annotated[int | None, option("N", "Default 5.", _SCORING)] = None,
    gap_extend: Annotated[int | None, option("N", "Default 2.", _SCORING)] = None,
    window: Annotated[int | None, option("W", "Letters that choose a suffix's bucket. Default 8.", _TUNING)] = None,
    batch_size: Annotated[int | None, option("N", "Pairs a worker aligns at a time. Default 60.", _TUNING)] = None,
) -> None:
    """Cluster ESTs by gene, as PaCE does: two clusters merge when an EST of each overlap."""
    options = {name: value for name, value in locals().items() if name not in ("format", "overlaps", "output")}
    format = choose_format(format, output, ("tsv", "json"))
    check_outputs([output, overlaps, *(trace or ())], ests, truth, machine, add_to, old)
    with progress_display() as progress:
        clustering = experiments.cluster(**options, progress=progress)
    try:
        deliver(clustering.format(format), output, clustering.run.caveats)
    finally:
        if overlaps:
            write_result(overlaps, clustering.overlap_table().encode(errors="replace"))
    if output or format == "tsv":
        sys.stderr.write(clustering.summary())
