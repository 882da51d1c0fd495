"""A machine with some of its figures changed: to given values, or so that one of its costs is halved."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from scanwave.harness import InputError
from scanwave.harness.host.text import brief
from scanwave.models import units
from scanwave.models.machine import Machine, checked

_FIGURES = ("network", "node", "shared_memory", "collectives")  # the tables that decide a time

# The keys that each cost has, where * is any key or item, and the factor on them that halves it.
_HALVINGS: dict[str, tuple[float, list[str]]] = {
    "computing": (
        0.5,
        [*(f"node.cost.*.{key}" for key in ("unit", "uncached", "call", "edge")), "node.reduction", "node.host_factor"],
    ),
    "latency": (0.5, ["network.latency", "network.hop", "network.within_node.latency"]),
    "overhead": (
        0.5,
        ["network.overhead", "network.gap", "network.within_node.overhead", "node.poll", "collectives.*.*.packing"],
    ),
    "bandwidth": (2, ["network.bandwidth", "network.capacity", "network.within_node.bandwidth"]),
    "memory": (2, ["node.memory_bandwidth"]),
    "noise": (0.5, ["node.noise.lasts"]),
    "shared_memory": (0.5, [f"shared_memory.{key}" for key in ("fault", "twin", "diff", "acknowledgement")]),
}
COSTS = tuple(_HALVINGS)


def varied(machine: Machine, settings: Mapping[str, str]) -> Machine:
    """As if its file gave these keys these values."""
    file = machine.model_dump(exclude_none=True)
    for key, value in settings.items():
        *path, last = key.split(".")
        table = file
        for name in path:
            table = table.setdefault(name, {}) if isinstance(table, dict) else table
        if not (path and path[0] in _FIGURES and isinstance(table, dict)):
            raise InputError(f"vary: {brief(key)} is not a figure of a machine file, such as network.latency")
        if path == ["node", "cost"] and last not in table:
            raise InputError(f"vary: {machine.name} has no {brief(key)}, but only {', '.join(table) or 'no costs'}")
        table[last] = value
    return checked(Machine, file, f"{machine.name}, with {brief(describe(settings), 200)}")


def halved(machine: Machine, cost: str) -> Machine:
    """It is equal to the machine, if that has no such cost."""
    file, (factor, keys) = machine.model_dump(exclude_none=True), _HALVINGS[cost]
    for key in keys:
        for table, name in _found(file, key.split(".")):
            old = table[name]
            table[name] = {size: each * factor for size, each in old.items()} if isinstance(old, dict) else old * factor
    if cost == "memory":
        for work in file["node"]["cost"].values():
            work |= {"uncached": (work["unit"] + work["uncached"]) / 2} if "uncached" in work else {}
            work["slowdown"] = {size: min(each, (1 + each) / 2) for size, each in work["slowdown"].items()}
    if cost == "shared_memory":
        file["shared_memory"]["slowdown"] = (1 + file["shared_memory"]["slowdown"]) / 2
    return Machine.model_validate(file)


def describe(settings: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in settings.items())


def settings_of(description: str) -> dict[str, str]:
    """The reverse of `describe`."""
    return dict(each.partition("=")[::2] for each in description.split(", ") if each)


def amount(value: str) -> float:
    """For putting one key's values in order. A word counts as nothing."""
    for read in (units.seconds, units.bytes_per_second, units.byte_count):
        with suppress(ValueError):
            return read(value)
    return 0


def _found(table: Any, path: list[str]) -> Iterator[tuple[Any, Any]]:
    names = [path[0]] * (path[0] in table) if path[0] != "*" else range(len(table)) if type(table) is list else table
    for name in names:
        yield from _found(table[name], path[1:]) if path[1:] else [(table, name)]
