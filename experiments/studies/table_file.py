"""The table of runs as CSV, which may come back from a spreadsheet, pandas or R."""

import io
import re
from contextlib import suppress
from itertools import product
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd

from scanwave.experiments.studies.table import TEXT, check_row, tidy, typed_column
from scanwave.experiments.studies.tasks import FILE_KEYS, Task
from scanwave.experiments.studies.values import TYPED, is_misleading, value_of
from scanwave.harness.host.tables import UNNAMED
from scanwave.harness.host.text import error_at, read_text
from scanwave.harness.records import FORMAT_VERSION

_FORMULA = re.compile(r"'*[-+=@\t\r]")  # a spreadsheet would run such a cell
_NEEDED = {"version", "timing", "machine", "scheme", "ranks", "seconds"}
_NAMED_BY_USERS = ("study", "problem", "input", "machine", *TYPED)  # in any other column, NA is R's empty cell


def to_csv(runs: pd.DataFrame) -> str:
    """Text that would pass for a formula, or for a value of another type, has a ' before it, as in a spreadsheet."""
    cells = runs.astype(object).map(lambda value: f"'{value}" if _is_formula(value) else value).convert_dtypes()
    for name in TYPED.keys() & set(runs):
        column = runs[name] if runs[name].dtype == object else runs[name].convert_dtypes().astype(object)
        cells[name] = column.map(_as_cell, na_action="ignore")
    return cells.to_csv(index=False, float_format="%.8g")


def from_csv(path: Path) -> pd.DataFrame:
    text = read_text(path)
    try:
        runs = _read(text)
        if missing := _NEEDED - set(runs.columns):
            raise ValueError(f"there is no column {min(missing)}")
        if (runs.version != FORMAT_VERSION).any():
            raise ValueError(f"this scanwave knows only version {FORMAT_VERSION}")
        for number, row in enumerate(runs.to_dict("records"), 1):
            try:
                check_row({name: _as_number(value) for name, value in row.items()})
            except ValueError as error:
                raise ValueError(f"in run {number}, {error}") from None
        return tidy(_as_written(runs))
    except (ValueError, OverflowError) as error:
        raise error_at(path, f"not a table of runs as scanwave writes it: {str(error).strip()}") from None


def _read(text: str) -> pd.DataFrame:
    """Without the index that pandas or R may have saved. pandas itself sees to one that has no heading."""
    separator = max(",;\t ", key=text.partition("\n")[0].count)
    layout = {"sep": separator, "decimal": "," if separator == ";" and re.search(r';"?\d+,\d+"?;', text) else "."}
    names = pd.read_csv(io.StringIO(text), nrows=0, **layout).columns
    runs = pd.read_csv(
        io.StringIO(text),
        dtype=dict.fromkeys((*TEXT, *FILE_KEYS, *TYPED), str),
        keep_default_na=False,
        na_values={name: [""] if name in _NAMED_BY_USERS else ["", "NA"] for name in names},
        **layout,
    )
    runs = runs.rename(columns=lambda name: re.sub(r"^(phase|why)\.", r"\1:", name))  # R allows no colon in a name
    return runs.drop(columns=[name for name in runs if UNNAMED.fullmatch(name)]).reset_index(drop=True)


def _as_written(cells: pd.DataFrame) -> pd.DataFrame:
    runs = cells.map(lambda cell: cell.removeprefix("'") if _is_formula(cell) else cell)
    if "answer" in cells:
        runs["answer"] = cells.answer.str.removesuffix(".0").str.removeprefix("'")  # pandas saves 84 as 84.0
    for name in TYPED.keys() & set(cells):
        values = [_as_value(cell) for cell in cells[name]]
        if name == "argument":
            values = list(map(_argument, runs.to_dict("records"), values))
        runs[name] = typed_column(values)
    return runs


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and bool(_FORMULA.match(value))


def _needs_mark(value: object) -> bool:
    return isinstance(value, str) and (_is_formula(value) or is_misleading(value.lstrip("'")))


def _as_cell(value: object) -> str:
    return "'" * _needs_mark(value) + str(value)


def _as_value(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return cell[1:] if cell.startswith("'") and _needs_mark(cell) else value_of(cell)


def _argument(row: dict[str, Any], value: Any) -> Any:
    """Release 0.2 wrote 1, 1.0 and "1" alike. But `problem` spells it out, and `id` is a digest that knows its type."""
    program, predicted = str(row.get("program")), str(row.get("predicted")).lower() == "true"
    if not isinstance(row["argument"], str):
        return value
    spelt = str(row.get("problem")).removeprefix(f"{PurePath(program).name} ").removesuffix(", a rank")
    layout = int(row["ranks"]), row["machine"], int(np.nan_to_num(row.get("repeat", 1)))
    scalings = [{}, {"scaling": row.get("scaling")}]
    events = [{}, {"every_event": False}, {"every_event": True}]
    for meant, scaling, event in product([value_of(spelt), spelt], scalings, events):
        given = {"program": program, "argument": meant, **scaling, **event}
        if Task("run", predicted, given, *layout, Path(), None).name == row.get("id"):
            return meant
    return value


def _as_number(cell: object) -> object:
    """One word turns all of its column into text, and it is the word that should be blamed."""
    with suppress(ValueError):
        if isinstance(cell, str):
            return pd.to_numeric([cell]).tolist()[0] if np.isfinite(float(cell)) else cell
    return cell
