"""From a study's tables to its runs, all checked before any is made."""

import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from itertools import product
from math import prod
from pathlib import Path

from scanwave.algorithms.alignment.cost_only.paths import parse_size
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.checking import check_one_of
from scanwave.algorithms.clustering.library import Library, check_ests
from scanwave.algorithms.clustering.quality import read_truth
from scanwave.algorithms.clustering.settings import Settings
from scanwave.experiments.jobs import sizing
from scanwave.experiments.jobs.running import check_ranks
from scanwave.experiments.jobs.scripts import simulated_job
from scanwave.experiments.mpi_benchmarks.predicting import as_size
from scanwave.experiments.mpi_benchmarks.programs import check_benchmark
from scanwave.experiments.studies.executing import workload_of
from scanwave.experiments.studies.job_tables import Lists, as_meant, checked_values
from scanwave.experiments.studies.study_file import JOBS, Study
from scanwave.experiments.studies.tasks import CALIBRATED, OF_THE_MACHINE, OPTIONS, REAL, Task
from scanwave.harness import InputError
from scanwave.harness.host.text import error_at
from scanwave.harness.job import COLLECTIVES, ProgramFile
from scanwave.harness.scripts.source import Script
from scanwave.models.machine import machine_text, parse_machine, preset_names

_MOST_RUNS = 10**6
_INPUTS = {
    "align": ("target", "query", "target_record", "query_record", "size", "seed"),
    "cluster": ("ests", "truth", "count", "seed"),
    "run": ("program", "argument"),
    "script": ("script", "arguments"),
    "benchmark": ("name", "bytes"),
}
_PREDICTED_BY = {"program": "run", "script": "script", "ests": "cluster", "count": "cluster"}
_LAYOUT = ("ranks", "machine", "repeats", "vary")
_NEEDS = {
    "align": ({"target", "query"}, {"size"}),
    "cluster": ({"ests"}, {"count"}),
    "run": ({"program"},),
    "script": ({"script"},),
}


def plan(study: Study, path: Path, calibrated: Path) -> list[Task]:
    """In the order of running: every first repeat, and then every second, so that drift favours none.

    `calibrated` is where the machine of that name is, or will be.
    """
    text_of = cache(partial(_machine_file, folder=path.parent, calibrated=calibrated))
    tasks: dict[str, Task] = {}
    checked = set()
    tables: dict[str, list[Lists]] = {name: [] for name in JOBS}
    for table_name in JOBS:
        for number, table in enumerate(getattr(study, table_name), 1):
            with _blaming(path, table_name, number):
                tables[table_name].append(as_meant(table, path.parent))
    _check_count(tables, study.repeats, path)
    for table_name in JOBS:
        for number, table in enumerate(tables[table_name], 1):
            with _blaming(path, table_name, number):
                for task in _sweep(table_name, table, study.repeats, path.absolute().parent):
                    task = replace(task, machine_file=text_of(task.machine))
                    tasks.setdefault(task.name, task)
                    if (job := (repr(task.given | {"vary": None}), task.predicted, task.growth)) not in checked:
                        _check(task)
                        checked.add(job)
                    _ = task.model  # which refuses a figure that can't be varied so
    for script in {task.files["script"] for task in tasks.values() if task.job == "script" and task.machine != REAL}:
        simulated_job(Script.read(script))  # for its warnings
    return sorted(tasks.values(), key=lambda task: (task.machine != REAL, task.repeat))


def check_launcher(study: Study, path: Path) -> None:
    try:
        words = shlex.split(study.launcher or "")
    except ValueError as error:
        raise InputError(f"{path}: launcher: {error}") from None
    if words and not shutil.which(words[0]):
        raise error_at(path, f"launcher: {words[0]} was not found")


def check_memory(tasks: list[Task], path: Path) -> None:
    """For runs that are to be made on this host."""
    for task in tasks:
        try:
            if task.machine != REAL:
                sizing.check_simulation(task.ranks)
            if "size" in task.given and not task.predicted:
                sizing.check_generated_pair(max(task.size or ()))
        except InputError as error:
            raise InputError(f"{path}: {task}: {error}") from None


