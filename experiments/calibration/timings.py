"""Tables of timings, as a spreadsheet saves them."""

import logging
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from scanwave.algorithms.alignment.cost_only.paths import NAMED_PATHS
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.checking import check_one_of
from scanwave.algorithms.clustering.settings import Settings
from scanwave.experiments.jobs.clustering import generate_ests
from scanwave.experiments.jobs.running import check_ranks
from scanwave.experiments.prediction import workloads
from scanwave.experiments.prediction.workloads import Workload
from scanwave.harness import InputError
from scanwave.harness.host.tables import read_rows, reader_of_numbers, records, whole_number
from scanwave.harness.host.text import error_at
from scanwave.harness.job import COLLECTIVES

_JOBS = {"size": {"path", *Options.__dataclass_fields__}, "ests": set(Settings.__dataclass_fields__), "program": set()}
_OTHERS = {"ranks", "seconds", "phase", "use", "label", "timing", "status", "oversubscribed", "version", "repeat"}
_TEXT_OPTIONS = ("mode", "scheme", "strand", "mask", "alphabet", "traceback")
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


def read_timings(path: Path, collectives: str = "portable") -> list[Timing]:
    """Rows that were not measured, failed or had more ranks than cores are left out, with a warning."""
    table = read_rows(path)
    rows = list(records(table, path, ("ranks", "seconds"), _OTHERS.union(["collectives"], _JOBS, *_JOBS.values())))
    decimals = [text for _, row in rows for key, text in row.items() if key in ("seconds", "min_ratio")]
    numbers = reader_of_numbers(decimals, commas_likely=table[0].delimiter == ";")
    workload = cache(lambda cells: _workload({"collectives": collectives} | dict(cells), path.parent, numbers))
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
            ranks, seconds = (
                whole_number("ranks", row.get("ranks", "")),
                numbers(row.get("seconds", "").removesuffix("s")),
            )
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


def _unusable(row: dict[str, str]) -> str | None:
    if row.get("timing", "measured").lower() != "measured":
        return f"it is {row['timing']}, and not measured"
    if row.get("status", "ok").lower() != "ok":
        return f"its status is {row['status']}"
    return "it had more ranks than cores" if _truth("oversubscribed", row.get("oversubscribed", "no")) else None


def _is_a_sum(row: dict[str, str], above: list[Timing]) -> bool:
    """A spreadsheet's last row, which would pass for a run on very many ranks."""
    named = len(above) > 1 and row.get("label", "").lower() in ("total", "sum")
    return named and whole_number("ranks", row.get("ranks", "")) == sum(timing.ranks for timing in above)


def _workload(cells: dict[str, str], folder: Path, numbers: Callable[[str], float]) -> Workload:
    """Files are relative to the table. A number of ESTs stands for that many generated ones."""
    named = [job for job in _JOBS if job in cells]
    if len(named) != 1:
        raise InputError("a row needs just one of size, for an alignment, ests, for a clustering, and program")
    subject, collectives = cells.pop(named[0]), cells.pop("collectives").lower()
    check_one_of("collectives", collectives, COLLECTIVES)
    if strange := cells.keys() - _JOBS[named[0]]:
        raise InputError(f"{min(strange)} does not go with {named[0]}")
    options: dict[str, Any] = {}
    for name, text in cells.items():
        if name in ("path", "matrix"):
            options[name] = folder / text if text not in NAMED_PATHS and os.path.exists(folder / text) else text
        elif name in _TEXT_OPTIONS:
            options[name] = text.lower()
        else:
            read = {"score_only": _truth, "min_ratio": lambda _, text: numbers(text)}.get(name, whole_number)
            options[name] = read(name, text)
    if named == ["size"]:
        return workloads.alignment(subject, options.pop("path", "diagonal"), collectives, **options)
    if named == ["program"]:
        return workloads.program(folder / subject, collectives=collectives)
    ests = generate_ests(whole_number("ests", subject))[0] if re.fullmatch(r"[\d.,_ ]+", subject) else folder / subject
    return workloads.clustering(ests, collectives, **options)


def _truth(name: str, text: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise InputError(f"{name} must be true or false, not {text!r}")
    return _TRUTHS[text.lower()]
