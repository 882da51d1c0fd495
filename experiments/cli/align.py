"""`scanwave align`."""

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
    check_plot,
    choose_format,
    deliver,
    option,
)
from scanwave.experiments.jobs.traces import traces_last
from scanwave.experiments.terminal.progress import progress_display
from scanwave.harness import InputError

_INPUT, _SCORING, _SCHEMES = "Input", "Scoring (a penalty may have either sign)", "Tuning a scheme"
_REGIONS = "Regions: how far the score must rise above its minimum, and fall below its peak"


@traces_last()
def command(
    target: Annotated[str, typer.Argument(help="FASTA, FASTQ, GenBank or EMBL, compressed or not; - for a pipe.")],
    query: Annotated[str, typer.Argument(help="The same.")],
    mode: Annotated[str, option("M", "global, semiglobal, local, syntenic or regions.")] = "global",
    scheme: Annotated[str, option("S", "serial, prefix, optimal, diagonal, dsm or wavefront.")] = "wavefront",
    score_only: Annotated[bool, typer.Option("--score-only", help="Skip the alignment itself.")] = False,
    format: Annotated[
        str | None, option("F", "text, json, sam, paf, maf or fasta; text unless -o suggests one.")
    ] = None,
    plot: Annotated[Path | None, option("FILE", "Draw a dot plot of the blocks: .png, .svg or .pdf.")] = None,
    ranks: Ranks = None,
    machine: MachineName = None,
    output: Output = None,
    trace: Trace = None,
    collectives: Collectives = "portable",
    seed: Seed = None,
    strand: Annotated[str, option("S", "The query's: forward, reverse, or the better of both.", _INPUT)] = "forward",
    target_record: Annotated[str | None, option("NAME|N", "Which record of the target's file.", _INPUT)] = None,
    query_record: Annotated[str | None, option("NAME|N", "Which record of the query's file.", _INPUT)] = None,
    mask: Annotated[str | None, option("lowercase", "Make lower-case letters mismatch everything.", _INPUT)] = None,
    alphabet: Annotated[str | None, option("dna|protein", "If the guess is wrong.", _INPUT)] = None,
    match: Annotated[int | None, option("N", "Default 2; syntenic 10; regions 1.", _SCORING)] = None,
    mismatch: Annotated[int | None, option("N", "Default 3; syntenic 20; regions 1.", _SCORING)] = None,
    gap_open: Annotated[int | None, option("N", "Default 5; syntenic 60; regions 0; protein 11.", _SCORING)] = None,
    gap_extend: Annotated[int | None, option("N", "Default 2; protein 1.", _SCORING)] = None,
    block_penalty: Annotated[
        int | None, option("N", "For each join of syntenic blocks. Default 300.", _SCORING)
    ] = None,
    matrix: Annotated[str | None, option("NAME|FILE", "Default BLOSUM62 for proteins.", _SCORING)] = None,
    region_rise: Annotated[
        int | None, option("N", "Opens a region. Default: more than chance gives.", _REGIONS)
    ] = None,
    region_fall: Annotated[int | None, option("N", "Closes a region. Default: twice that.", _REGIONS)] = None,
    max_regions: Annotated[int | None, option("N", "Align only the best candidates. Default 10000.", _REGIONS)] = None,
    block_rows: Annotated[int | None, option("N", "wavefront, dsm: rows between handovers.", _SCHEMES)] = None,
    special_columns: Annotated[int | None, option("N", "prefix: special columns a rank. Default 1.", _SCHEMES)] = None,
    traceback: Annotated[str | None, option("T", "prefix: sequential (the default) or parallel.", _SCHEMES)] = None,
) -> None:
    """Align two sequences exactly.

    A gap of k letters costs open + k x extend. parasail, Biopython and EMBOSS call open + extend their "open".
    """
    options = {name: value for name, value in locals().items() if name not in ("plot", "output")}
    from scanwave.algorithms.alignment.formats import WRITERS

    options["format"] = format = choose_format(format, output, WRITERS)
    check_plot(plot)
    if plot and score_only:
        raise InputError("--plot needs the alignment itself, which --score-only leaves out")
    check_outputs([output, plot, *(trace or ())], target, query, machine, matrix)
    with progress_display() as progress:
        alignment = experiments.align(**options, progress=progress)
    try:
        deliver(alignment.format(format), output, alignment.run.caveats)
    finally:
        if plot:
            experiments.dot_plot(alignment, plot)
