"""Asking what if some of a machine's figures were other, and why a job takes as long as it does."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any, TypeVar

from scanwave.harness import InputError, RunRecord
from scanwave.harness.host.text import brief
from scanwave.models import Machine
from scanwave.models.forecasting.forecast import Forecast
from scanwave.models.variations import COSTS, halved, varied

Vary = Mapping[str, Any] | Iterable[str] | str | None
Savings = dict[str, float | None]  # seconds, by cost. It is None for a cost that the machine or the job lacks

Result = TypeVar("Result", bound=Any)  # a prediction of any kind

_OF_MESSAGES = ("latency", "overhead", "bandwidth")
_MOST_MACHINES = 10_000
_NOTABLE = 0.02  # of the time. Skipped turns may put a smaller saving out by half


def with_variations(predict: Callable[[Machine, bool], Result], machine: Machine, vary: Vary) -> Result:
    """The prediction for the machine as it is, which holds the others. `predict` is told whether its one is varied."""
    machines = [(settings, varied(machine, settings)) for settings in combinations(vary)]
    plain = predict(machine, False)
    variations = [replace(predict(other, True), varied=settings) for settings, other in machines]
    caveats = [caveat for each in (plain, *variations) for caveat in each.caveats]
    caveats += left_as_it_is(machine, machines[0][0] if machines else {})
    times = {tuple(point.seconds for point in each.points) for each in (plain, *variations)}
    if len(times) == 1 and any(other != machine for _, other in machines):
        caveats.append(f"varying {' and '.join(machines[0][0])} makes no difference to this job")
    basis = plain.basis + " A range takes the varied figures to be exact." * bool(variations and machine.calibration)
    return replace(plain, variations=variations, basis=basis, caveats=list(dict.fromkeys(caveats)))


def left_as_it_is(machine: Machine, settings: Mapping[str, str]) -> list[str]:
    """A caveat, if a figure is varied without another that may then decide the time."""
    is_alone = "network.bandwidth" in settings and "network.capacity" not in settings
    if is_alone and getattr(machine.network, "capacity", None):
        return ["network.bandwidth is varied, but an adapter still carries network.capacity in all: vary that too"]
    return []


def combinations(vary: Vary) -> list[dict[str, str]]:
    """Each way to give every key one of its values. `vary` maps keys to values, or has lines of `KEY=VALUE,...`."""
    values: dict[str, list[str]] = {}
    for key, given in _entries(vary or ()):
        texts = [each.strip() for value in given for each in str(value).split(",")]
        if not (key and texts and all(texts)) or any("=" in text or not text.isprintable() for text in [key, *texts]):
            wish = brief(f"{key}={','.join(texts)}" if any(texts) else key)
            raise InputError(f"vary takes a key and its values, as in network.latency=1us,10us, and not {wish!r}")
        values[key] = list(dict.fromkeys([*values.get(key, ()), *texts]))
    if (count := prod(map(len, values.values()))) > _MOST_MACHINES:
        raise InputError(f"vary may make {_MOST_MACHINES:,} machines at most, not {count:,}")
    return [dict(zip(values, each, strict=True)) for each in product(*values.values()) if each]


def _entries(vary: Any, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    if isinstance(vary, Mapping):
        for key, value in vary.items():
            if isinstance(value, Mapping):  # as TOML reads a key with dots
                yield from _entries(value, f"{prefix}{key}.")
            else:
                yield f"{prefix}{key}".strip(), _listed(value)
        return
    for line in _listed(vary):
        if isinstance(line, Mapping):
            yield from _entries(line)
        else:
            key, _, values = str(line).partition("=")
            yield key.strip(), [values]


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def savings(machine: Machine, run: RunRecord, seconds: float, seconds_on: Callable[[Machine], float]) -> Savings:
    """What halving each cost in turn takes off a time, which goes as the run's does."""
    found: Savings = dict.fromkeys(COSTS)
    for cost in COSTS:
        cheaper = halved(machine, cost)
        if cheaper != machine and (cost != "shared_memory" or run.shared_memory):
            found[cost] = 0.0 if cost in _OF_MESSAGES and not run.messages else seconds - seconds_on(cheaper)
    return found


def doubts(cheaper: list[Forecast], others: list[Forecast]) -> Iterator[str]:
    """About forecasts with a cost halved, and on any other changed machine."""
    for each in cheaper:
        if each.doubt:
            yield f"the savings on {each.run.ranks:,} ranks are uncertain, as {each.doubt}"
    if any(each.run.host_timed and not each.reuses_host_times for each in cheaper + others):
        yield "its computing was timed afresh for each change of the machine, so small differences may be only noise"


def limits(saved: Mapping[str, float | None], seconds: float) -> str:
    """The costs that matter most, as a clause."""
    shares = sorted(
        ((each / seconds, name_of(cost)) for cost, each in saved.items() if each and each > 0), reverse=True
    )
    notable = [each for each in shares if each[0] >= _NOTABLE][:3]
    if not notable:
        return f"halving no one cost would save {_NOTABLE:.0%} of the time"
    (share, cost), *others = notable
    rest = "".join(f"; that of {cost}, {share:.0%}" for share, cost in others)
    return f"halving the cost of {cost} would save {share:.0%} of the time{rest}"


def name_of(cost: str) -> str:
    return cost.replace("_", " ")
