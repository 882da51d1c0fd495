"""A study's runs as one tidy table."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scanwave.experiments.studies.speedups import speedups
from scanwave.experiments.studies.tasks import digest
from scanwave.experiments.studies.values import TYPED
from scanwave.harness.host.text import brief

TEXT = {
    **dict.fromkeys(
        ("study", "input", "scheme", "tuning", "machine", "timing", "baseline", "answer", "question", "id"), ""
    ),
    **dict.fromkeys(("cpu", "mpi", "launcher", "scanwave", "checksums", "machine_checksum", "started", "engine"), ""),
    **{"job": "align", "problem": "alignment", "status": "ok", "scaling": "strong", "caveats": "", "error": ""},
    "vary": "",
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
_AMOUNTS = re.compile(
    "seconds|low|high|phase:.*|why:.*|computing|communicating|waiting|lock_and_cv|barrier|pairs_.*|ests_clustered"
)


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
    check_row(row)
    return row


def check_row(row: Mapping[str, Any]) -> None:
    """What speedups and figures are made from. Any number but `ranks` may be missing."""
    if row["timing"] not in ("measured", "simulated"):
        raise ValueError(f"timing must be measured or simulated, not {brief(row['timing'])}")
    for name, value in row.items():
        count, missing = name in _COUNTS, pd.isna(value) is True
        if (count or _AMOUNTS.fullmatch(name)) and (name == "ranks" or not missing):
            number = type(value) in (int, float) and abs(value) < 2**53
            if not number or (count and (value < 1 or value % 1)):
                raise ValueError(f"{brief(name)} must be a {'count from 1' if count else 'number'}, not {brief(value)}")


def of_rows(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    runs = pd.DataFrame(rows)
    typed = {name: typed_column([row.get(name, np.nan) for row in rows]) for name in TYPED if name in runs}
    return tidy(runs.assign(**typed))


def typed_column(values: Sequence[Any]) -> pd.Series:
    """Numbers get a numeric type, unless that would make one value of two, as of 1 and 1.0."""
    column = pd.Series(values, dtype=object)
    return column.infer_objects() if len(set(values)) == len({(type(each), each) for each in values}) else column


def tidy(runs: pd.DataFrame) -> pd.DataFrame:
    """Fill in what an older table lacks, and work out the speedups and whether the answers agree."""
    runs = runs.reindex(columns=list(dict.fromkeys([*_FIRST, *runs.columns, *TEXT])))
    for name, default in TEXT.items():
        runs[name] = runs[name].astype(object).where(runs[name].notna(), default).astype(str)
    for name in _FLAGS:
        runs[name] = runs[name].astype(str).str.lower() == "true"
    runs = runs.assign(repeat=runs.repeat.fillna(1)).astype({"ranks": int, "repeat": int, "seconds": float})
    _mark_text(runs)
    answered = runs[runs.answer != ""]
    runs["agrees"] = ~runs.question.isin(
        answered.question[answered.groupby("question").answer.transform("nunique") > 1]
    )
    runs = runs.assign(**speedups(usable(runs[runs.job != "benchmark"]))).fillna({"baseline": ""})
    order = ["study", "job", "problem", "input", "timing", "machine", "vary", "scheme", "tuning", "ranks", "repeat"]
    return runs.sort_values(order, key=_natural, ignore_index=True)


def _mark_text(runs: pd.DataFrame) -> None:
    """Runs that were given 1 and "1" would otherwise have one name, and be taken for repeats."""
    for name, label in TYPED.items():
        if name in runs:
            text = pd.Series([isinstance(value, str) for value in runs[name]], runs.index, bool)
            mixed = text.groupby([runs.problem, runs.input]).transform("nunique") > 1
            runs.loc[text & mixed, label] += f" ({name.replace('_', ' ')} as text)"


def usable(runs: pd.DataFrame) -> pd.DataFrame:
    """Those whose times mean something."""
    return runs[(runs.status == "ok") & ~runs.oversubscribed & runs.agrees & (runs.seconds > 0)]


def _natural(column: pd.Series) -> pd.Series:
    """So that 8,000 comes before 64,000."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.map(lambda text: re.sub(r"\d[\d,]*", lambda number: number[0].replace(",", "").zfill(12), text))
