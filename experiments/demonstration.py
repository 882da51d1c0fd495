"""The demo: a short study that calibrates this machine, measures it, predicts beyond it, and ends in a report."""

import logging
import os
from pathlib import Path

import pandas as pd
import tomlkit

from scanwave.experiments.jobs.joining import led_by_rank_zero
from scanwave.experiments.outputs import check_writable, make_folder, write_whole
from scanwave.experiments.reports.reporting import report
from scanwave.experiments.studies.store import TABLE
from scanwave.experiments.studies.studying import study
from scanwave.harness import RunError
from scanwave.harness.mpi import site

PLOT, STUDY = "speedup.png", "study.toml"

_SCHEMES = ["prefix", "wavefront"]
_RANKS = [1, 2, 4, 8, 16, 32, 64]
_MOST_REAL_RANKS = 4


def demo(folder: str | os.PathLike[str] = "scanwave-demo", *, length: int = 80_000) -> pd.DataFrame:
    """Write the demo's study into the folder, run it there, draw its report, and return its runs.

    The report's figure of speedups is also saved as speedup.png.
    """
    return led_by_rank_zero(lambda: _demo(Path(folder), length), os.path.realpath(folder), length)


def _demo(folder: Path, length: int) -> pd.DataFrame:
    make_folder(folder / "runs")  # so that the table of any earlier demo is replaced
    check_writable(folder / PLOT)
    job, models = {"size": length}, {"machine": "calibrated"}
    document = {
        "version": 1,
        "title": "The scanwave demo",
        "calibration": "quick",
        "repeats": 3,
        "warm_up": False,
        "align": [job | {"scheme": "serial"}, job | {"scheme": _SCHEMES, "ranks": _real_rank_counts()}],
        "predict": [job | models | {"scheme": "serial"}, job | models | {"scheme": _SCHEMES, "ranks": _RANKS}],
    }
    write_whole(folder / STUDY, tomlkit.dumps(document).encode())
    runs = study(folder / STUDY, folder, retry=True)
    runs = runs[runs.asked].reset_index(drop=True)
    if (runs.status != "ok").any() or not runs.agrees.all():
        raise RunError(f"some runs failed, or disagree on the score: see {folder / TABLE}")
    figures = report(folder).parent
    write_whole(folder / PLOT, (figures / f"speedup-global-alignment-{length}-x-{length}.png").read_bytes())
    return runs


def _real_rank_counts() -> list[int]:
    most = min(len(site.usable_cores()), _MOST_REAL_RANKS)
    if started := site.started_as()[1] - 1:
        return [1, started + 1]
    if not site.available():
        logging.getLogger("scanwave").warning("leaving out the real runs on several ranks: %s", site.NO_MPI)
        most = 1
    return [ranks for ranks in _RANKS if ranks <= most]
