"""The figures of a machine file that a fit may change, edited in place so that the file keeps its layout and units."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import tomlkit

from scanwave.harness import InputError

_TIMES_OF_A_COST = ("unit", "uncached", "call", "edge")
_BY_SIZE = ("bandwidth", "latency", "overhead")
_FITTABLE = re.compile(
    r"network\.(within_node\.)?(latency|bandwidth)|network\.(hop|overhead|gap)|node\.(cache|poll|alone|reduction|noise\.lasts)"
    r"|node\.cost\.[^.]+(\.(unit|uncached|call|edge|footprint))?|shared_memory\.(fault|twin|diff|acknowledgement|slowdown)"
)
_NUMBER = re.compile(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)(.*)")


class Parameter(NamedTuple):
    """One factor on one or more keys. Above 1 it makes the machine slower, so it divides a bandwidth or a cache."""

    keys: tuple[str, ...]

    def __str__(self) -> str:
        return "+".join(self.keys)

    def scale(self, document: Any, factor: float) -> None:
        for key in self.keys:
            for table, name in _figures(document, key):
                amount, unit = _split(table[name])
                amount = float(f"{amount / factor if key.endswith(('bandwidth', 'cache')) else amount * factor:.5g}")
                table[name] = f"{amount:.15g}{unit}" if unit else amount

    def describe(self, document: Any) -> str:
        return ", ".join(str(table[name]) for key in self.keys for table, name in _figures(document, key))


def parse_parameters(wishes: Sequence[str], document: Any, source: str) -> list[Parameter]:
    """A wish is a key, or several joined by +. KEY=VALUE first writes a starting value into the document."""
    parameters, taken = [], set[str]()
    for wish in filter(str.strip, ",".join(wishes).split(",")):
        keys = []
        for key, _, start in (part.strip().partition("=") for part in re.split(r"\+(?=\s*[a-z])", wish)):
            if not _FITTABLE.fullmatch(key):
                raise InputError(
                    f"--fit {key}: not a figure that can be fitted, such as node.cost.row or network.latency"
                )
            if start:
                _write_start(document, key, start)
            figures = list(_figures(document, key))
            if not any(_split(table[name])[0] for table, name in figures):
                raise InputError(f"--fit {key}: {source} has no value above zero to start from: write {key}=VALUE")
            if any(f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.") for other in taken):
                raise InputError(f"--fit {key}: it is fitted twice")
            taken.add(key)
            keys.append(key)
        parameters.append(Parameter(tuple(keys)))
    return parameters


def _write_start(document: Any, key: str, start: str) -> None:
    *path, last = key.split(".")
    table = document
    for name in path:
        if not isinstance(table.get(name), Mapping):
            cost = tomlkit.inline_table()
            cost["unit"] = table.get(name, 0)
            table[name] = cost if path[:2] == ["node", "cost"] and table is not document and name != "cost" else {}
        table = table[name]
    amount, unit = _split(start)
    table[last] = start if unit else amount


def _figures(document: Any, key: str) -> Iterator[tuple[Any, str]]:
    """The table and the name of each figure that a key stands for."""
    *path, last = key.split(".")
    table = document
    for name in path:
        if name in table and not isinstance(table[name], Mapping) and last == "unit":  # a cost in its short form
            last = name
            break
        table = table[name] if isinstance(table.get(name), Mapping) else {}
    if isinstance(table.get(last), Mapping):
        yield from ((table[last], name) for name in table[last] if last in _BY_SIZE or name in _TIMES_OF_A_COST)
    elif last in table:
        yield table, last


def _split(value: object) -> tuple[float, str]:
    found = _NUMBER.fullmatch(str(float(value) if isinstance(value, int | float) else value))
    try:
        return float(found[1]), found[2]  # type: ignore[index]
    except (TypeError, ValueError):
        raise InputError(f"--fit: expected a value such as 10us, not {value!r}") from None
