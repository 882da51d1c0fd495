"""The public functions. `ranks` is a count or several, and `machine` a preset's name, a file or a `Machine`."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import log2
from typing import Any

from scanwave.experiments.jobs.clustering import Records
from scanwave.experiments.jobs.running import as_machine, check_ranks
from scanwave.experiments.jobs.sizing import check_simulation
from scanwave.experiments.prediction import workloads
from scanwave.experiments.prediction.result import Point, Prediction, figure
from scanwave.experiments.prediction.workloads import Workload
from scanwave.harness import InputError, RunError
from scanwave.harness.ledger import Progress
from scanwave.models import Machine
from scanwave.models.forecasting.forecast import Forecast

Model = Machine | str | os.PathLike[str]
Counts = Iterable[int] | int

RANKS = (1, 2, 4, 8, 16, 32, 64)


def predict_align(
    size: str | int | tuple[int, int] | None = None,
    *,
    machine: Model,
    ranks: Counts = RANKS,
    path: str | os.PathLike[str] = "diagonal",
    every_event: bool = False,
    progress: Progress | None = None,
    seed: int | None = None,
    **options: Any,
) -> Prediction:
    """Predict an alignment from its size alone: the target's length by the query's. The options are `align`'s.

    `path` is where the best alignment runs: "diagonal", "edge", or the JSON file of one.
    """
    return predict(workloads.alignment(size, path, **options), machine, ranks, every_event, progress, seed)


def predict_cluster(
    ests: Records,
    *,
    machine: Model,
    ranks: Counts = RANKS,
    progress: Progress | None = None,
    seed: int | None = None,
    **options: Any,
) -> Prediction:
    """Predict a clustering, by simulating all of it. The options are `cluster`'s."""
    return predict(workloads.clustering(ests, **options), machine, ranks, True, progress, seed)


def predict_run(
    program: Callable[..., Any] | str | os.PathLike[str],
    *args: Any,
    machine: Model,
    ranks: Counts = RANKS,
    every_event: bool = False,
    progress: Progress | None = None,
    arguments: Sequence[str] | None = None,
    collectives: str = "portable",
    seed: int | None = None,
) -> Prediction:
    """Predict a program, as `run` takes it. It is run several times, with turns of its `comm.steps` loops left out."""
    workload = workloads.program(program, *args, arguments=arguments or (), collectives=collectives)
    return predict(workload, machine, ranks, every_event, progress, seed)


def predict(
    workload: Workload,
    model: Model,
    ranks: Counts,
    every_event: bool,
    progress: Progress | None,
    seed: int | None = None,
) -> Prediction:
    machine, counts = as_machine(model), sorted(set(ranks) if isinstance(ranks, Iterable) else {ranks})
    machine = machine if seed is None else machine.seeded(seed)
    if not counts:
        raise InputError("give at least one number of ranks")
    for count in counts:
        check_ranks(count)
        check_simulation(count)

    def simulate(job: Workload, count: int) -> Forecast:
        return job.simulate(machine, count, every_event, progress and partial(_tell, progress, count))

    forecasts, caveats = {count: simulate(workload, count) for count in counts}, []
    try:
        alone = forecasts.get(1) or simulate(workload, 1)
    except RunError:
        alone = None
    if workload.serial:
        name, baseline = "serial", simulate(workload.serial, 1)
    elif alone:
        name, baseline = "one rank", alone
    else:
        name, baseline = f"{counts[0]:,} ranks", forecasts[counts[0]]
        caveats.append(f"the program fails on one rank, so speedups are against {name}")

    for each in {id(each): each for each in (baseline, alone, *forecasts.values()) if each}.values():
        caveats += [caveat for caveat in each.run.caveats if caveat not in caveats]
        if each.doubt:
            caveats.append(f"the time on {each.run.ranks:,} ranks may be wrong, as {each.doubt}. Use --every-event")
    one_rank_seconds = alone.run.seconds if alone else None
    points = [_point(each, baseline, one_rank_seconds, machine) for each in forecasts.values()]
    basis = _basis(machine, workload, list(forecasts.values()))
    return Prediction(
        workload.title, machine.name, name, baseline.run.seconds, points, basis, caveats, one_rank_seconds
    )


def _tell(progress: Progress, ranks: int, phase: str, share: float) -> None:
    progress(f"{ranks:,} ranks, {phase}", share)


def time_range(machine: Machine, ranks: int, seconds: float) -> tuple[float, float] | tuple[None, None]:
    """The calibration's spread, and as much again for each doubling of the ranks beyond those that it measured."""
    if machine.calibration is None:
        return None, None
    factor = 1 + machine.calibration.spread * (1 + max(0, log2(ranks / machine.calibration.ranks)))
    return seconds / factor, seconds * factor


def _point(forecast: Forecast, baseline: Forecast, one_rank_seconds: float | None, machine: Machine) -> Point:
    run, calibration = forecast.run, machine.calibration
    speedup, self_speedup = (
        seconds / run.seconds if seconds and run.seconds else None
        for seconds in (baseline.run.seconds, one_rank_seconds)
    )
    low, high = time_range(machine, run.ranks, run.seconds)
    return Point(
        ranks=run.ranks,
        seconds=run.seconds,
        speedup=speedup,
        efficiency=speedup and speedup * baseline.run.ranks / run.ranks,
        phases=run.phases,
        low=low,
        high=high,
        beyond=run.ranks / calibration.ranks if calibration else None,
        messages=run.messages,
        bytes=run.bytes,
        fast_forwarded=forecast.skipped,
        settled=forecast.doubt is None,
        self_speedup=self_speedup,
        self_efficiency=self_speedup and self_speedup / run.ranks,
        engine=forecast.engine,
    )


def _basis(machine: Machine, workload: Workload, forecasts: list[Forecast]) -> str:
    calibration, most = machine.calibration, forecasts[-1].run.ranks
    if calibration is None:
        return f"{machine.name} is not calibrated, so there is no range: these are a model's times."
    beyond = [f"{figure(most / calibration.ranks)} times the ranks"] * (most > calibration.ranks)
    if workload.cells and calibration.cells and workload.cells > calibration.cells:
        beyond.append(f"{figure(workload.cells / calibration.cells)} times the cells")
    sentences = [
        f"{machine.name} was calibrated on up to {calibration.ranks:,} ranks, to within {calibration.spread:.0%}.",
        f"This goes to {' and '.join(beyond)} that were measured."
        if beyond
        else "This is no larger than what was measured.",
    ]
    if calibration.ranks <= machine.node.ranks < most:
        sentences.append("The network between its nodes was not measured.")
    if most > 1 and not calibration.messages:
        sentences.append("The cost of its messages was not calibrated, so where they matter the range is too narrow.")
    used = workloads.kinds_of_work(each.run for each in forecasts)
    if unknown := [kind for kind in used if kind not in calibration.kinds]:
        sentences.append(f"The cost of {', '.join(unknown)} was not calibrated, and the range does not allow for that.")
    return " ".join(sentences)
