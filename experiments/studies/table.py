"""A study's runs as one tidy table, with their speedups, and that table as CSV."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scanwave.experiments.studies.speedups import speedups
from scanwave.experiments.studies.tasks import digest
from scanwave.harness.host.text import brief, error_at, read_text
from scanwave.harness.records import FORMAT_VERSION

_TEXT = {
    **dict.fromkeys(
        ("study", "input", "scheme", "tuning", "machine", "timing", "baseline", "answer", "question", "id"), ""
    ),
    **dict.fromkeys(("cpu", "mpi", "launcher", "scanwave", "checksums", "machine_checksum", "started"), ""),
    **{"job": "align", "problem": "alignment", "status": "ok", "scaling": "strong", "caveats": "", "error": ""},
}
_FLAGS = ("predicted", "oversubscribed")
_FIRST = ["version", "study", "job", "problem", "input", "scheme", "tuning", "ranks", "machine", "repeat", "status"]
_FIRST += [
    "timing",
    *_FLAGS,
    "seconds",
    "speedup",
    "efficiency",
    "baseline",
    "agrees",
    "self_speedup",
    "self_efficiency",
]
_COUNTS = ("ranks", "repeat", "block_rows", "special_columns", "batch_size")
_AMOUNTS = re.compile("seconds|phase:.*|computing|communicating|waiting|lock_and_cv|barrier|pairs_.*|ests_clustered")
_FORMULA = re.compile(r"'*[-+=@\t\r]")  # a spreadsheet would run such a cell


def row_of(stored: dict[str, Any]) -> dict[str, Any]:
    run, circumstances = stored.get("run", {}), stored["circumstances"]
    row = {
        **stored["given"],
        **{key: value for key, value in run.items() if not isinstance(value, dict | list | None)},
        **stored.get("results", {}),
        **{f"phase:{name}": seconds for name, seconds in run.get("phases", {}).items()},
        **{key: value for key, value in stored.items() if not isinstance(value, dict | list)},
        **{key: circumstances[key] for key in ("scanwave", "cpu", "mpi", "launcher")},
        "caveats": "; ".join(stored.get("caveats", ())),
        "checksums": " ".join(f"{key}:{checksum[:16]}" for key, checksum in circumstances["checksums"].items()),
        "machine_checksum": circumstances["machine_file"] and digest(circumstances["machine_file"])[:16],
    }
    _check(row)
    return row


def _check(row: Mapping[str, Any]) -> None:
    """What speedups and figures are made from. Any number but `ranks` may be missing."""
    if row["timing"] not in ("measured", "simulated"):
        raise ValueError(f"timing must be measured or simulated, not {brief(row['timing'])}")
    for name, value in row.items():
        count, missing = name in _COUNTS, pd.isna(value) is True
        if (count or _AMOUNTS.fullmatch(name)) and (name == "ranks" or not missing):
            number = type(value) in (int, float) and abs(value) < 2**53
            if not number or (count and (value < 1 or value % 1)):
                raise ValueError(f"{brief(name)} must be a {'count from 1' if count else 'number'}, not {brief(value)}")


def tidy(runs: pd.DataFrame) -> pd.DataFrame:
    """Fill in what an older table lacks, and work out the speedups and whether the answers agree."""
    runs = runs.reindex(columns=list(dict.fromkeys([*_FIRST, *runs.columns, *_TEXT])))
    for name, default in _TEXT.items():
        runs[name] = runs[name].astype(object).where(runs[name].notna(), default).astype(str)
    for name in _FLAGS:
        runs[name] = runs[name].astype(str).str.lower() == "true"
    runs = runs.assign(repeat=runs.repeat.fillna(1)).astype({"ranks": int, "repeat": int, "seconds": float})
    answered = runs[runs.answer != ""]
    runs["agrees"] = ~runs.question.isin(
        answered.question[answered.groupby("question").answer.transform("nunique") > 1]
    )
    runs = runs.assign(**speedups(usable(runs))).fillna({"baseline": ""})
    order = ["study", "job", "problem", "input", "timing", "machine", "scheme", "tuning", "ranks", "repeat"]
    return runs.sort_values(order, key=_natural, ignore_index=True)


def usable(runs: pd.DataFrame) -> pd.DataFrame:
    """Those whose times mean something."""
    return runs[(runs.status == "ok") & ~runs.oversubscribed & runs.agrees & (runs.seconds > 0)]


def to_csv(runs: pd.DataFrame) -> str:
    def as_text(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    return runs.astype(object).map(as_text).convert_dtypes().to_csv(index=False, float_format="%.8g")


def from_csv(path: Path) -> pd.DataFrame:
    def as_written(value: object) -> object:
        return value.removeprefix("'") if isinstance(value, str) and _FORMULA.match(value) else value

    text = io.StringIO(read_text(path))
    try:
        runs = pd.read_csv(text, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""])
        if missing := {"version", "timing", "machine", "scheme", "ranks", "seconds"} - set(runs.columns):
            raise ValueError(f"there is no column {min(missing)}")
        if (runs.version != FORMAT_VERSION).any():
            raise ValueError(f"this scanwave knows only version {FORMAT_VERSION}")
        for number, row in enumerate(runs.to_dict("records"), 1):
            try:
                _check({name: _as_number(value) for name, value in row.items()})
            except ValueError as error:
                raise ValueError(f"in run {number}, {error}") from None
        return tidy(runs.map(as_written))
    except (ValueError, OverflowError) as error:
        raise error_at(path, f"not a table of runs as scanwave writes it: {str(error).strip()}") from None


def _as_number(cell: object) -> object:
    """One word turns all of its column into text, and it is the word that should be blamed."""
    with suppress(ValueError):
        if isinstance(cell, str):
            return pd.to_numeric([cell]).tolist()[0] if np.isfinite(float(cell)) else cell
    return cell


def _natural(column: pd.Series) -> pd.Series:
    """So that 8,000 comes before 64,000."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.map(lambda text: re.sub(r"\d[\d,]*", lambda number: number[0].replace(",", "").zfill(12), text))
