"""A study's runs as one tidy table, with their speedups, and that table as CSV."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scanwave.experiments.studies.tasks import digest
from scanwave.harness import InputError
from scanwave.harness.records import FORMAT_VERSION
from scanwave.harness.text import read_text

COMPUTER = ["machine", "timing", "predicted", "cpu", "machine_checksum"]  # times on one of these can be compared

_TEXT = {
    **dict.fromkeys(
        ("study", "input", "scheme", "tuning", "machine", "timing", "baseline", "answer", "question", "id"), ""
    ),
    **dict.fromkeys(("cpu", "mpi", "launcher", "scanwave", "checksums", "machine_checksum", "started"), ""),
    **{"job": "align", "problem": "alignment", "status": "ok", "scaling": "strong", "caveats": "", "error": ""},
}
_FLAGS = ("predicted", "oversubscribed")
_FIRST = ["version", "study", "job", "problem", "input", "scheme", "tuning", "ranks", "machine", "repeat", "status"]
_FIRST += ["timing", *_FLAGS, "seconds", "speedup", "efficiency", "baseline", "agrees"]
_FORMULA = re.compile(r"'*[-+=@\t\r]")  # a spreadsheet would run such a cell


def row_of(stored: dict[str, Any]) -> dict[str, Any]:
    run, circumstances = stored.get("run", {}), stored["circumstances"]
    return {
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
    runs["speedup"], runs["efficiency"], runs["baseline"] = np.nan, np.nan, ""
    for _, comparable in usable(runs).groupby(["problem", "input", "checksums", *COMPUTER]):
        serial = comparable[comparable.scheme == "serial"]
        for (scheme, tuning, mpi, launcher), series in comparable.groupby(["scheme", "tuning", "mpi", "launcher"]):
            alike = (comparable.ranks == 1) | ((comparable.mpi == mpi) & (comparable.launcher == launcher))
            base = (
                serial
                if len(serial)
                else comparable[alike & (comparable.scheme == scheme) & (comparable.tuning == tuning)]
            )
            runs.loc[series.index, ["speedup", "efficiency", "baseline"]] = _against(series, base, len(serial) > 0)
    order = ["study", "job", "problem", "input", "timing", "machine", "scheme", "tuning", "ranks", "repeat"]
    return runs.sort_values(order, key=_natural, ignore_index=True)


def _against(series: pd.DataFrame, base: pd.DataFrame, serial: bool) -> pd.DataFrame:
    """The baseline is the median on the base's fewest ranks. However many `serial` is given, it uses one."""
    fewest = int(base.ranks.min())
    speedup = base.seconds[base.ranks == fewest].median() / series.seconds
    if series.scaling.iloc[0] == "weak":
        speedup *= series.ranks / fewest
    name, used = ("serial", 1) if serial else (f"itself on {fewest:,} rank{'s' * (fewest > 1)}", fewest)
    return pd.DataFrame({"speedup": speedup, "efficiency": speedup * used / series.ranks, "baseline": name})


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

    try:
        text = io.StringIO(read_text(path))
        runs = pd.read_csv(text, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""])
        if missing := {"version", "timing", "machine", "scheme", "ranks", "seconds"} - set(runs.columns):
            raise ValueError(f"there is no column {min(missing)}")
        if (runs.version != FORMAT_VERSION).any():
            raise ValueError(f"this scanwave knows only version {FORMAT_VERSION}")
        return tidy(runs.map(as_written))
    except ValueError as error:
        raise InputError(f"{path}: not a table of runs as scanwave writes it: {str(error).strip()}") from None


def _natural(column: pd.Series) -> pd.Series:
    """So that 8,000 comes before 64,000."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.map(lambda text: re.sub(r"\d[\d,]*", lambda number: number[0].replace(",", "").zfill(12), text))
