"""What the outputs of all kinds of prediction share."""

import csv
import io
import json
from collections.abc import Callable, Sequence
from typing import Any

from scanwave.experiments.prediction.what_if import Savings, name_of
from scanwave.experiments.wording import aligned, figure
from scanwave.harness.records import FORMAT_VERSION
from scanwave.models.variations import COSTS

FORMATS = ("text", "json", "csv")

_HEAD = {"version": FORMAT_VERSION, "timing": "predicted"}


def as_json(document: dict[str, Any]) -> str:
    return json.dumps(_HEAD | document, indent=2) + "\n"


def as_csv(prediction: Any, columns: Callable[[Any], dict[str, Any]]) -> str:
    """A row for each point: first of the machine as it is, and then of each variation."""
    rows = []
    for each in (prediction, *prediction.variations):
        for point in each.points:
            row: dict[str, Any] = _HEAD | columns(point)
            row |= why_columns(row.pop("why"))
            rows.append(row | {f"vary:{key}": value for key, value in each.varied.items()})
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def why_columns(saved: Savings | None) -> dict[str, float | None]:
    return {f"why:{cost}": seconds for cost, seconds in (saved or {}).items()}


def savings_table(points: Sequence[Any], keys: list[str], unit: str, scale: float = 1) -> list[str]:
    """Its lines, if the points have a `why`. `keys` tell them apart."""
    if not points[0].why:
        return []
    costs = [cost for cost in COSTS if any(point.why[cost] is not None for point in points)]
    rows = [[*keys, *map(name_of, costs)]]
    for point in points:
        saved = (point.why[cost] or 0 for cost in costs)
        cells = (f"{figure(each * scale)} ({round(100 * each / (point.seconds or 1))}%)" for each in saved)
        rows.append([*(f"{getattr(point, key):,}" for key in keys), *cells])
    absent = ", ".join(name_of(cost) for cost in COSTS if cost not in costs)
    return [
        f"{unit} saved by halving each cost:",
        *aligned(rows),
        *[f"Not modelled: {absent}."] * bool(absent),
        "",
    ]
