"""Measuring the machine that this runs on."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from math import inf, isqrt
from pathlib import Path
from typing import Any

import tomlkit

from scanwave.algorithms.sequences.generating import related_pair
from scanwave.experiments.calibration.kernel_costs import costs_from, load_kernels, time_kernels
from scanwave.experiments.calibration.message_costs import (
    PAGES,
    Network,
    hand_over,
    link_figures,
    time_network,
    typical,
)
from scanwave.experiments.calibration.result import Calibration, Residual
from scanwave.experiments.jobs.aligning import align
from scanwave.experiments.jobs.clustering import cluster, generate_ests
from scanwave.experiments.jobs.running import run, run_job
from scanwave.experiments.prediction import workloads
from scanwave.harness import InputError, RunRecord
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi import site
from scanwave.models import Machine
from scanwave.models.machine import machine_text, parse_machine
from scanwave.models.specs import ClusterSpec

ROUNDS, TRIAL_SECONDS = 9, 0.015
ESTS, CHECK_LETTERS = 10_000, 24_000

_LEAST_SPREAD = 0.05
_log = logging.getLogger("scanwave")


def measure_machine(
    ranks: int | None,
    base: str | os.PathLike[str],
    name: str,
    quick: bool,
    programs: list[Path],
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
    own = [_run_program(path, ranks, progress) for path in programs]  # first, so that one which fails wastes no minute
    document.pop("name", None)
    processors = " + ".join(idle.processors) or site.processor()  # a single rank runs in this process
    document["description"] = f"Measured on {ranks} rank{'s' * (ranks > 1)} of {processors}."
    document["node"], document["shared_memory"] = {}, {}
    origins = {key: text for key, text in document.get("origins", {}).items() if key.startswith("network")}
    measured = ["node", "calibration"]

    def machine() -> Machine:
        return parse_machine(tomlkit.dumps(document), name)

    def probe() -> Network:
        return run(time_network, ranks=ranks).returns[0]

    probes = [probe()]  # and again between the other trials, as a host's speed drifts
    times = run_job(
        Job(time_kernels, (ROUNDS, TRIAL_SECONDS, quick), warm_up=partial(load_kernels, quick)), ranks, None, progress
    ).returns
    costs, alone = costs_from(times)
    if not quick:
        probes.append(probe())
        costs |= _costs_of_whole_runs(ranks)
    costs |= _mean_costs(own, lambda kind: kind not in costs)
    network = typical([*probes, probe()])
    measured += _write_network(document, network, spec)
    if network.within and not network.between:
        guess = f"Estimated: a message's time within a node, and then its time on {Path(base).name}."
        origins |= dict.fromkeys(("network.latency", "network.bandwidth"), guess)
    document["node"]["alone"] = round(min(1, alone), 3)
    document["node"]["cost"] = {kind: _written(cost) for kind, cost in costs.items()}
    if ranks > 1:
        real, modelled = (run(hand_over, ranks=ranks, machine=model).returns[0] for model in (None, machine()))
        document["shared_memory"]["fault"] = _seconds(max(0, real - modelled) / PAGES)
        measured.append("shared_memory")

    length = CHECK_LETTERS * isqrt(ranks + 2) // (1 + quick)
    residuals = list(_check(machine(), ranks, length))
    spread = round(max(_LEAST_SPREAD, *(abs(each.error) for each in residuals)), 3)
    document["origins"] = {**origins, **dict.fromkeys(measured, "Measured by scanwave calibrate.")}
    document["calibration"] = {"spread": spread, "ranks": ranks, "cells": length**2, "kinds": list(costs)}
    document["calibration"]["messages"] = ranks > 1
    figures = {f"node.cost.{kind}.unit": _seconds(cost["unit"]) for kind, cost in costs.items()}
    return Calibration(machine(), tomlkit.dumps(document), figures, [], residuals)


def _all_ranks() -> int:
    started, cores = site.started_as()[1], len(site.usable_cores())
    if started == 1 and cores > 1 and not site.available():
        _log.warning("measuring one rank only: %s", site.NO_MPI)
        return 1
    return started if started > 1 else cores


def _write_network(document: Any, network: Network, spec: ClusterSpec) -> list[str]:
    """Returns the keys that were measured. The one overhead is that within a node, if there is a choice."""
    table, nearest = document["network"], network.within or network.between
    if nearest is None:
        _log.warning("one rank sends no messages, so the network's figures are not this machine's")
        return []
    document["node"]["ranks"], table["overhead"] = network.ranks_a_node, _seconds(nearest.overhead)
    keys, limit = ["network.overhead"], inf if spec.eager_limit is None else spec.eager_limit
    within: Any
    within, between = (
        times and link_figures(times, nearest.overhead, limit) for times in (network.within, network.between)
    )
    if within:
        table["within_node"] = _written(within)
        keys.append("network.within_node")
    if between:
        table.update(_written(between))
        keys += ["network.latency", "network.bandwidth"]
    else:
        rates = {size: size / (size / rate + spec.transfer_seconds(size)) for size, rate in within["bandwidth"].items()}
        table.update(_written({"latency": within["latency"] + spec.latency, "bandwidth": rates}))
    return keys


def _costs_of_whole_runs(ranks: int) -> dict[str, dict[str, Any]]:
    """Clustering's kernels, and composing pointers, depend on their data, so they are timed where they are used."""
    ests, _ = generate_ests(ESTS)
    pointing = align(*related_pair(ESTS, seed=0), scheme="prefix", traceback="parallel", special_columns=4, ranks=ranks)
    runs = cluster(ests, ranks=ranks).run, pointing.run
    return _mean_costs(runs, lambda kind: kind.startswith("est_") or kind == "pointers")


def _run_program(path: Path, ranks: int, progress: Progress | None) -> RunRecord:
    record = run(path, ranks=ranks, progress=progress, prints_to_stderr=True).run
    if not workloads.kinds_of_work([record]):
        raise InputError(f"{path}: it has no work to price: wrap its computing in comm.work(kind, units)")
    return record


def _mean_costs(runs: Sequence[RunRecord], wanted: Callable[[str], bool]) -> dict[str, dict[str, Any]]:
    costs = {}
    for kind in filter(wanted, workloads.kinds_of_work(runs)):
        work = [rank.work[kind] for each in runs for rank in each.per_rank if kind in rank.work]
        costs[kind] = {"unit": sum(done.seconds for done in work) / (sum(done.units for done in work) or 1)}
    return costs


def _check(machine: Machine, ranks: int, length: int) -> Iterator[Residual]:
    """Whole alignments, from which nothing is learnt but how far the model can be trusted."""
    target, query = related_pair(length, seed=1)
    for scheme in ("wavefront", "prefix", "optimal", "dsm"):
        real = align(target, query, scheme=scheme, ranks=ranks).run
        workload = workloads.alignment((len(target), len(query)), "diagonal", scheme=scheme)
        yield Residual(scheme, ranks, None, real.seconds, workload.simulate(machine, ranks).run.seconds, True)


def _written(figures: Mapping[str, Any]) -> dict[str, Any]:
    """In a machine file's units."""
    written: dict[str, Any] = {}
    for key, value in figures.items():
        if isinstance(value, dict):
            written[key] = tomlkit.inline_table()
            for size, each in sorted(value.items()):
                written[key][f"{size}B"] = f"{each / 1e6:.1f}MB/s" if key == "bandwidth" else round(float(each), 3)
        else:
            written[key] = _seconds(value)
    return written


def _seconds(seconds: float) -> str:
    return f"{seconds * 1e6:.4g}us" if seconds >= 1e-6 else f"{seconds * 1e9:.4g}ns"
