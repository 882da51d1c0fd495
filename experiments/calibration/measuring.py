"""Measuring the machine that this runs on."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import isqrt
from pathlib import Path
from typing import Any

import tomlkit

from scanwave.algorithms.sequences.generating import related_pair
from scanwave.experiments.calibration.from_benchmarks.adopting import adopt, findings
from scanwave.experiments.calibration.from_benchmarks.fitting import fit_benchmarks, residuals_of, spread_of
from scanwave.experiments.calibration.kernel_costs import costs_from, load_kernels, time_kernels
from scanwave.experiments.calibration.message_costs import PAGES, Probe, hand_over, probe, typical
from scanwave.experiments.calibration.result import Calibration, Residual
from scanwave.experiments.calibration.writing import written
from scanwave.experiments.jobs.aligning import align
from scanwave.experiments.jobs.clustering import cluster, generate_ests
from scanwave.experiments.jobs.running import run, run_job
from scanwave.experiments.mpi_benchmarks.tables import Timings
from scanwave.experiments.prediction import workloads
from scanwave.harness import InputError, RunRecord
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi import site
from scanwave.models import Machine
from scanwave.models.machine import machine_text, parse_machine
from scanwave.models.specs import ClusterSpec, time_at

ROUNDS, TRIAL_SECONDS = 9, 0.015
ESTS, CHECK_LETTERS = 10_000, 24_000

_LEAST_SPREAD = 0.05
_MEASURED = "Measured by scanwave calibrate."
_log = logging.getLogger("scanwave")


def measure_machine(
    ranks: int | None,
    base: str | os.PathLike[str],
    name: str,
    quick: bool,
    programs: list[Path],
    collectives: str,
    progress: Progress | None,
) -> Calibration:
    """What these ranks can't measure, such as the network beyond their host, stays as it is in the base."""
    base_text = machine_text(base)
    spec = parse_machine(base_text, base).network
    document: Any = tomlkit.parse(base_text)
    if not isinstance(spec, ClusterSpec):
        raise InputError(f'{base}: a machine that is to be measured needs model = "cluster"')
    ranks = _all_ranks() if ranks is None else ranks
    idle = run(lambda comm: None, ranks=ranks).run
    if idle.oversubscribed:
        raise InputError(f"{ranks} ranks are more than there are cores, and their times would mislead: use fewer")
    own = [
        _run_program(path, ranks, collectives, progress) for path in programs
    ]  # first, so that one which fails wastes no minute
    document.pop("name", None)
    processors = " + ".join(idle.processors) or site.processor()  # a single rank runs in this process
    document["description"] = f"Measured on {ranks} rank{'s' * (ranks > 1)} of {processors}."
    document["node"] = {}
    document.pop("shared_memory", None)
    document["origins"] = {key: text for key, text in document.get("origins", {}).items() if not key.startswith("node")}

    def machine() -> Machine:
        return parse_machine(tomlkit.dumps(document), name)

    def probe_now() -> Probe:
        return run(probe, ranks=ranks, collectives="library").returns[0]

    probes = [probe_now()]  # and again between the other trials, as a host's speed drifts
    times = run_job(
        Job(time_kernels, (ROUNDS, TRIAL_SECONDS, quick), warm_up=partial(load_kernels, quick)), ranks, None, progress
    ).returns
    costs, alone = costs_from(times)
    if not quick:
        probes.append(probe_now())
        costs |= _costs_of_whole_runs(ranks)
    costs |= _mean_costs(own, lambda kind: kind not in costs)
    probed = typical([*probes, probe_now()])
    figures, learnt = {f"node.cost.{kind}.unit": written(cost["unit"]) for kind, cost in costs.items()}, {}
    if probed.timings:
        fit = fit_benchmarks(_with_a_second_node(probed.timings, spec), progress, spec, probed.overhead)
        adopt(document, fit, _MEASURED, Path(base).name)
        figures |= findings(fit)
        learnt = {"benchmark_spread": spread_of(residuals_of(machine(), probed.timings)), "messages": True}
        if all(case.nodes == 1 for case in probed.timings):
            guess = f"Estimated: a message's time within a node, and then its time on {Path(base).name}."
            document["origins"].update({"network": guess, "network.within_node": _MEASURED})
    else:
        _log.warning("one rank sends no messages, so the network's figures are not this machine's")
    document["node"].update(written({"alone": min(1, alone), **_apart_from_noise(costs, probed)}))
    document["origins"].update(dict.fromkeys(("node", "calibration", *["shared_memory"] * (ranks > 1)), _MEASURED))
    if ranks > 1:
        real, modelled = (run(hand_over, ranks=ranks, machine=model).returns[0] for model in (None, machine()))
        document["shared_memory"] = written({"fault": max(0.0, real - modelled) / PAGES})

    length = CHECK_LETTERS * isqrt(ranks + 2) // (1 + quick)
    residuals = list(_check(machine(), ranks, length, collectives))
    spread = round(max(_LEAST_SPREAD, *(abs(each.error) for each in residuals)), 3)
    document["calibration"] = {"spread": spread, "ranks": ranks, "cells": length**2, "kinds": list(costs), **learnt}
    return Calibration(machine(), tomlkit.dumps(document), figures, [], residuals)


