"""Tables of timings, as a spreadsheet saves them."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from scanwave.algorithms.alignment.cost_only.paths import NAMED_PATHS
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.clustering.settings import Settings
from scanwave.experiments.jobs.clustering import generate_ests
from scanwave.experiments.jobs.running import check_ranks
from scanwave.experiments.prediction import workloads
from scanwave.experiments.prediction.workloads import Workload
from scanwave.harness import InputError
from scanwave.harness.host.tables import Row, read_rows, reader_of_numbers
from scanwave.harness.host.text import error_at

_JOBS = {"size": {"path", *Options.__dataclass_fields__}, "ests": set(Settings.__dataclass_fields__), "program": set()}
_OTHERS = {"ranks", "seconds", "phase", "use", "label", "timing", "status", "oversubscribed", "version", "repeat"}
_SYNONYMS = {"processors": "ranks", "procs": "ranks", "np": "ranks", "time_s": "seconds", "seconds_s": "seconds"}
_TEXT_OPTIONS = ("mode", "scheme", "strand", "mask", "alphabet", "traceback")
_EMPTY = ("", "NA", "NaN", "nan", "<NA>", "#N/A")  # as R, pandas and spreadsheets write it
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_log = logging.getLogger("scanwave")


class Timing(NamedTuple):
    label: str
    workload: Workload  # the same object for the rows of one job
    ranks: int
    phase: str | None  # None for the whole run
    seconds: float
    judged: bool  # kept out of the fit, to test it
    place: str


def read_timings(path: Path) -> list[Timing]:
    """Rows that were not measured, failed or had more ranks than cores are left out, with a warning."""
    table = read_rows(path)
    rows = list(_records(table, path))
    decimals = [text for _, row in rows for key, text in row.items() if key in ("seconds", "min_ratio")]
    numbers = reader_of_numbers(decimals, commas_likely=table[0].delimiter == ";")
    workload = cache(lambda cells: _workload(dict(cells), path.parent, numbers))
    timings: list[Timing] = []
    for line, row in rows:
        place = f"{path}, line {line}"
        try:
            if reason := _unusable(row):
                _log.warning("%s is left out: %s", place, reason)
                continue
            if _is_a_sum(row, timings):
                _log.warning("%s is left out: it adds up the rows above", place)
                continue
            job = workload(tuple((key, text) for key, text in row.items() if key not in _OTHERS))
            ranks, seconds = _whole("ranks", row.get("ranks", "")), numbers(row.get("seconds", "").removesuffix("s"))
            check_ranks(ranks)
            use, phase = row.get("use", "fit").lower(), row.get("phase", "total")
            if seconds <= 0:
                raise InputError(f"seconds must be above zero, not {row['seconds']}")
            if use not in ("fit", "judge"):
                raise InputError(f"use must be fit or judge, not {use!r}")
        except InputError as error:
            raise error_at(place, error) from None
        label, whole = row.get("label", job.title), phase.lower() == "total"
        timings.append(Timing(label, job, ranks, None if whole else phase, seconds, use == "judge", place))
    return timings


def _records(rows: list[Row], path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row under the heading, as its cells that are not empty, by their columns' names."""
    start = next((k for k, row in enumerate(rows) if {"ranks", "seconds"} <= set(_names(row))), None)
    if start is None:
        raise InputError(f"{path}: no line is a heading with the columns ranks and seconds")
    names, known = _names(rows[start]), _OTHERS.union(_JOBS, *_JOBS.values())
    if twice := [name for name in names if name in known and names.count(name) > 1]:
        raise InputError(f"{path}, line {rows[start].line}: there are two columns called {twice[0]}")
    if unknown := [name for name in names if name and name not in known]:
        _log.warning("%s: these columns are not used: %s", path, ", ".join(unknown))
    first = next(k for k, name in enumerate(names) if name)  # the columns before it name the rows
    for row in rows[start + 1 :]:
        if _names(row) == names:
            continue
        cells = list(zip_longest(names, row.cells, fillvalue=""))[first:]
        if any(text and not name for name, text in cells):
            cause = "it has more cells than the heading has names. Is a number's comma bare?"
            raise InputError(f"{path}, line {row.line}: {cause}")
        yield row.line, {name: text for name, text in cells if name in known and text not in _EMPTY}


def _names(heading: Row) -> list[str]:
    plain = (re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in heading.cells)
    return [_SYNONYMS.get(name, name) for name in plain]


def _unusable(row: dict[str, str]) -> str | None:
    if row.get("timing", "measured").lower() != "measured":
        return f"it is {row['timing']}, and not measured"
    if row.get("status", "ok").lower() != "ok":
        return f"its status is {row['status']}"
    return "it had more ranks than cores" if _truth("oversubscribed", row.get("oversubscribed", "no")) else None


def _is_a_sum(row: dict[str, str], above: list[Timing]) -> bool:
    """A spreadsheet's last row, which would pass for a run on very many ranks."""
    named = len(above) > 1 and row.get("label", "").lower() in ("total", "sum")
    return named and _whole("ranks", row.get("ranks", "")) == sum(timing.ranks for timing in above)


def _workload(cells: dict[str, str], folder: Path, numbers: Callable[[str], float]) -> Workload:
    """Files are relative to the table. A number of ESTs stands for that many generated ones."""
    named = [job for job in _JOBS if job in cells]
    if len(named) != 1:
        raise InputError("a row needs just one of size, for an alignment, ests, for a clustering, and program")
    subject = cells.pop(named[0])
    if strange := cells.keys() - _JOBS[named[0]]:
        raise InputError(f"{min(strange)} does not go with {named[0]}")
    options: dict[str, Any] = {}
    for name, text in cells.items():
        if name in ("path", "matrix"):
            options[name] = folder / text if text not in NAMED_PATHS and os.path.exists(folder / text) else text
        elif name in _TEXT_OPTIONS:
            options[name] = text.lower()
        else:
            read = {"score_only": _truth, "min_ratio": lambda _, text: numbers(text)}.get(name, _whole)
            options[name] = read(name, text)
    if named == ["size"]:
        return workloads.alignment(subject, options.pop("path", "diagonal"), **options)
    if named == ["program"]:
        return workloads.program(folder / subject)
    ests = generate_ests(_whole("ests", subject))[0] if re.fullmatch(r"[\d.,_ ]+", subject) else folder / subject
    return workloads.clustering(ests, **options)


def _whole(name: str, text: str) -> int:
    found = re.fullmatch(r"([-+]?[1-9]\d{0,2}(?:[.,\s'_]\d{3}){1,6}|[-+]?\d{1,20})(?:[.,]00?)?", text)
    if not found:
        raise InputError(f"{name} must be a whole number, not {text!r}")
    return int(re.sub(r"[.,\s'_]", "", found[1]))


def _truth(name: str, text: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise InputError(f"{name} must be true or false, not {text!r}")
    return _TRUTHS[text.lower()]
