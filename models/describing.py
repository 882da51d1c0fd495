"""A machine file, figure by figure, with where each figure comes from."""

import os
import textwrap
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from scanwave.models.machine import machine_text, parse_machine

_WIDTH = 100


def describe_machine(name: str | os.PathLike[str]) -> str:
    """A preset or a machine file in words, with the figures that share an origin together."""
    text = machine_text(name)
    machine, written = parse_machine(text, name), tomllib.loads(text)
    by_origin = defaultdict(list)
    for table in ("network", "node", "collectives", "shared_memory", "calibration"):
        for key, value in _figures(written.get(table, {}), table):
            by_origin[_origin(key, machine.origins)].append(f"    {key} = {value}")
    paragraphs = [textwrap.fill(f"{machine.name}: {machine.description}".rstrip(": "), _WIDTH)]
    paragraphs += ["\n".join([textwrap.fill(origin, _WIDTH), *lines]) for origin, lines in by_origin.items()]
    return "\n\n".join(paragraphs) + "\n"


def _figures(table: dict[str, Any], path: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _figures(value, f"{path}.{key}")
        elif path == "collectives" and isinstance(value, list):
            for rule in value:
                yield f"{path}.{key}", ", ".join(f"{name} {each}" for name, each in rule.items())
        else:
            yield f"{path}.{key}", str(value).lower() if isinstance(value, bool) else str(value)


def _origin(key: str, origins: dict[str, str]) -> str:
    while key and key not in origins:
        key = key.rpartition(".")[0]
    return origins.get(key, "Origin not stated.")
