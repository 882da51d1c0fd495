"""Quantities as machine files write them, and the simulator's own unit of time."""

import re
from typing import Annotated

from pydantic import BeforeValidator

from scanwave.models.spelling import NUMBER

# Simulated time is a float that holds whole femtoseconds. So ties are exact for the first nine seconds, and no run is
# too long for compiled code to hold.
TICKS_PER_SECOND = 10**15

_ABSURD = 1e100
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 2**10, "mi": 2**20, "gi": 2**30}
_TIMES = {"s": 1, "ms": 1e-3, "us": 1e-6, "\N{GREEK SMALL LETTER MU}s": 1e-6, "ns": 1e-9, "ps": 1e-12}
_RATES = {
    prefix + unit: factor * size
    for prefix, factor in _PREFIXES.items()
    for unit, size in (("b/s", 1), ("bit/s", 1 / 8), ("bps", 1 / 8))
}
_SIZES = {prefix + "b": factor for prefix, factor in _PREFIXES.items()}
_QUANTITY = re.compile(rf"\s*+(?>({NUMBER})\s*)([^\W\d_]*+(?:\s*+/\s*+\w)?)\s*")
_BITS_OR_BYTES = re.compile(r"b\s*+/|B[pP]")  # as in Mb/s and MBps: people write these for either


def _parse(value: object, units: dict[str, float], expected: str) -> float:
    """A unit may be in any case."""
    found = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    unit = "".join(found[2].casefold().split()) if found else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        amount = float(min(value, _ABSURD) if value >= 0 else -1)
    elif found and (not unit or unit in units) and not _BITS_OR_BYTES.search(found[2]):
        amount = float(found[1]) * units.get(unit, 1)
    else:
        raise ValueError(f"expected {expected}, not {value!r}")
    if not 0 <= amount < _ABSURD:
        raise ValueError(f"must be finite and not negative, but is {value!r}")
    return amount


def seconds(value: object) -> float:
    return _parse(value, _TIMES, 'a time such as "10us" (s, ms, us, ns, ps)')


def bytes_per_second(value: object) -> float:
    rate = _parse(value, _RATES, 'a rate such as "100MB/s" or "2Gbit/s"')
    if rate < 1 / _ABSURD:
        raise ValueError("must be above zero")
    return rate


def byte_count(value: object) -> int:
    return round(_parse(value, _SIZES, 'a size such as "256KiB" (B, kB, KiB, MB, MiB)'))


def size_text(size: int) -> str:
    """In the largest unit that holds it exactly."""
    factor, unit = next(each for each in ((2**20, "MiB"), (2**10, "KiB"), (1, "B")) if max(1, size) % each[0] == 0)
    return f"{size // factor}{unit}"


def ticks(seconds: float) -> float:
    return float(round(seconds * TICKS_PER_SECOND))


Bytes = Annotated[int, BeforeValidator(byte_count)]
Seconds = Annotated[float, BeforeValidator(seconds)]
BytesPerSecond = Annotated[float, BeforeValidator(bytes_per_second)]
