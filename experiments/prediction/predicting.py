"""The public functions. `ranks` is a count or several, and `machine` a preset's name, a file or a `Machine`.

`why` gives each point the time that halving each cost saves. `vary`, such as `{"network.latency": ["1us", "10us"]}`,
adds a prediction for each value to the result's `variations`.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from scanwave.experiments.jobs.clustering import Records
from scanwave.experiments.jobs.running import as_machine, check_ranks
from scanwave.experiments.jobs.sizing import check_simulation
from scanwave.experiments.prediction import workloads
from scanwave.experiments.prediction.ranges import basis, time_range
from scanwave.experiments.prediction.result import Point, Prediction
from scanwave.experiments.prediction.what_if import Savings, Vary, doubts, with_variations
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
    why: bool = False,
    vary: Vary = None,
    **options: Any,
) -> Prediction:
    """Predict an alignment from its size alone: the target's length by the query's. The options are `align`'s.

    `path` is where the best alignment runs: "diagonal", "edge", or the JSON file of one.
    """
    return predict(workloads.alignment(size, path, **options), machine, ranks, every_event, progress, seed, why, vary)


def predict_cluster(
    ests: Records,
    *,
    machine: Model,
    ranks: Counts = RANKS,
    progress: Progress | None = None,
    seed: int | None = None,
    why: bool = False,
    vary: Vary = None,
    **options: Any,
) -> Prediction:
    """Predict a clustering, by simulating all of it. The options are `cluster`'s."""
    return predict(workloads.clustering(ests, **options), machine, ranks, True, progress, seed, why, vary)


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
    why: bool = False,
    vary: Vary = None,
) -> Prediction:
    """Predict a program, as `run` takes it. It is run several times, with turns of its `comm.steps` loops left out."""
    workload = workloads.program(program, *args, arguments=arguments or (), collectives=collectives)
    return predict(workload, machine, ranks, every_event, progress, seed, why, vary)


def predict_script(
    script: str | os.PathLike[str],
    arguments: Sequence[object] = (),
    *,
    machine: Model,
    ranks: Counts = RANKS,
    progress: Progress | None = None,
    seed: int | None = None,
    why: bool = False,
    vary: Vary = None,
) -> Prediction:
    """Predict an mpi4py script, as `run_script` takes it. All of it is run, once for each number of ranks."""
    return predict(workloads.script(script, arguments or ()), machine, ranks, True, progress, seed, why, vary)


def predict(
    workload: Workload,
    model: Model,
    ranks: Counts,
    every_event: bool,
    progress: Progress | None,
    seed: int | None,
    why: bool,
    vary: Vary,
) -> Prediction:
    machine, counts = checked_inputs(model, ranks, seed)
    return with_variations(partial(_predict_on, workload, counts, every_event, progress, why), machine, vary)


def _predict_on(
    workload: Workload,
    counts: list[int],
    every_event: bool,
    progress: Progress | None,
    why: bool,
    machine: Machine,
    is_varied: bool,
) -> Prediction:
    saved, caveats = {}, []

    def simulate(job: Workload, count: int, why: bool = False) -> Forecast:
        told = progress and partial(tell, progress, count)
        forecast, cheaper = job.simulate(machine, count, every_event, told), list[Forecast]()
        if why:
            saved[count], cheaper = job.explain(machine, forecast.run, every_event, told)
        caveats.extend(forecast.run.caveats)
        if forecast.doubt:
            caveats.append(f"the time on {count:,} ranks may be wrong, as {forecast.doubt}. Use --every-event")
        caveats.extend(doubts(cheaper, [forecast] * is_varied))
        return forecast

    forecasts = {count: simulate(workload, count, why) for count in sorted(counts, reverse=workload.most_ranks_first)}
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

    one_rank_seconds = alone.run.seconds if alone else None
    points = [_point(forecasts[count], baseline, one_rank_seconds, machine, saved.get(count)) for count in counts]
    learnt = basis(machine, [each.run for each in forecasts.values()], workload.cells)
    caveats = list(dict.fromkeys(caveats))
    return Prediction(
        workload.title, machine.name, name, baseline.run.seconds, points, learnt, caveats, one_rank_seconds
    )


def checked_inputs(model: Model, ranks: Counts, seed: int | None) -> tuple[Machine, list[int]]:
    machine, counts = as_machine(model), sorted(set(ranks) if isinstance(ranks, Iterable) else {ranks})
    if not counts:
        raise InputError("give at least one number of ranks")
    for count in counts:
        check_ranks(count)
        check_simulation(count)
    return machine if seed is None else machine.seeded(seed), counts


def tell(progress: Progress, ranks: int, phase: str, share: float) -> None:
    progress(f"{ranks:,} ranks, {phase}", share)


def _point(
    forecast: Forecast, baseline: Forecast, one_rank_seconds: float | None, machine: Machine, why: Savings | None
) -> Point:
    run, calibration = forecast.run, machine.calibration
    speedup, self_speedup = (
        seconds / run.seconds if seconds and run.seconds else None
        for seconds in (baseline.run.seconds, one_rank_seconds)
    )
    low, high = time_range(machine, run, run.seconds)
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
        why=why,
    )
