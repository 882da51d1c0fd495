"""The simulator's speed beside SimGrid's SMPI, and its memory at 16,384 ranks, on the row scan."""

import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from scanwave.experiments import run
from scanwave.experiments.benchmarks.measuring import Finding, interleaved_medians, stopwatch
from scanwave.harness import Comm, InputError, RunError

_RANKS, _ROWS, _SHORT_ROWS = 64, 1000, 200
_MANY_RANKS, _FEW_ROWS = 16_384, 10
# SMPI is spared its copies of globals, and timing the code between calls.
_SMPI_SETTINGS = ["network/model:CM02", "smpi/privatization:no", "smpi/simulate-computation:no", "smpi/host-speed:1Gf"]
_PLATFORM = f"""<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="c" prefix="n" suffix="" radical="0-{_RANKS - 1}" speed="1Gf" bw="100MBps" lat="5us"/>
</platform>
"""


def row_scan(comm: Comm, rows: int) -> int:
    for row in range(rows):
        with comm.work("row", 1000):
            value = row + comm.rank
        value = comm.scan(value)
    return value


def row_scan_of_buffers(comm: Comm, rows: int) -> int:
    value, total = np.zeros((2, 1), np.int64)
    for row in range(rows):
        with comm.work("row", 1000):
            value[0] = row + comm.rank
        comm.Scan(value, total)
    return int(total[0])


def measure() -> Iterator[Finding]:
    """Each simulator's start-up is left out, by taking away the time of a run of one row.

    As it comes, SMPI lets early ranks run ahead and then searches their backlog, so its rate falls as rows are added.
    Told to make every send wait, it keeps a steady and much higher rate. We give all three.
    """
    with tempfile.TemporaryDirectory() as folder:
        _build_for_smpi(Path(folder))
        simulators = {
            "SMPI": (partial(_simulate_on_smpi, folder, []), _ROWS),
            f"SMPI, {_SHORT_ROWS} rows": (partial(_simulate_on_smpi, folder, []), _SHORT_ROWS),
            "SMPI with waiting sends": (partial(_simulate_on_smpi, folder, ["smpi/send-is-detached-thresh:0"]), _ROWS),
            "permutation": (partial(_simulate, row_scan, "permutation"), _ROWS),
            "permutation, with buffers": (partial(_simulate, row_scan_of_buffers, "permutation"), _ROWS),
            "xseries-myrinet": (partial(_simulate, row_scan, "xseries-myrinet"), _ROWS),
        }
        seconds = interleaved_medians({name: partial(_time_a_row, *how) for name, how in simulators.items()}, 3)
    messages = run(row_scan, 1, ranks=_RANKS, machine="permutation").run.messages
    for name, taken in seconds.items():
        yield Finding(name, messages / taken, "messages/s")
    for ours, goal in (("permutation", 10), ("xseries-myrinet", 5)):
        for peer in (name for name in seconds if name.startswith("SMPI")):
            ratio = seconds[peer] / seconds[ours]
            yield Finding(f"{ours} against {peer}", ratio, "times", goal if peer == "SMPI" else None)
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
        rate, peak = fresh_process.submit(_many_ranks).result()
    yield Finding(f"permutation, {_MANY_RANKS:,} ranks, start-up included", rate, "messages/s")
    yield Finding(f"peak memory of the process, {_MANY_RANKS:,} ranks", peak / 1e6, "MB", at_most=1000)


def _time_a_row(simulate: Callable[[int], int], rows: int) -> float:
    def checked(rows: int) -> None:
        if simulate(rows) != sum(range(rows - 1, rows - 1 + _RANKS)):
            raise RunError("the row scan gave a wrong sum")

    return (stopwatch(partial(checked, rows)) - stopwatch(partial(checked, 1))) / (rows - 1)


def _simulate(program: Callable[[Comm, int], int], machine: str, rows: int) -> int:
    return run(program, rows, ranks=_RANKS, machine=machine).returns[-1]


def _build_for_smpi(folder: Path) -> None:
    if not shutil.which("smpicc"):
        raise InputError("this benchmark needs SimGrid: install Debian's libsimgrid-dev")
    (folder / "platform.xml").write_text(_PLATFORM)
    subprocess.run(["smpicc", "-O2", Path(__file__).with_name("row_scan.c"), "-o", folder / "row_scan"], check=True)


def _simulate_on_smpi(folder: str, settings: list[str], rows: int) -> int:
    options = [f"--cfg={setting}" for setting in _SMPI_SETTINGS + settings]
    command = ["smpirun", "-np", str(_RANKS), "-platform", "platform.xml", *options, "./row_scan", str(rows)]
    return int(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)


def _many_ranks() -> tuple[float, int]:
    runs = []
    seconds = stopwatch(lambda: runs.append(run(row_scan, _FEW_ROWS, ranks=_MANY_RANKS, machine="permutation").run))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return runs[0].messages / seconds, peak
