"""Making one run of a study, in this process."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from scanwave.algorithms.alignment import warm_up as alignment_kernels
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.clustering import warm_up as clustering_kernels
from scanwave.experiments.jobs.aligning import align
from scanwave.experiments.jobs.clustering import cluster
from scanwave.experiments.jobs.running import run
from scanwave.experiments.jobs.scripts import run_script
from scanwave.experiments.mpi_benchmarks.predicting import predict_case
from scanwave.experiments.mpi_benchmarks.timing import case_on, measured
from scanwave.experiments.prediction import workloads
from scanwave.experiments.prediction.formats import why_columns
from scanwave.experiments.prediction.ranges import time_range
from scanwave.experiments.prediction.what_if import doubts, left_as_it_is
from scanwave.experiments.prediction.workloads import Workload
from scanwave.experiments.studies.tasks import DOUBT, Task
from scanwave.harness import RunRecord
from scanwave.harness.ledger import Progress
from scanwave.harness.result import plain
from scanwave.models.forecasting.forecast import Forecast
from scanwave.models.machine import Machine
from scanwave.models.variations import settings_of
from scanwave.models.warm_up import warm_up

Outcome = dict[str, Any]  # "run", "results", "caveats" and "processors", or else "error"

_loaded: set[tuple[str, bool]] = set()  # each kind of network, with whether its replay is
_last_workload: dict[str, Workload] = {}  # its recordings serve the next run, if that differs only in its machine


def execute(task: Task, progress: Progress, starting: Callable[[], object]) -> Outcome:
    """`starting` is called once the inputs are read and the kernels compiled, which no time limit should count."""
    outcome = _make(task, progress, starting)
    if machine := task.model:
        outcome["caveats"] += left_as_it_is(machine, settings_of(task.given.get("vary", "")))
    return outcome


def _make(task: Task, progress: Progress, starting: Callable[[], object]) -> Outcome:
    machine = task.model
    load_simulator(task)
    if task.job == "benchmark":
        return _benchmark(task, machine, progress, starting)
    where: dict[str, Any] = {"ranks": task.ranks, "machine": machine, "progress": progress, **_collectives(task)}
    if task.job == "cluster":
        clustering_kernels.warm_up()
    if machine and task.predicted:
        return _predict(task, machine, progress, starting)
    if task.job == "align":
        (target, query), options = task.pair(), Options(**task.options)
        alignment_kernels.warm_up(options.scheme, options.problem(target, query))
        starting()
        alignment = align(target, query, **task.options, **where)
        return _outcome(alignment.run, {"score": alignment.score, "answer": str(alignment.score)})
    if task.job == "cluster":
        ests, truth = task.ests()
        starting()
        found = cluster(ests, truth=truth, **task.options, **where)
        results = {key: getattr(found, key) for key in ("pairs_generated", "pairs_aligned", "master_busy")}
        results |= {
            "ests_clustered": len(ests),
            "clusters": len(found.clusters),
            "CC": found.quality and found.quality.CC,
        }
        return _outcome(found.run, results | {"answer": hashlib.sha256(found.format().encode()).hexdigest()[:16]})
    starting()
    if task.job == "script":
        where = {"ranks": task.ranks, "machine": machine, "prints_to_stderr": True}
        return _outcome(run_script(task.files["script"], task.arguments, **where).run, {})
    result = run(task.files["program"], *_arguments(task), **where, prints_to_stderr=True)
    return {**_outcome(result.run, {}), "returns": plain(result.returns)}


def load_simulator(task: Task) -> None:
    """All of it that the task needs, if that has not been done."""
    if machine := task.model:
        replays = task.predicted and task.job not in ("cluster", "script") and task.given.get("scheme") != "dsm"
        if (need := (machine.network.model, replays)) not in _loaded:
            warm_up(machine, replays)
            _loaded.add(need)


def workload_of(task: Task) -> Workload:
    if task.job == "align":
        return workloads.alignment(
            task.size, task.files.get("path", task.given.get("path", "diagonal")), **task.options, **_collectives(task)
        )
    if task.job == "cluster":
        return workloads.clustering(task.ests()[0], **task.options, **_collectives(task))
    if task.job == "script":
        return workloads.script(task.files["script"], task.arguments)
    return workloads.program(task.files["program"], *_arguments(task), **_collectives(task))


def _predict(task: Task, machine: Machine, progress: Progress, starting: Callable[[], object]) -> Outcome:
    if (name := task.workload_name) not in _last_workload:
        _last_workload.clear()
        _last_workload[name] = workload_of(task)
    workload, every_event = _last_workload[name], task.given.get("every_event", task.job == "script")
    starting()
    forecast, saved, cheaper = workload.simulate(machine, task.ranks, every_event, progress), None, list[Forecast]()
    if task.given.get("why"):
        saved, cheaper = workload.explain(machine, forecast.run, every_event, progress)
    low, high = time_range(machine, forecast.run, forecast.run.seconds)
    results = {"low": low, "high": high, "engine": forecast.engine, **why_columns(saved)}
    unsettled = [f"it {DOUBT}, as {forecast.doubt}"] * bool(forecast.doubt)
    return _outcome(forecast.run, results, *unsettled, *doubts(cheaper, []))


def _benchmark(task: Task, machine: Machine | None, progress: Progress, starting: Callable[[], object]) -> Outcome:
    """Its `seconds` and `bytes` are the benchmark's, and not those of the run that repeats it."""
    name, size, results = task.given["name"], task.given["bytes"], dict[str, Any]()
    starting()
    if machine:
        case = case_on(machine, name, size, task.ranks)
        point, record = predict_case(machine, case, task.given.get("why", False), progress)
        seconds = point.seconds
        results = {"low": point.low, "high": point.high, "algorithm": point.algorithm, **why_columns(point.why)}
    else:
        seconds, record = measured(name, size, task.ranks, progress)
    summary = {"seconds": seconds, "bytes": size, "oversubscribed": record.oversubscribed}
    return _outcome(record, results) | {"run": summary}


def _collectives(task: Task) -> dict[str, Any]:
    return {"collectives": task.given.get("collectives", "portable")}


def _arguments(task: Task) -> list[Any]:
    return [task.given["argument"]] if "argument" in task.given else []


def _outcome(record: RunRecord, results: dict[str, Any], *caveats: str) -> Outcome:
    """In place of every rank's account, the mean rank's."""
    phases = [phase for rank in record.per_rank for phase in rank.phases.values()]
    summary = {key: value for key, value in record.to_dict().items() if key != "per_rank"}
    if record.counted:
        for use in ("computing", "communicating"):
            summary[use] = sum(getattr(phase, use) for phase in phases) / record.ranks
        summary["waiting"] = max(0, record.seconds - summary["computing"] - summary["communicating"])
    if record.shared_memory:
        summary |= {key: asdict(record.shared_memory)[key] / record.ranks for key in ("lock_and_cv", "barrier")}
    outcome = {"status": "ok", "run": summary, "results": results, "caveats": [*record.caveats, *caveats]}
    return outcome | {"processors": record.processors}