def _all_ranks() -> int:
    started, cores = site.started_as()[1], len(site.usable_cores())
    if started == 1 and cores > 1 and not site.available():
        _log.warning("measuring one rank only: %s", site.NO_MPI)
        return 1
    return started if started > 1 else cores


def _with_a_second_node(timings: Timings, base: ClusterSpec) -> Timings:
    """If there was none, a message to it is taken to go through this node's runtime, and then the base's network."""
    if any(case.nodes > 1 for case in timings):
        return timings
    beyond = {case: time_at(base.latency, case.bytes) + base.transfer_seconds(case.bytes) for case in timings}
    pair = [case for case in timings if case.benchmark == "pingpong"]
    return timings | {case._replace(nodes=2): timings[case] + beyond[case] for case in pair}


def _apart_from_noise(costs: dict[str, dict[str, Any]], probed: Probe) -> dict[str, Any]:
    """The node's noise, and its costs without that, since the model adds it again."""
    if probed.is_busy:
        _log.warning("other work is taking this host's time: calibrate again once it is idle")
    if not (share := probed.detoured):
        return {"cost": costs}
    quiet = {
        kind: {key: value * (1 - share) if isinstance(value, float) else value for key, value in cost.items()}
        for kind, cost in costs.items()
    }
    return {
        "noise": {"every": probed.detour * (1 - share) / share, "lasts": probed.detour},
        "cost": quiet,
    }


def _costs_of_whole_runs(ranks: int) -> dict[str, dict[str, Any]]:
    """Clustering's kernels, and composing pointers, depend on their data, so they are timed where they are used."""
    ests, _ = generate_ests(ESTS)
    pointing = align(*related_pair(ESTS, seed=0), scheme="prefix", traceback="parallel", special_columns=4, ranks=ranks)
    runs = cluster(ests, ranks=ranks).run, pointing.run
    return _mean_costs(runs, lambda kind: kind.startswith("est_") or kind == "pointers")


def _run_program(path: Path, ranks: int, collectives: str, progress: Progress | None) -> RunRecord:
    record = run(path, ranks=ranks, progress=progress, prints_to_stderr=True, collectives=collectives).run
    if not workloads.kinds_of_work([record]):
        raise InputError(f"{path}: it has no work to price: wrap its computing in comm.work(kind, units)")
    return record


def _mean_costs(runs: Sequence[RunRecord], wanted: Callable[[str], bool]) -> dict[str, dict[str, Any]]:
    costs = {}
    for kind in filter(wanted, workloads.kinds_of_work(runs)):
        work = [rank.work[kind] for each in runs for rank in each.per_rank if kind in rank.work]
        costs[kind] = {"unit": sum(done.seconds for done in work) / (sum(done.units for done in work) or 1)}
    return costs


def _check(machine: Machine, ranks: int, length: int, collectives: str) -> Iterator[Residual]:
    """Whole alignments, from which nothing is learnt but how far the model can be trusted."""
    target, query = related_pair(length, seed=1)
    for scheme in ("wavefront", "prefix", "optimal", "dsm"):
        real = align(target, query, scheme=scheme, ranks=ranks, collectives=collectives).run
        workload = workloads.alignment((len(target), len(query)), "diagonal", collectives, scheme=scheme)
        yield Residual(scheme, ranks, None, real.seconds, workload.simulate(machine, ranks).run.seconds, True)
