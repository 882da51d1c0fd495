"""The whole procedure, from the timings of benchmarks to the tables of a machine file."""

import logging
from collections.abc import Iterable
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from scanwave.experiments.calibration.from_benchmarks.curves import without_outliers
from scanwave.experiments.calibration.from_benchmarks.links import Links
from scanwave.experiments.calibration.from_benchmarks.rules import fit_rules
from scanwave.experiments.calibration.result import Residual
from scanwave.experiments.mpi_benchmarks.programs import COLLECTIVES, Case
from scanwave.experiments.mpi_benchmarks.tables import Timings
from scanwave.experiments.mpi_benchmarks.timing import simulated
from scanwave.harness.ledger import Progress
from scanwave.models import Machine
from scanwave.models.library.stages import RECIPES
from scanwave.models.specs import ClusterSpec

# Nothing that a few nodes can show. Few large clusters are better than this, so to assume one switch would flatter.
_USUAL_TREE: dict[str, Any] = {"topology": "clos", "ports": 32, "taper": 2}
_HOP_SHARE = 0.25  # of a small message's time
_TAPERS = (1, 1.5, 2, 3, 4, 6, 8)

_MOST_PAIRS = 10**7  # of ranks, summed over one collective's cases: simulating them takes about a minute
_MOST_RANKS = 1024
_LARGE = 2**16  # bytes
_LEAST_SPREAD = 0.05
_log = logging.getLogger("scanwave")


class Fit(NamedTuple):
    tables: dict[str, Any]  # network, node and collectives, in seconds and bytes
    guessed: list[str]  # keys that the timings could not determine
    timings: Timings  # that were used


def fit_benchmarks(
    timings: Timings, progress: Progress | None, tree: ClusterSpec | None = None, overhead: float | None = None
) -> Fit:
    """The switches are as in `tree`, if that is known."""
    timings = _usable(timings)
    links = Links(timings, overhead)
    network, node, guessed, rules = links.network, links.node, links.guessed, dict[str, Any]()
    tables = {"network": network, "node": node, "collectives": rules}

    def machine(**changes: Any) -> Machine:
        return Machine.model_validate({"version": 1, "name": "fit", **tables, **changes})

    def of(benchmark: str) -> Timings:
        return _affordable({case: time for case, time in timings.items() if case.benchmark == benchmark})

    network |= _USUAL_TREE | {"hop": _HOP_SHARE * machine().network.message_seconds(8)}
    if tree:
        network |= tree.model_dump(include={"hop", *_USUAL_TREE})
    elif crossing := [case for case in of("alltoall") if case.nodes > network["ports"] // 2 and case.bytes >= _LARGE]:
        tapered = {taper: machine(network=network | {"taper": taper}) for taper in _TAPERS}
        network["taper"] = min(tapered, key=lambda taper: _miss(tapered[taper], max(crossing), timings))
    else:
        guessed.append("network.taper")
    guessed += ["network.hop"] * (not tree) + ["node.noise"]
    if large := {case: time for case, time in of("allreduce").items() if case.bytes >= _LARGE}:
        node["reduction"] = _reduction(machine(), machine(node=node | {"reduction": 1e-9}), large)
    guessed += ["node.reduction"] * (not large)
    for name in filter(of, COLLECTIVES):
        rules[name] = fit_rules(machine(), of(name), partial(progress or _silence, f"fitting {name}"))
    guessed += [f"collectives.{name}" for name in RECIPES if name not in rules]
    return Fit(
        tables, guessed, {case: time for name in {c.benchmark for c in timings} for case, time in of(name).items()}
    )


def residuals_of(machine: Machine, timings: Timings) -> list[Residual]:
    def residual(case: Case) -> Residual:
        label = f"{case.benchmark}, {case.nodes:,} x {case.ranks // case.nodes:,} ranks"
        return Residual(label, case.ranks, f"{case.bytes:,} B", timings[case], simulated(machine, case)[0], False)

    return list(map(residual, sorted(timings, key=lambda case: (case._replace(bytes=0), case))))


def spread_of(residuals: Iterable[Residual]) -> float:
    """The factor that nine in ten stay within, less one."""
    factors = [max(each.predicted / each.measured, each.measured / each.predicted) for each in residuals]
    return round(max(_LEAST_SPREAD, float(np.quantile(factors, 0.9)) - 1), 3)


def _usable(timings: Timings) -> Timings:
    timings, outliers = without_outliers({case: time for case, time in timings.items() if case.ranks > 1})
    if outliers:
        _log.warning("%s timings are far out of line, and are left out, such as the %s", len(outliers), outliers[0])
    counts = sorted({case.ranks for case in timings if case.benchmark in COLLECTIVES and case.nodes > 1})
    most = max(_MOST_RANKS, counts[0] if counts else 0)
    kept = {case: time for case, time in timings.items() if case.ranks <= most or case.benchmark not in COLLECTIVES}
    if len(kept) < len(timings):
        _log.warning("collectives on more than %s ranks would take too long to fit, and are left out", f"{most:,}")
    return kept


def _affordable(timings: Timings) -> Timings:
    """With many ranks, every second or third size has to do."""
    sizes, stride = sorted({case.bytes for case in timings}), 1 + sum(case.ranks**2 for case in timings) // _MOST_PAIRS
    return {case: time for case, time in timings.items() if case.bytes in sizes[::-stride]}


def _miss(machine: Machine, case: Case, timings: Timings) -> float:
    return abs(np.log(simulated(machine, case)[0] / timings[case]))


def _reduction(free: Machine, at_one_ns: Machine, timings: Timings) -> float:
    """What MPICH's algorithm leaves unexplained of a large allreduce, which is linear in this cost."""
    costs = []
    for case, time in timings.items():
        without, with_it = (simulated(machine, case)[0] for machine in (free, at_one_ns))
        costs.append(1e-9 * (time - without) / (with_it - without))
    return max(0.0, median(costs))


def _silence(phase: str, share: float) -> None:
    pass
