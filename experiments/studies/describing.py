"""What is stored about a run besides its outcome: what it was, and all that is needed to trust it later."""

import os
import shlex
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import PurePath
from typing import Any

from scanwave.algorithms.alignment.cost_only.paths import parse_size, read_path
from scanwave.experiments.studies.study_file import Study
from scanwave.experiments.studies.tasks import OPTIONS, REAL, TUNING, Task, digest
from scanwave.harness.mpi import site
from scanwave.harness.records import FORMAT_VERSION

_DEFAULTS = {"mode": "global", "scheme": "wavefront", "score_only": False}


def circumstances(task: Task, study: Study) -> dict[str, Any]:
    """If any of these changes, a stored run is no longer this one."""
    real, several = task.machine == REAL, task.machine == REAL and (task.ranks > 1 or task.job == "script")
    return {
        "scanwave": version("scanwave"),
        "checksums": task.checksums(),
        "machine_file": task.machine_file,
        "cpu": site.processor() if real or task.job == "script" else None,
        "mpi": site.library_name() if several else None,
        "launcher": (study.launcher or os.environ.get("SCANWAVE_LAUNCHER") or "default") if several else None,
    }


def describe(task: Task, study: Study) -> dict[str, Any]:
    given = task.given
    subject = {key: value for key, value in given.items() if key not in ("scheme", "vary", "why", *TUNING)}
    problem, source = _SUBJECTS[task.job](task)
    notes = [_named(key, given[key]) for key in OPTIONS[task.job] if key in subject and key not in _DEFAULTS]
    return {
        "version": FORMAT_VERSION,
        "study": study.title,
        "job": task.job,
        "problem": ", ".join([problem, *notes, *["a rank"] * (given.get("scaling") == "weak")]),
        "input": source,
        "scheme": given.get("scheme", _DEFAULTS["scheme"]) if task.job == "align" else task.job,
        "tuning": ", ".join(_named(key, given[key]) for key in TUNING if key in given),
        "ranks": task.ranks,
        "machine": task.machine,
        "repeat": task.repeat,
        "timing": "measured" if task.machine == REAL else "simulated",
        "predicted": task.predicted,
        "scaling": given.get("scaling", "strong"),
        "question": digest([task.job, subject | task.checksums(), task.growth])[:16],  # all its runs have one answer
        "id": task.name,
        "given": given,
        "time_limit": study.time_limit,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "circumstances": circumstances(task, study),
    }


def with_outcome(description: dict[str, Any], outcome: dict[str, Any]) -> dict[str, Any]:
    """`cpu` becomes the ranks' own, which need not be that of the host that started them."""
    stored = description | outcome
    if processors := stored.pop("processors", None):
        before = description["circumstances"]
        stored["circumstances"] = before | {"cpu": " + ".join(processors), "started_on": before["cpu"]}
    return stored


def _alignment(task: Task) -> tuple[str, str]:
    given = task.given
    stored = read_path(task.files["path"]) if "path" in task.files else None
    size = parse_size(given["size"]) if "size" in given else task.size or (stored and stored.size)
    assert size
    mode = given.get("mode", stored.mode if stored else _DEFAULTS["mode"])
    problem = f"{mode} {'score' if given.get('score_only') else 'alignment'}, {size.columns:,} x {size.rows:,}"
    if task.predicted:
        return problem, f"path {PurePath(given.get('path', 'diagonal')).name}"
    if "size" in given:
        return problem, f"seed {given.get('seed', 0)}"
    names = (f"{given[role]} {given.get(f'{role}_record', '')}".strip() for role in ("target", "query"))
    return problem, " and ".join(names)


def _clustering(task: Task) -> tuple[str, str]:
    given = task.given
    return f"{given.get('count') or len(task.ests()[0]):,} ESTs", given.get("ests", f"seed {given.get('seed', 0)}")


def _program(task: Task) -> tuple[str, str]:
    given = task.given
    return PurePath(given["program"]).name + f" {given.get('argument')}" * ("argument" in given), given["program"]


def _script(task: Task) -> tuple[str, str]:
    return shlex.join([PurePath(task.given["script"]).name, *task.arguments]), task.given["script"]


def _benchmark(task: Task) -> tuple[str, str]:
    return f"{task.given['name']}, {task.given['bytes']:,} B", ""


def _named(key: str, value: object) -> str:
    return f"{key.replace('_', ' ')} {value}"


_SUBJECTS = {"align": _alignment, "cluster": _clustering, "run": _program, "script": _script, "benchmark": _benchmark}
