"""The manual's three mpi4py scripts: predicted against real, timed against plain `mpiexec`, and on many ranks."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from scanwave.experiments import calibrate
from scanwave.experiments.benchmarks.measuring import Finding, run_command
from scanwave.harness import InputError, RunError
from scanwave.harness.mpi import site

_EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
_SCANWAVE = [sys.executable, "-m", "scanwave.experiments", "script", "-n", "2"]
_REPEATS = 3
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
    """Our own cost would be in every real run, and noise only adds to a time: so that is judged by the fastest."""
    commands = [*site.launcher(2), sys.executable], _SCANWAVE, [*_SCANWAVE, "--machine", str(machine)]
    rounds = [[_own_seconds([*command, str(_EXAMPLES / name)]) for command in commands] for _ in range(_REPEATS)]
    plain, real, simulated = zip(*rounds, strict=True)
    yield Finding(
        f"{name}, 2 ranks: under plain mpiexec, the slowest run over the fastest", max(plain) / min(plain), ""
    )
    for what, ours, theirs, most in (
        ("fastest under scanwave script", min(real), min(plain), 2),
        ("median simulated", median(simulated), median(plain), 10),
    ):
        error = 100 * abs(ours / theirs - 1)
        yield Finding(f"{name}: {what}, {ours:.3f} s against {theirs:.3f} s; off by", error, "%", at_most=most)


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
