"""Aligning two sequences, on any back end."""

import logging
import os
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

from scanwave.algorithms import Alignment, Record
from scanwave.algorithms.alignment.blocks import blocks_of
from scanwave.algorithms.alignment.formats import check_format
from scanwave.algorithms.alignment.graph import End, Path, transposed_moves
from scanwave.algorithms.alignment.options import STRANDS, Options
from scanwave.algorithms.alignment.parts.diagonal_scan import as_rows
from scanwave.algorithms.alignment.problem import BlockCost, Pair, Problem
from scanwave.algorithms.alignment.program import align_pairs
from scanwave.algorithms.alignment.warm_up import warm_up
from scanwave.algorithms.sequences.alphabets import DNA
from scanwave.algorithms.sequences.reading import STANDARD_INPUT, choose, read_records
from scanwave.algorithms.sequences.record import on_strand
from scanwave.algorithms.sequences.strands import other_strand_is_related
from scanwave.experiments.jobs.running import MachineChoice, as_machine, run_job, seeded
from scanwave.experiments.jobs.traces import Traces
from scanwave.harness import InputError
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress

if TYPE_CHECKING:
    from scanwave.models import Machine

Source = Record | str | os.PathLike[str]

_log = logging.getLogger("scanwave")


def align(
    target: Source,
    query: Source,
    *,
    mode: str = "global",
    scheme: str = "wavefront",
    score_only: bool = False,
    strand: str = "forward",
    match: int | None = None,
    mismatch: int | None = None,
    gap_open: int | None = None,
    gap_extend: int | None = None,
    block_penalty: int | None = None,
    matrix: str | os.PathLike[str] | None = None,
    mask: str | None = None,
    alphabet: str | None = None,
    target_record: str | int | None = None,
    query_record: str | int | None = None,
    block_rows: int | None = None,
    special_columns: int | None = None,
    traceback: str | None = None,
    region_rise: int | None = None,
    region_fall: int | None = None,
    max_regions: int | None = None,
    format: str | None = None,
    ranks: int | None = None,
    machine: MachineChoice = None,
    progress: Progress | None = None,
    trace: Traces = None,
    collectives: str = "portable",
    seed: int | None = None,
) -> Alignment:
    """Align two `Record`s or files. The options are those of `scanwave align`; the last six are as for `run`.

    Name the `format` that you will write, and you will hear before the run if it can't hold the result.
    """
    given = locals()
    options = Options(**{name: given[name] for name in Options.__dataclass_fields__})
    target, query = _read_both(target, query, target_record, query_record)
    problem = options.problem(target, query)
    if format is not None:
        check_format(format, score_only, problem.scoring.alphabet)

    encode = partial(problem.scoring.encode, mask_lowercase=mask is not None)
    strands, target_codes = STRANDS[strand], encode(target.letters)
    pairs = [Pair(encode(on_strand(query, sign).letters), target_codes) for sign in strands]
    _warn_of_likely_mistakes(options, problem, target, query)
    model = None if (machine := seeded(machine, seed)) is None else as_machine(machine)
    result = run_job(alignment_job(scheme, problem, pairs, model, collectives), ranks, model, progress, trace)
    paths, run = _as_given(result.returns[0], problem), result.run
    found = sorted(zip(paths, pairs, strands, strict=True), key=lambda each: -each[0].end.score)
    kept = found if problem.mode.many else found[:1]
    blocks = (
        [] if score_only else [block for path, pair, sign in kept for block in blocks_of(path, problem, pair, sign)]
    )
    if problem.mode.many:  # the weaker strand's best region has yet to show that it is more than chance
        blocks = sorted(blocks, key=lambda block: -block.score)
        blocks[1:] = [block for block in blocks[1:] if block.score >= problem.region_rise]
    if left_out := sum(path.unaligned for path, _, _ in kept):
        _log.warning("%s weaker candidate regions were left out: raise --max-regions to see them", left_out)
    best, _, sign = found[0]
    answer = best.end.score, blocks, run, sign, score_only
    return Alignment(mode, scheme, *answer, target, query, problem.scoring, mask, left_out)


def _read_both(
    target: Source, query: Source, target_record: str | int | None, query_record: str | int | None
) -> tuple[Record, Record]:
    """A file that is named twice is read once, so that both records can come from a pipe."""
    targets = [target] if isinstance(target, Record) else read_records(target)
    if query == target == STANDARD_INPUT and (target_record is None or query_record is None):
        raise InputError("to take both sequences from standard input, give --target-record and --query-record")
    queries = [query] if isinstance(query, Record) else targets if query == target else read_records(query)
    return choose(targets, target_record, "--target-record"), choose(queries, query_record, "--query-record")


def _warn_of_likely_mistakes(options: Options, problem: Problem, target: Record, query: Record) -> None:
    for record in (target, query):
        if options.mask and record.letters.islower():
            _log.warning("%s is all in lower case, so --mask lowercase hides all of it", record.label)
    if problem.scoring.alphabet == DNA and options.strand != "both":
        signs, other = ("+-", "reverse") if options.strand == "forward" else ("-+", "forward")
        if other_strand_is_related(target.letters, *(on_strand(query, sign).letters for sign in signs)):
            _log.warning(
                "it is the %s strand of %s that resembles the target: try --strand %s", other, query.name, other
            )


def _as_given(paths: list[Path], problem: Problem) -> list[Path]:
    if not problem.runs_transposed:
        return paths
    return [Path(End(end.score, end.column, end.row), moves and transposed_moves(moves)) for end, moves, *_ in paths]


def alignment_job(
    scheme: str, problem: Problem, pairs: list[Pair], machine: "Machine | None", collectives: str = "portable"
) -> Job:
    if machine is not None:
        wide_tiles, diagonals, rows = (
            problem.work_kind(kind) in machine.node.cost for kind in ("wide_tile", "diagonal", "row")
        )
        problem = replace(problem, prices_wide_tiles=wide_tiles, prices_diagonals=diagonals or not rows)
        if scheme == "diagonal" and not problem.prices_diagonals:
            _warn_of_stand_in(machine.name, problem.work_kind("diagonal"), *as_rows(problem))
        problem = replace(problem, block_cost=_block_cost(scheme, problem, machine))
    if problem.runs_transposed:
        problem, pairs = problem.transposed(), [Pair(pair.target, pair.query) for pair in pairs]
    loading = None if problem.guide else partial(warm_up, scheme, problem)
    return Job(align_pairs, (scheme, problem, len(pairs)), (pairs,), loading, collectives=collectives)


@cache
def _warn_of_stand_in(machine: str, kind: str, stand_in: str, units: int) -> None:
    advice = "which errs on the slow side: calibrate again"
    _log.warning("%s has no cost for %s, so a cell counts as %s of %s, %s", machine, kind, units, stand_in, advice)


def _block_cost(scheme: str, problem: Problem, machine: "Machine") -> BlockCost | None:
    """A handover is one message, or under `dsm` nine, a fault, a twin and a diff."""
    cost = machine.node.cost.get(problem.work_kind("regions" if problem.mode.many else "tile"))
    if not cost or not cost.unit:
        return None
    handover, chores = machine.network.message_seconds(0), machine.shared_memory
    if scheme == "dsm":
        handover = 9 * (handover + 2 * chores.acknowledgement) + chores.fault + chores.twin + chores.diff
    return BlockCost(handover / cost.unit, cost.call / cost.unit, cost.edge / cost.unit)
