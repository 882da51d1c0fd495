"""Fitting chosen figures of a machine to timings that were made elsewhere."""

import logging
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from scanwave.experiments.calibration.least_squares import fit_factors
from scanwave.experiments.calibration.parameters import Parameter, parse_parameters
from scanwave.experiments.calibration.result import Calibration, Residual
from scanwave.experiments.calibration.timings import Timing, read_timings
from scanwave.experiments.prediction.ranges import time_range
from scanwave.experiments.prediction.workloads import kinds_of_work
from scanwave.harness import InputError, RunRecord
from scanwave.harness.ledger import Progress
from scanwave.models import Machine
from scanwave.models.machine import machine_text, parse_machine
from scanwave.models.specs import CalibrationSpec

_LEAST_SPREAD, _POOR_SPREAD = 0.02, 0.5
_OF_MESSAGES = ("network.", "shared_memory.acknowledgement")
_log = logging.getLogger("scanwave")


def fit_machine(
    tables: Sequence[Path],
    base: str | os.PathLike[str],
    wishes: Sequence[str],
    name: str,
    collectives: str,
    progress: Progress | None,
) -> Calibration:
    """Without wishes, the cost of each kind of work that the jobs do is fitted, and the latency and bandwidth.

    Those stay as they are if benchmarks have shown them.
    """
    base_text = machine_text(base)
    machine, start = parse_machine(base_text, base), tomlkit.parse(base_text)
    timings = [timing for table in tables for timing in read_timings(table, collectives)]
    fitted = [timing for timing in timings if not timing.judged]
    if not fitted:
        raise InputError(f"{tables[0]}: it has no timing to fit")
    if not wishes:
        network = ["network.latency"] * bool(machine.network.latency) + ["network.bandwidth"]
        network *= not (machine.calibration and machine.calibration.benchmark_spread)
        wishes = [*(f"node.cost.{kind}" for kind in kinds_of_work(_simulate(machine, fitted))), *network]
    parameters = parse_parameters(wishes, start, str(base))
    if not parameters:
        raise InputError("--fit names no figure")
    start.pop("name", None)
    evaluations = 0

    def scaled(factors: np.ndarray) -> Any:
        document = tomlkit.parse(tomlkit.dumps(start))
        for parameter, factor in zip(parameters, factors.tolist(), strict=True):
            parameter.scale(document, factor)
        return document

    def model(factors: np.ndarray) -> np.ndarray:
        nonlocal evaluations
        if progress:
            rounds, done = divmod(evaluations, len(parameters) + 1)
            progress(f"fitting, round {rounds + 1}", done / (len(parameters) + 1))
        evaluations += 1
        return _seconds(fitted, _simulate(parse_machine(tomlkit.dumps(scaled(factors)), name), fitted))

    solution = fit_factors(model, len(parameters), np.array([each.seconds for each in fitted]), _weights(fitted))
    if not solution.converged:
        _log.warning("the fit has not converged: fit fewer figures, or start nearer")
    document = scaled(solution.factors)
    runs = _simulate(parse_machine(tomlkit.dumps(document), name), timings)
    residuals = [
        Residual(timing.label, timing.ranks, timing.phase, timing.seconds, seconds, timing.judged)
        for timing, seconds in zip(timings, _seconds(timings, runs).tolist(), strict=True)
    ]
    learnt = {each: error for each, error in zip(parameters, solution.errors, strict=True) if np.isfinite(error)}
    if not learnt:
        raise InputError(f"{tables[0]}: these timings determine none of {', '.join(map(str, parameters))}")
    _note_origins(document, machine.calibration, list(learnt), tables, fitted, residuals)
    values = {str(each): f"{each.describe(document)}, to within {error:.0%}" for each, error in learnt.items()}
    text = tomlkit.dumps(document)
    machine = parse_machine(text, name)
    undetermined = [str(each) for each in parameters if each not in learnt]
    ranges: list[Any] = [time_range(machine, run, each.predicted) for run, each in zip(runs, residuals, strict=True)]
    _warn_of_misses(calibration := Calibration(machine, text, values, undetermined, residuals, ranges))
    return calibration


