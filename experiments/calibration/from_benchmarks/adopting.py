"""A machine file from the timings of benchmarks."""

import os
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import tomlkit

from scanwave.experiments.calibration.from_benchmarks.fitting import Fit, fit_benchmarks, residuals_of, spread_of
from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.calibration.writing import written
from scanwave.experiments.mpi_benchmarks.tables import Timings
from scanwave.experiments.prediction.ranges import ASSUMED
from scanwave.harness.ledger import Progress
from scanwave.models.machine import machine_text, parse_machine
from scanwave.models.specs import ClusterSpec

USUAL_BASE = "infiniband"

_OF_THE_NODE = ("ranks", "adapters", "memory_bandwidth", "reduction")
_OF_THE_TREE = ("network.topology", "network.ports", "network.hop", "network.taper")
_SHOWN = ("overhead", "gap", "capacity", "eager_limit", *_OF_THE_NODE)


def machine_from_benchmarks(
    timings: Timings, sources: Sequence[Path], base: str | os.PathLike[str] | None, name: str, progress: Progress | None
) -> Calibration:
    """The costs of work stay as in the base. So do its switches, if it describes a cluster and was not calibrated."""
    text = machine_text(source := base or USUAL_BASE)
    start, document = parse_machine(text, source), tomlkit.parse(text)
    tree = start.network if base and not start.calibration and isinstance(start.network, ClusterSpec) else None
    fit = fit_benchmarks(timings, progress, tree)
    nodes, ranks = (max(getattr(case, count) for case in fit.timings) for count in ("nodes", "ranks"))
    document.pop("name", None)
    document["description"] = f"Fitted to benchmarks on up to {nodes:,} nodes. Work costs as on {Path(source).name}."
    adopt(
        document, fit, f"Fitted to {' and '.join(path.name for path in sources)}.", Path(source).name if tree else None
    )
    residuals = residuals_of(parse_machine(tomlkit.dumps(document), name), fit.timings)
    earlier, spread = start.calibration.model_dump(exclude_none=True) if start.calibration else {}, spread_of(residuals)
    document["calibration"] = {
        "spread": spread,
        **earlier,
        "benchmark_spread": spread,
        "ranks": ranks,
        "messages": True,
    }
    machine = parse_machine(text := tomlkit.dumps(document), name)
    undetermined = [key for key in fit.guessed if key != "node.noise" or not machine.node.noise]
    return Calibration(machine, text, findings(fit), undetermined, residuals, by_series=True)


def adopt(document: Any, fit: Fit, origin: str, tree_source: str | None) -> None:
    """Write a fit into a machine file, in place of all that it said of messages."""
    tables = written(fit.tables)
    node = {key: value for key, value in document.pop("node", {}).items() if key not in _OF_THE_NODE}
    origins = {key: text for key, text in document.pop("origins", {}).items() if key.startswith(("node", "shared"))}
    origins |= dict.fromkeys(("network", "collectives", *(f"node.{key}" for key in tables["node"])), origin)
    origins["calibration"] = origin
    guessed = [key for key in fit.guessed if key.removeprefix("network.") in tables["network"]]
    origins |= dict.fromkeys(_OF_THE_TREE if tree_source else _OF_THE_TREE[:2], f"As on {tree_source}.")
    origins |= dict.fromkeys([*_OF_THE_TREE[:2] * (not tree_source), *guessed], ASSUMED)
    for key, value in (tables | {"node": tables["node"] | node, "origins": origins}).items():
        document.pop(key, None)
        document[key] = value


def findings(fit: Fit) -> dict[str, str]:
    """The figures that fit on a line, and each collective's algorithms in the order of their sizes."""
    tables = written(fit.tables)
    figures = {f"{name}.{key}": tables[name].get(key) for name in ("network", "node") for key in _SHOWN}
    found = {key: str(each) for key, each in figures.items() if isinstance(each, str | int) and key not in fit.guessed}
    for collective, rules in tables["collectives"].items():
        steps = []
        for algorithm, alike in groupby(rules, lambda rule: rule["algorithm"] + " in two levels" * ("levels" in rule)):
            *_, last = alike
            limit = last.get("bytes") or (last.get("total") and f"{last['total']} in all")
            steps.append(f"{algorithm} up to {limit}" if limit else algorithm)
        found[f"collectives.{collective}"] = "; then ".join(steps)
    return found
