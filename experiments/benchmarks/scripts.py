"""The manual's three mpi4py scripts: predicted against real, timed against plain `mpiexec`, and on many ranks."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from scanwave.experiments import calibrate
from scanwave.experiments.benchmarks.measuring import Finding, interleaved_medians, run_command
from scanwave.harness import InputError, RunError
from scanwave.harness.mpi import site

_EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
_SCANWAVE = [sys.executable, "-m", "scanwave.experiments", "script", "-n", "2"]
_REPEATS = 7
_RANKS, _ROWS, _COLUMNS = 4096, 8, 512  # the rows are each rank's


def measure() -> Iterator[Finding]:
    if not _EXAMPLES.is_dir():
        raise InputError("the scripts are in docs/examples, so run this from a clone")
    with tempfile.TemporaryDirectory() as folder:
        machine = Path(folder, "here.toml")
        calibrate(machine, ranks=2, quick=True)
        for name in ("stencil.py", "fft.py", "farm.py"):
            yield from accuracy(name, machine)
    yield from many_ranks()


def accuracy(name: str, machine: Path) -> Iterator[Finding]:
    commands = {
        "plain": [*site.launcher(2), sys.executable],
        "real": _SCANWAVE,
        "simulated": [*_SCANWAVE, "--machine", str(machine)],
    }
    trials = {how: partial(_own_seconds, [*command, str(_EXAMPLES / name)]) for how, command in commands.items()}
    plain, real, simulated = interleaved_medians(trials, _REPEATS).values()
    yield Finding(f"{name}, 2 ranks: under plain mpiexec", plain, "s")
    yield Finding(f"{name}: under scanwave script, {real:.3f} s; off by", 100 * abs(real / plain - 1), "%", at_most=2)
    error = 100 * abs(simulated / real - 1)
    yield Finding(f"{name}: simulated, {simulated:.3f} s; off that by", error, "%", at_most=10)


def many_ranks() -> Iterator[Finding]:
    def simulate(ranks: int) -> tuple[float, float]:
        size = "--rows", _ROWS * ranks, "--columns", _COLUMNS, "--steps", 10
        return run_command("script", "-n", ranks, "--machine", "infiniband", _EXAMPLES / "stencil.py", *size)

    simulate(2)  # which compiles
    seconds, megabytes = simulate(_RANKS)
    arrays = _RANKS * 2 * (_ROWS + 2) * _COLUMNS * 8 / 1e6
    yield Finding(f"stencil.py, 10 steps on {_RANKS:,} simulated ranks, as a whole command", seconds, "s", at_most=60)
    yield Finding(f"its memory, beyond {arrays:.0f} MB for its two grids", megabytes - arrays, "MB", at_most=2000)


def _own_seconds(command: list[str]) -> float:
    """What the script says that it took."""
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode or not (found := re.search(r"^([\d.]+) s$", done.stderr, re.MULTILINE)):
        raise RunError(done.stderr)
    return float(found[1])
