"""The public function."""

import logging
import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from scanwave.experiments.calibration.calibrating import calibrate
from scanwave.experiments.demonstration.compiling import compile_all
from scanwave.experiments.jobs.joining import led_by_rank_zero
from scanwave.experiments.outputs import check_writable, make_folder, write_whole
from scanwave.experiments.reports.reporting import report
from scanwave.experiments.studies.store import TABLE
from scanwave.experiments.studies.studying import study
from scanwave.experiments.studies.tasks import CALIBRATED
from scanwave.experiments.terminal.progress import progress_display
from scanwave.harness import RunError
from scanwave.harness.mpi import site

PLOT, SPEEDUPS, STUDY, SCRIPT = "prediction.png", "speedup.png", "study.toml", "poisson.py"

_SCHEMES = ["prefix", "dsm", "wavefront"]
_RANKS = [1, 2, 4, 8, 16, 32, 64]
_MOST_REAL_RANKS = 4
_STEPS = {  # and about how many seconds each takes on two cores
    "compiling, which is done once": 60,
    "calibrating this machine": 25,
    "measuring and predicting": 70,
    "drawing the report": 15,
}


def demo(folder: str | os.PathLike[str] = "scanwave-demo", *, length: int = 80_000) -> pd.DataFrame:
    """Write the demo's study into the folder, run it there, draw its report, and return its runs.

    Two of the report's figures are also saved as prediction.png and speedup.png.
    """
    return led_by_rank_zero(lambda: _demo(Path(folder), length), os.path.realpath(folder), length)


def _demo(folder: Path, length: int) -> pd.DataFrame:
    make_folder(folder / "runs")  # so that the table of any earlier demo is replaced
    check_writable(folder / PLOT)
    write_whole(folder / STUDY, tomlkit.dumps(_study(length)).encode())
    write_whole(folder / SCRIPT, Path(__file__).with_name(SCRIPT).read_bytes())
    _announce(1)
    compile_all()
    _announce(2)
    if not (machine := folder / f"{CALIBRATED}.toml").exists():
        with progress_display("    ") as progress:
            calibrate(machine, quick=True, progress=progress)
    _announce(3)
    runs = study(folder / STUDY, folder, retry=True)
    runs = runs[runs.asked].reset_index(drop=True)
    if (runs.status != "ok").any() or not runs.agrees.all():
        raise RunError(f"some runs failed, or disagree on the score: see {folder / TABLE}")
    _announce(4)
    figures = report(folder).parent
    for name in (PLOT, SPEEDUPS):
        drawn = figures / name.replace(".", f"-global-alignment-{length}-x-{length}.")
        write_whole(folder / name, drawn.read_bytes())
    return runs


def _study(length: int) -> dict[str, Any]:
    job, models = {"size": length}, {"machine": [CALIBRATED, "xseries-myrinet"]}
    return {
        "version": 1,
        "title": "The scanwave demo",
        "calibration": "quick",
        "repeats": 3,
        "warm_up": False,
        "align": [job | {"scheme": "serial"}, job | {"scheme": _SCHEMES, "ranks": _real_rank_counts()}],
        "predict": [
            job | {"scheme": "serial"} | models,
            job | {"scheme": ["prefix", "wavefront"], "ranks": _RANKS, "why": True} | models,
            job | {"scheme": "dsm", "ranks": _RANKS} | models,  # which can't be replayed, so `why` would be slow
            {"script": SCRIPT, "ranks": _RANKS[::2], "machine": CALIBRATED},
        ],
    }


def _announce(number: int) -> None:
    seconds = sum(list(_STEPS.values())[number - 1 :])
    left = f"{round(seconds / 30) / 2:g} min" if seconds > 60 else f"{seconds} s"
    print(f"Step {number} of {len(_STEPS)}, with about {left} left: {list(_STEPS)[number - 1]}", file=sys.stderr)


def _real_rank_counts() -> list[int]:
    most = min(len(site.usable_cores()), _MOST_REAL_RANKS)
    if started := site.started_as()[1] - 1:
        return [1, started + 1]
    if not site.available():
        logging.getLogger("scanwave").warning("leaving out the real runs on several ranks: %s", site.NO_MPI)
        most = 1
    return [ranks for ranks in _RANKS if ranks <= most]
