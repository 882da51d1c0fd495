"""The public functions: running a study, listing its runs, and writing its batch scripts."""

import logging
import os
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd

from scanwave.experiments.calibration.calibrating import calibrate
from scanwave.experiments.jobs.joining import led_by_rank_zero
from scanwave.experiments.studies.describing import circumstances, describe, with_outcome
from scanwave.experiments.studies.planning import check_launcher, check_memory, plan
from scanwave.experiments.studies.slurm import part_of, write_scripts
from scanwave.experiments.studies.store import Store, Stored
from scanwave.experiments.studies.study_file import Study, read_study
from scanwave.experiments.studies.tasks import CALIBRATED, REAL, Task
from scanwave.experiments.studies.worker import InThisProcess, Worker
from scanwave.experiments.terminal.progress import progress_display
from scanwave.harness import InputError, RunError
from scanwave.harness.mpi import site

File = str | os.PathLike[str]

_BRIEF = 10  # seconds, under which a run is short enough for a cold start to show in it
_log = logging.getLogger("scanwave")


def study(file: File, folder: File, *, retry: bool = False, part: str | None = None) -> pd.DataFrame:
    """Make the runs of a study file that the folder lacks, and return all its runs, as `load_runs` does.

    A further column, `asked`, marks the runs that this call asked for. A run that failed or timed out counts as made,
    unless you `retry`. `part` is the share of one batch script.
    """
    asked = os.path.realpath(file), os.path.realpath(folder), retry, part
    return led_by_rank_zero(lambda: _run_study(Path(file), Store(Path(folder)), retry, part), *asked)


def list_runs(file: File, folder: File | None = None, *, slurm: bool = False, retry: bool = False) -> list[str]:
    """Check a study, and run nothing. Each line is a run, after its status in the folder or else "to do".

    With `slurm`, also write batch scripts for what is to do into the folder's slurm/, whose submit.sh submits them.
    """
    path, store = Path(file), Store(Path(folder or os.devnull))
    spec = read_study(path)
    tasks = plan(spec, path, _calibrated(store))
    stored = {task.name: store.get(task.name) if folder else None for task in tasks}
    to_do = {task.name: task for task in tasks if not _stands(stored[task.name], task, spec, retry, here=False)}
    if slurm:
        if folder is None:
            raise InputError("batch scripts need a folder: give one with -o")
        if _needs_calibration(tasks):
            raise InputError(f"{path}: first make {_calibrated(store)} on the nodes, by srun scanwave calibrate")
        store.open_for_writing()
        write_scripts(spec, path, store.folder, to_do.values(), retry)
    else:
        try:
            _check_real_ranks(spec, path, tasks)
        except InputError as error:  # only a warning, as the runs may be meant for another host
            _log.warning("its real runs can't be made here: %s", error)
    return [f"{'to do' if task.name in to_do else (stored[task.name] or {})['status']:<8}{task}" for task in tasks]


def _run_study(path: Path, store: Store, retry: bool, part: str | None) -> pd.DataFrame:
    spec = read_study(path)
    tasks = plan(spec, path, _calibrated(store))
    if part is not None and part not in map(part_of, tasks):
        raise InputError(f"{path} has no part {part}, but only {', '.join(dict.fromkeys(map(part_of, tasks)))}")
    asked = [task for task in tasks if part in (None, part_of(task))]
    _check_real_ranks(spec, path, asked)
    check_memory(asked, path)
    store.open_for_writing()
    with store.claim(part):
        if _needs_calibration(tasks):
            print("Calibrating this machine", file=sys.stderr)
            with progress_display() as progress:
                calibrate(_calibrated(store), quick=spec.calibration == "quick", progress=progress)
            asked = [task for task in plan(spec, path, _calibrated(store)) if part in (None, part_of(task))]
        try:
            _make_all(_to_do(asked, spec, store, retry), spec, store)
        except BaseException:
            with suppress(RunError):  # the first failure is the one to report
                store.write_table()
            raise
        runs = store.write_table()
    return runs.assign(asked=runs.id.isin([task.name for task in asked]))


def _to_do(tasks: list[Task], spec: Study, store: Store, retry: bool) -> list[Task]:
    """What is stored for them is set aside."""
    to_do, outdated = [], 0
    for task in tasks:
        stored = store.get(task.name)
        if not _stands(stored, task, spec, retry, here=True):
            to_do.append(task)
            if stored:
                store.set_aside(task.name)
                outdated += 1
    if outdated:
        _log.warning("%s stored runs are out of date or to be tried again: they are now in superseded/", outdated)
    return to_do


def _make_all(tasks: list[Task], spec: Study, store: Store) -> None:
    worker = Worker(spec.launcher) if site.started_as()[1] == 1 else InThisProcess()
    checksums, warm = {task.name: task.checksums() for task in tasks}, set()
    try:
        for number, task in enumerate(tasks, 1):
            print(f"[{number}/{len(tasks)}] {task}", file=sys.stderr)
            store.check_room()
            description = describe(task, spec)
            cold = spec.warm_up and task.machine == REAL and (repr(task.given), task.ranks) not in warm
            warm.add((repr(task.given), task.ranks))
            with progress_display("    ") as progress:
                outcome = worker.make(task, spec.time_limit, progress)
                if cold and outcome["status"] == "ok" and outcome["run"]["seconds"] < _BRIEF:
                    outcome = worker.make(task, spec.time_limit, progress)
            if task.checksums() != checksums[task.name]:
                raise InputError(f"an input of this run changed while the study ran, so start it again: {task}")
            store.put(task.name, with_outcome(description, outcome))
            said = outcome["error"].splitlines()[-1] if "error" in outcome else f"{outcome['run']['seconds']:.4g} s"
            print(f"    {outcome['status']}: {said}", file=sys.stderr)
    finally:
        worker.stop()


def _stands(stored: Stored | None, task: Task, spec: Study, retry: bool, here: bool) -> bool:
    """Whether a stored run is this one. Unless it is to be made `here`, this host's processor and MPI don't count."""
    if stored is None or (retry and stored.get("status") != "ok"):
        return False
    if stored.get("status") == "timeout" and spec.time_limit > stored["time_limit"]:
        return False
    of_the_host = () if here else ("cpu", "mpi") if spec.launcher else ("cpu", "mpi", "launcher")
    now, then = circumstances(task, spec), stored["circumstances"]
    then = then | {"cpu": then.get("started_on", then.get("cpu"))}  # the ranks' own can't be known until they run
    return all(then.get(key) == now[key] for key in now if key not in of_the_host)


def _check_real_ranks(spec: Study, path: Path, tasks: list[Task]) -> None:
    counts, started = {task.ranks for task in tasks if task.machine == REAL} - {1}, site.started_as()[1]
    if started > 1 and counts - {started}:
        raise InputError(f"{path}: a study starts its own ranks, so run it without mpiexec or srun")
    if started == 1 and counts:
        check_launcher(spec, path)
        if not spec.launcher:
            site.launcher(max(counts))


def _calibrated(store: Store) -> Path:
    return store.folder / f"{CALIBRATED}.toml"


def _needs_calibration(tasks: list[Task]) -> bool:
    return any(task.machine == CALIBRATED and task.machine_file is None for task in tasks)