@contextmanager
def _blaming(path: Path, table_name: str, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error_at(f"{path}, [[{table_name}]] number {number}", error) from None


def _check_count(tables: dict[str, list[Lists]], repeats: int, path: Path) -> None:
    """Of all the tables, before any is swept, which takes a minute for a million runs."""
    count = sum(_runs_of(name, table, repeats) for name in JOBS for table in tables[name])
    try:
        if count > _MOST_RUNS:
            raise InputError(f"a study may make {_MOST_RUNS:,} runs at most, not {count:,}")
        sizing.check_planned_runs(count)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _runs_of(table_name: str, table: Lists, repeats: int) -> int:
    """The table is not yet checked."""
    lists = dict(table)
    asked = lists.pop("repeats", [1 if table_name == "predict" else repeats])
    return max([0, *(each for each in asked if type(each) is int)]) * prod(map(len, lists.values()))


def _sweep(table_name: str, table: Lists, repeats: int, folder: Path) -> Iterator[Task]:
    predicted = table_name == "predict"
    job = table_name
    if predicted:
        job = next((job for key, job in _PREDICTED_BY.items() if key in table), "align")
    known = [*_INPUTS[job], *OPTIONS[job], *_LAYOUT]
    known += ["scaling", "noise_seed"] * (job != "benchmark") + ["collectives"] * (job not in ("benchmark", "script"))
    known += {"align": ["path", "every_event"], "run": ["every_event"]}.get(job, []) if predicted else []
    known += ["why"] * (predicted or job == "benchmark")
    keys = sorted(table, key=lambda key: key in OF_THE_MACHINE)  # so runs that can share a recording go together
    lists = {key: checked_values(key, table[key], known) for key in keys}
    repeats = max(lists.pop("repeats", [1 if predicted else repeats]))
    if not repeats:
        raise InputError("repeats must be at least 1")
    for values in product(*lists.values()):
        given = dict(zip(lists, values, strict=True))
        ranks, machine = given.pop("ranks", 1), given.pop("machine", REAL)
        check_ranks(ranks)
        if "size" in given:
            given["size"] = "{}x{}".format(*parse_size(given["size"]))
        if predicted and machine == REAL:
            raise InputError(f'a prediction needs a machine: a preset, a file or "{CALIBRATED}"')
        if machine == REAL and (asked := [key for key in ("vary", "why") if given.get(key)]):
            raise InputError(f"{asked[0]} is for a model, and not for real runs: give it a table with no others")
        count = repeats
        if job == "benchmark":
            given["bytes"] = 0 if given.get("name") == "barrier" else as_size(given.get("bytes", 8))
            check_benchmark(given.get("name", ""), given["bytes"], ranks)
            count = repeats if machine == REAL else 1
        is_predicted = predicted or (job == "benchmark" and machine != REAL)
        yield from (Task(job, is_predicted, given, ranks, machine, k, folder, None) for k in range(1, count + 1))


def _machine_file(name: str, folder: Path, calibrated: Path) -> str | None:
    if name == REAL or (name == CALIBRATED and not calibrated.exists()):
        return None
    source = name if name in preset_names() else calibrated if name == CALIBRATED else folder / name
    text = machine_text(source)
    parse_machine(text, source)
    return text


def _check(task: Task) -> None:
    given = task.given
    check_one_of("collectives", given.get("collectives", "portable"), COLLECTIVES)
    if given.get("noise_seed", 0) >= 2**32:
        raise InputError(f"noise_seed must be under {2**32:,}")
    if task.job == "benchmark":
        return
    needs = _NEEDS[task.job]
    present = given.keys() & set().union(*needs)
    if present not in needs and (present or "path" not in task.files):
        raise InputError("give " + ", or else ".join(" and ".join(sorted(keys, reverse=True)) for keys in needs))
    if given.get("scaling", "strong") not in ("strong", "weak"):
        raise InputError(f"scaling must be strong or weak, not {given['scaling']!r}")
    if given.get("scaling") == "weak" and not given.keys() & {"size", "count", "program", "script"}:
        raise InputError("weak scaling grows the input, so it needs a size or a count, and not files")
    task.checksums()
    if task.job == "run":
        ProgramFile.read(task.files["program"])
    elif task.job == "script":
        Script.read(task.files["script"], task.arguments)
    elif task.job == "cluster":
        sizing.check_generated_ests(given.get("count", 0) * task.growth)
        settings = Settings(**task.options)
        if given.get("count"):
            return
        ests, truth = task.ests()
        check_ests(ests)
        if isinstance(truth, Path):
            read_truth(truth, Library(ests, settings).ids, [est.name for est in ests])
    elif task.predicted:
        workload_of(task)
    elif "size" in given and (size := task.size):
        Options(**task.options).problem_of_size(*size)
    else:
        Options(**task.options).problem(*task.pair())
