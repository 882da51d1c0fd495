"""Our predictions of the papers' times, beside the baselines and beside the same machines with free messages."""

from collections.abc import Iterator, Mapping
from math import log2
from typing import Any

import pandas as pd

from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.papers.baselines import BASELINES, NEAREST_SIZES, by_size
from scanwave.experiments.papers.fits import FITS, TABLES, Fit
from scanwave.harness.records import FORMAT_VERSION
from scanwave.models import Machine
from scanwave.models.specs import ClusterSpec

_FREE = {"latency": 0, "bandwidth": 1e20}


def compare(calibrations: Mapping[str, Calibration]) -> pd.DataFrame:
    """A row for each published time. Only totals have baselines."""
    table = with_baselines(pd.DataFrame(row for fit in FITS for row in _rows(fit, calibrations[fit.preset])))
    errors = {f"{name}_error": table[name] / table.published - 1 for name in ("free_network", *BASELINES, "by_size")}
    return table.assign(error=table.predicted / table.published - 1, **errors)


def _rows(fit: Fit, calibration: Calibration) -> Iterator[dict[str, Any]]:
    free, learnt = with_free_messages(calibration.machine), calibration.machine.calibration
    assert learnt
    for timing, residual, (low, high) in zip(fit.timings(), calibration.residuals, calibration.ranges, strict=True):
        judged_total = timing.judged and not timing.phase
        yield {
            "version": FORMAT_VERSION,
            "series": timing.label,
            "ranks": timing.ranks,
            "phase": timing.phase or "total",
            "use": "judge" if timing.judged else "fit",
            "published": timing.seconds,
            "predicted": residual.predicted,
            "low": low,
            "high": high,
            "machine": fit.preset,
            "spread": learnt.spread,
            "doublings": max(0, log2(timing.ranks / learnt.ranks)),
            "cells": timing.workload.cells,
            "free_network": timing.workload.simulate(free, timing.ranks).run.seconds if judged_total else None,
        }


def with_free_messages(machine: Machine) -> Machine:
    """They take no time, and no processor. Nothing else is fitted again."""
    network = ClusterSpec.model_validate({"model": "cluster", **_FREE, "within_node": _FREE})
    shared_memory = machine.shared_memory.model_copy(update={"acknowledgement": 0})
    return machine.model_copy(update={"network": network, "shared_memory": shared_memory})


def with_baselines(table: pd.DataFrame) -> pd.DataFrame:
    """Each is fitted to a series' own totals. A series that has no fitted point is scaled from other sizes."""
    totals, table = table[table.phase == "total"].sort_values("ranks"), table.copy()
    for name, series in totals.groupby("series"):
        fitted = series[series.use == "fit"]
        for column, baseline in BASELINES.items() if len(fitted) else ():
            known = fitted.ranks.values, fitted.published.values
            table.loc[series.index, column] = baseline.predict(*known, series.ranks.values)
        for run in series.itertuples() if fitted.empty else ():
            others = totals[totals.series.isin(NEAREST_SIZES[name]) & (totals.ranks == run.ranks)]
            table.loc[run.Index, "by_size"] = by_size(others.cells.values, others.published.values, run.cells)
    return table


def best_baselines(table: pd.DataFrame) -> tuple[str, str]:
    """At the held-out points: that with the least median error, and that with the least worst one."""
    errors = table[table.use == "judge"][[f"{name}_error" for name in BASELINES]].abs().set_axis(BASELINES, axis=1)
    return errors.median().idxmin(), errors.max().idxmin()


def blind_test(table: pd.DataFrame) -> pd.DataFrame:
    """The predictions that release 0.2 published, against the times that were published by the authors."""
    keys = ["series", "ranks", "phase"]
    blind = pd.read_csv(TABLES / "blind.csv", comment="#").merge(table[[*keys, "published", "by_size_error"]], on=keys)
    return blind.assign(error=blind.predicted / blind.published - 1)
