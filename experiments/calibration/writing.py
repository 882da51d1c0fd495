"""Figures in seconds and bytes, as a machine file writes them."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from scanwave.models.units import size_text

_SIZES = ("eager_limit", "bytes", "total")
_RATES = ("bandwidth", "capacity", "memory_bandwidth")
_FACTORS = ("alone", "taper", "within", "between", "slowdown")
_MOST_ON_A_LINE = 5


def written(value: Any, key: str = "") -> Any:
    """A table by size goes on one line if it is short, and each of a collective's rules does."""
    if isinstance(value, list):
        rules = tomlkit.array().multiline(True)
        rules.extend(_inline(written(rule)) for rule in value)
        return rules
    if isinstance(value, Mapping):
        if not (value and all(isinstance(size, int) for size in value)):
            return {name: written(each, name) for name, each in value.items()}
        by_size = {size_text(size): written(each, key) for size, each in sorted(value.items())}
        return _inline(by_size) if len(value) <= _MOST_ON_A_LINE or key in _FACTORS else by_size
    if key in _SIZES:
        return size_text(value)
    if key in _RATES:
        return f"{value / 1e9:.4g}GB/s" if value >= 1e9 else f"{value / 1e6:.4g}MB/s"
    if key in _FACTORS:
        return float(f"{value:.3g}")
    if isinstance(value, float):
        factor, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "us")
        return f"{value * factor:.4g}{unit}" if value >= 1e-6 else f"{value * 1e9:.4g}ns"
    return value


def _inline(table: Mapping[str, Any]) -> Any:
    inline = tomlkit.inline_table()
    inline.update(table)
    return inline
