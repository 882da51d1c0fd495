"""One system's fit, and its predictions beside the published times and beside two baselines."""

from collections.abc import Iterator
from math import log, log2
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
from scipy.optimize import nnls

from scanwave.experiments.calibration.from_benchmarks.adopting import machine_from_benchmarks
from scanwave.experiments.clusters.systems import SYSTEMS
from scanwave.experiments.mpi_benchmarks.predicting import SIZES, algorithm_of
from scanwave.experiments.mpi_benchmarks.programs import Case
from scanwave.experiments.mpi_benchmarks.tables import Timings, read_benchmarks
from scanwave.experiments.mpi_benchmarks.timing import simulated
from scanwave.experiments.outputs import write_whole
from scanwave.harness.ledger import Progress
from scanwave.harness.records import FORMAT_VERSION

MOST_FITTED, LEAST_JUDGED, MOST_RANKS = 4, 16, 4096  # nodes, nodes and ranks
BENCHMARKS = ("sendrecv", "allreduce", "allgather", "alltoall")


def judge(name: str, folder: Path, presets: Path, progress: Progress | None) -> Iterator[dict[str, Any]]:
    """A row for each published time at the four sizes. Those between the fitted and the judged are only shown."""
    source, began = folder / f"{name}.csv", process_time()
    published = read_benchmarks([source])
    fitted = {case: time for case, time in published.items() if case.nodes <= MOST_FITTED}
    calibration = machine_from_benchmarks(fitted, [source], None, name, progress)
    machine, fit_seconds = calibration.machine, process_time() - began
    if SYSTEMS[name].is_preset:
        write_whole(presets / f"{name}.toml", _as_preset(name, calibration.toml).encode())
    assert machine.calibration
    for case, seconds in published.items():
        if case.benchmark in BENCHMARKS and case.bytes in SIZES and case.ranks <= MOST_RANKS:
            began = process_time()
            yield {
                "version": FORMAT_VERSION,
                "system": name,
                **case._asdict(),
                "use": "fit" if case in fitted else "judge" if case.nodes >= LEAST_JUDGED else "shown",
                "published": seconds,
                "predicted": simulated(machine, case)[0],
                "textbook": textbook(fitted, case),
                "power_law": power_law(fitted, case),
                "algorithm": algorithm_of(machine, case),
                "spread": machine.calibration.benchmark_spread,
                "doublings": max(0, log2(case.ranks / machine.calibration.ranks)),
                "cpu_seconds": process_time() - began,
                "fit_cpu_seconds": fit_seconds,
            }


def textbook(fitted: Timings, case: Case) -> float:
    """A constant, a + b log(nodes) or a + b ranks, through 2 and 4 nodes. With 4 nodes alone, a is 0."""

    def terms(each: Case) -> list[float]:
        growing = log(each.nodes) if case.benchmark == "allreduce" else each.ranks
        return [1] if case.benchmark == "sendrecv" else [1, growing] if len(known) > 1 else [growing]

    known = _known(fitted, case)
    figures, _ = nnls(np.array([terms(each) for each in known], float), np.array(list(known.values())))
    return float(figures @ terms(case))


def power_law(fitted: Timings, case: Case) -> float:
    """Through 2 and 4 nodes, where both were run. A ring keeps the time that it has on 4."""
    (first, early), *later = _known(fitted, case).items()
    if not later:
        return textbook(fitted, case)
    last, late = later[-1]
    exponent = 0 if case.benchmark == "sendrecv" else log(late / early) / log(last.nodes / first.nodes)
    return late * (case.nodes / last.nodes) ** exponent


def factors(rows: pd.DataFrame, column: str = "predicted") -> tuple[float, float]:
    """Between these times and the published: the median, and that which nine in ten stay within."""
    errors = np.abs(np.log(rows[column] / rows.published))
    return float(np.exp(errors.median())), float(np.exp(errors.quantile(0.9)))


def _known(fitted: Timings, case: Case) -> Timings:
    return {each: time for each, time in fitted.items() if each[:2] == case[:2] and each.nodes > 1}


def _as_preset(name: str, text: str) -> str:
    document: Any = tomlkit.parse(text)
    document["description"] = SYSTEMS[name].description
    credit = f"Fitted on up to {MOST_FITTED} nodes to {SYSTEMS[name].source}."
    document["origins"].update({key: credit for key, text in document["origins"].items() if text.startswith("Fitted")})
    return tomlkit.dumps(document)