def _warn_of_misses(calibration: Calibration) -> None:
    if (learnt := calibration.machine.calibration) is None:
        _log.warning("there are no more timings than figures, so nothing shows how good the fit is: it has no range")
        return
    if learnt.spread > _POOR_SPREAD:
        _log.warning("the model does not describe these timings: are the right figures being fitted?")
    for each, (low, high) in zip(calibration.residuals, calibration.ranges, strict=True):
        if each.judged and not each.phase and not (low or 0) <= each.measured <= (high or 0):
            _log.warning("%s on %s ranks lies outside the range that predictions will give", each.label, each.ranks)


def _simulate(machine: Machine, timings: Sequence[Timing]) -> list[RunRecord]:
    simulate = cache(lambda workload, ranks: workload.simulate(machine, ranks))
    for timing in timings:
        try:
            forecast = simulate(timing.workload, timing.ranks)
        except InputError as error:
            raise InputError(f"{timing.place}: {error}") from None
        if forecast.run.host_timed:
            kind = forecast.run.host_timed[0]
            raise InputError(f"{timing.place}: there is no cost for {kind}: add one, as in --fit node.cost.{kind}=1ns")
        if forecast.doubt:
            raise InputError(f"{timing.place}: this job can't be fast-forwarded, as {forecast.doubt}")
    return [simulate(timing.workload, timing.ranks).run for timing in timings]


def _seconds(timings: Sequence[Timing], runs: Sequence[RunRecord]) -> np.ndarray:
    seconds = []
    for timing, run in zip(timings, runs, strict=True):
        phases = {name.lower(): time for name, time in run.phases.items()}
        if timing.phase and timing.phase.lower() not in phases:
            raise InputError(f"{timing.place}: there is no phase {timing.phase!r}, but only {', '.join(run.phases)}")
        seconds.append(phases[timing.phase.lower()] if timing.phase else run.seconds)
    return np.array(seconds)


def _weights(timings: Sequence[Timing]) -> np.ndarray:
    """A short phase is measured less exactly, and matters less: it counts by the root of its share of the run."""
    longest: dict[object, float] = {}
    for timing in timings:
        longest[timing.workload, timing.ranks] = max(timing.seconds, longest.get((timing.workload, timing.ranks), 0))
    return np.sqrt([each.seconds / longest[each.workload, each.ranks] if each.phase else 1 for each in timings])


def _note_origins(
    document: Any,
    earlier: CalibrationSpec | None,
    learnt: list[Parameter],
    tables: Sequence[Path],
    fitted: list[Timing],
    residuals: list[Residual],
) -> None:
    """The spread is the error that nine in ten of the fitted runs stay within."""
    keys = [key for parameter in learnt for key in parameter.keys]
    origins = document.setdefault("origins", tomlkit.table())
    for key in [*keys, "calibration"]:
        origins[key] = f"Fitted to {' and '.join(table.name for table in tables)}."
    document.pop("calibration", {})
    if len(fitted) <= len(learnt):
        return
    own = [each for each in residuals if not each.judged]
    errors = [abs(each.error) for each in own if not each.phase] or [abs(each.error) for each in own]
    cells = [timing.workload.cells for timing in fitted if timing.workload.cells]
    benchmarked = earlier if earlier and earlier.benchmark_spread else None
    document["calibration"] = {
        "spread": round(max(_LEAST_SPREAD, float(np.quantile(errors, 0.9))), 3),
        **({"benchmark_spread": benchmarked.benchmark_spread} if benchmarked else {}),
        "ranks": max(benchmarked.ranks if benchmarked else 1, *(timing.ranks for timing in fitted)),
        **({"cells": max(cells)} if cells else {}),
        "kinds": sorted({*(earlier.kinds if earlier else ()), *(key.split(".")[2] for key in keys if ".cost." in key)}),
        "messages": bool(earlier and earlier.messages) or any(key.startswith(_OF_MESSAGES) for key in keys),
    }
