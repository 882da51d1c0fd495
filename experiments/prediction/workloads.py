"""Jobs that are described once, and then simulated on any machine and number of ranks."""

import os
import shlex
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from scanwave.algorithms.alignment.cost_only.paths import NAMED_PATHS, StoredPath, guide_for, parse_size, read_path
from scanwave.algorithms.alignment.options import STRANDS, Options
from scanwave.algorithms.alignment.problem import Pair
from scanwave.algorithms.alignment.program import ROW_SCHEMES, WAVEFRONTS
from scanwave.algorithms.clustering.library import Library
from scanwave.algorithms.clustering.settings import Settings
from scanwave.experiments.jobs.aligning import alignment_job
from scanwave.experiments.jobs.clustering import Records, as_records, clustering_job
from scanwave.experiments.jobs.running import as_program, check_ranks
from scanwave.experiments.jobs.scripts import read_script, simulated_job
from scanwave.experiments.prediction.what_if import Savings, savings
from scanwave.harness import InputError, RunRecord
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.models import Machine
from scanwave.models.forecasting.forecast import Forecast, Forecaster

_LONGEST = 10**8  # a cost-only run still holds the path, and a row for `prefix` and `optimal`
_MOST_POINTER_BYTES = 2**32


@dataclass(frozen=True)
class Workload:
    title: str
    job: Callable[[Machine, int], Job]
    serial: "Workload | None" = None  # the baseline of its speedups, if that is not itself on one rank
    cells: int | None = None  # of an alignment, which is simulated cost-only
    recordable: bool = True  # False if it is known that it must be executed
    variant: Callable[[Job], Hashable] = lambda job: None  # all that the machine has decided about a job
    most_ranks_first: bool = False  # once a process has freed large arrays, smaller ones cost it fewer page faults
    _kept: dict[int, tuple[Hashable, Forecaster]] = field(default_factory=dict, compare=False)  # by ranks

    def simulate(
        self,
        machine: Machine,
        ranks: int,
        every_event: bool = False,
        progress: Progress | None = None,
        tuned_for: Machine | None = None,
    ) -> Forecast:
        """A job fits itself to its machine, as a wavefront does its blocks, unless it is `tuned_for` another."""
        check_ranks(ranks)
        job = self.job(tuned_for or machine, ranks)
        if job.warm_up:
            job.warm_up()
        if ranks not in self._kept or self._kept[ranks][0] != self.variant(job):
            self._kept[ranks] = self.variant(job), Forecaster(job, ranks, self.cells is not None, self.recordable)
        with redirect_stdout(sys.stderr):
            return self._kept[ranks][1].on(machine, every_event, progress)

    def explain(
        self, machine: Machine, run: RunRecord, every_event: bool, progress: Progress | None
    ) -> tuple[Savings, list[Forecast]]:
        """The time that halving each cost takes off one of its runs, and the forecasts that this comes from."""
        forecasts = []

        def seconds_on(cheaper: Machine) -> float:
            forecasts.append(self.simulate(cheaper, run.ranks, every_event, progress, tuned_for=machine))
            return forecasts[-1].run.seconds

        return savings(machine, run, run.seconds, seconds_on), forecasts


def alignment(
    size: str | int | tuple[int, int] | None,
    path: str | os.PathLike[str],
    collectives: str = "portable",
    **options: Any,
) -> Workload:
    """A stored path gives the size and the mode, unless they are given."""
    way: str | StoredPath = str(path) if path in NAMED_PATHS else read_path(path)
    if isinstance(way, StoredPath):
        size, options = size or way.size, {**options, "mode": options.get("mode") or way.mode}
    if size is None:
        raise InputError("give the --size, or a --path that is an alignment's JSON file")
    columns, rows = lengths = parse_size(size)
    if max(lengths) > _LONGEST:
        raise InputError(f"a prediction's sequences may have {_LONGEST:,} letters at most, not {max(lengths):,}")
    chosen = Options(**{name: value for name, value in options.items() if value is not None})
    problem = chosen.problem_of_size(columns, rows)
    guide = guide_for(way, problem)
    problem, pairs = replace(problem, guide=guide), [Pair(*guide.letters(rows, columns))] * len(STRANDS[chosen.strand])

    def under(scheme: str, serial: Workload | None) -> Workload:
        def job(machine: Machine, ranks: int) -> Job:
            by_arrays = problem.parallel_traceback and scheme in ROW_SCHEMES and not problem.score_only
            held = 64 * min(lengths) * problem.special_columns * (ranks if scheme == "prefix" else 1)
            if by_arrays and held > _MOST_POINTER_BYTES:
                raise InputError(f"--traceback parallel holds real pointers, and on {ranks:,} ranks too many of them")
            return alignment_job(scheme, problem, pairs, machine, collectives)

        what = f"{chosen.mode} {'score' if chosen.score_only else 'alignment'} of {columns:,} x {rows:,}"
        title = f"{scheme}: {what}, along the path {os.path.basename(path)}"
        return Workload(title, job, serial, columns * rows, scheme != "dsm", variant)

    def variant(job: Job) -> Hashable:
        scheme, fitted, _ = job.args
        sizes_blocks = scheme in WAVEFRONTS and not fitted.block_rows
        return fitted.prices_wide_tiles, fitted.prices_diagonals, fitted.block_cost if sizes_blocks else None

    return under(chosen.scheme, under("serial", None))


def clustering(ests: Records, collectives: str = "portable", **options: Any) -> Workload:
    settings = Settings(**{name: value for name, value in options.items() if value is not None})
    library = Library(as_records(ests), settings)
    title = f"clustering {len(library.ids):,} ESTs"
    return Workload(title, lambda *_: clustering_job(library, settings, collectives), recordable=False)


def program(
    main: Callable[..., Any] | str | os.PathLike[str],
    *args: Any,
    arguments: Sequence[str] = (),
    collectives: str = "portable",
) -> Workload:
    job = Job(as_program(main, arguments), args, collectives=collectives)
    return Workload(getattr(main, "__name__", "program") if callable(main) else Path(main).name, lambda *_: job)


def script(path: str | os.PathLike[str], arguments: Sequence[object]) -> Workload:
    file = read_script(path, arguments)
    job = simulated_job(file)
    title = shlex.join([file.path.name, *file.argv[1:]])
    return Workload(title, lambda *_: job, recordable=False, most_ranks_first=True)


def kinds_of_work(runs: Iterable[RunRecord]) -> list[str]:
    return sorted({kind for run in runs for rank in run.per_rank for kind in rank.work})
