"""Numbers, lists and tables, as people read them."""

from collections.abc import Iterable
from math import isnan


def figure(value: float | None) -> str:
    """Three digits, or all those before the point."""
    return "-" if value is None or isnan(value) else f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def duration(seconds: float) -> str:
    """With its unit."""
    scale, unit = (1, "s") if seconds >= 0.1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "\N{MICRO SIGN}s")
    return f"{figure(seconds * scale)} {unit}"


def percent(share: float | None) -> str:
    return "-" if share is None or isnan(share) else f"{share:z.0%}"


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def listed(things: Iterable[str]) -> str:
    *others, last = things
    return f"{', '.join(others)} and {last}" if others else last
