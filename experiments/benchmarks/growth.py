"""Time and memory at a usual size and at ten times that, as whole commands.

What a command needs just to start is found from a tiny job, and taken away. A growth of half as much again as the job
requires is a miss.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from scanwave.algorithms.sequences.generating import related_pair
from scanwave.experiments.benchmarks.measuring import Finding, Usage, run_command
from scanwave.experiments.studies.store import TABLE

_ROW_SCAN = """def main(comm):
    for row in range({rows}):
        with comm.work("row", 1000):
            pass
        comm.scan(row)
"""
_STUDY = """version = 1
repeats = {repeats}
[[run]]
program = "scan.py"
ranks = [1, 2, 4, 8]
machine = "permutation"
"""
_PREDICTIONS = f"""version = 1
[[predict]]
program = "steps.py"
argument = {list(range(100, 2600, 100))}
ranks = [1, 2, 4, 8, 12, 16, 24, 32]
machine = "infiniband"
"""
_STEPS = """def main(comm, cells):
    for step in comm.steps(100):
        with comm.work("row", cells / comm.size):
            pass
        comm.allreduce(step)
"""
_ALLOWANCE = 1.5
_NOISE_MEGABYTES = 10


def measure() -> Iterator[Finding]:
    """Each case has its tiny and its usual size, and how many times the time and the memory ten times that requires."""
    cases: list[tuple[str, Callable[[Path, int], Usage], int, int, float, float]] = [
        ("alignment, {:,} letters", _alignment, 100, 70_000, 100, 10),
        ("row scan on 64 ranks, {:,} rows", partial(_simulation, ranks=64), 1, 1000, 10, 1),
        ("row scan of 40 rows, {:,} ranks", lambda folder, n: _simulation(folder, 40, n), 1, 1024, 13.3, 10),  # p log p
        ("study, {:,} runs", _study, 4, 100, 10, 10),
        ("report, {:,} rows", _report, 4, 2000, 10, 10),
    ]
    with tempfile.TemporaryDirectory() as folder:
        _alignment(Path(folder), 100)  # these compile
        _simulation(Path(folder), 1, 2)
        for title, job, tiny, usual, time_needed, memory_needed in cases:
            start, small, large = (job(Path(folder), size) for size in (tiny, usual, 10 * usual))
            name = f"{title.format(10 * usual)} against {usual:,}"
            time = (large.seconds - start.seconds) / max(small.seconds - start.seconds, start.seconds / 10)
            memory = (large.megabytes - start.megabytes) / max(small.megabytes - start.megabytes, _NOISE_MEGABYTES)
            for index, unit, growth, needed in ((0, "s", time, time_needed), (1, "MB", memory, memory_needed)):
                figures = f"{large[index]:.4g} {unit} against {small[index]:.4g}, from {start[index]:.4g}"
                yield Finding(f"{name}: {figures}", growth, "times", at_most=_ALLOWANCE * needed)
        yield Finding("a study of 200 small predictions", _predictions(Path(folder)).seconds, "s", at_most=30)


def _alignment(folder: Path, letters: int) -> Usage:
    """The time is the run's own, as at the usual size it is less than start-up varies by."""
    for record, name in zip(related_pair(letters, seed=0), "tq", strict=True):
        (folder / name).write_text(record.letters)
    usage = run_command("align", folder / "t", folder / "q", "-o", folder / "alignment.json")
    return usage._replace(seconds=json.loads((folder / "alignment.json").read_text())["run"]["seconds"])


def _simulation(folder: Path, rows: int, ranks: int) -> Usage:
    (folder / "scan.py").write_text(_ROW_SCAN.format(rows=rows))
    return run_command("run", folder / "scan.py", "-n", ranks, "--machine", "permutation")


def _study(folder: Path, runs: int) -> Usage:
    (folder / "scan.py").write_text(_ROW_SCAN.format(rows=1))
    (folder / "study.toml").write_text(_STUDY.format(repeats=runs // 4))
    return run_command("study", folder / "study.toml", "-o", folder / str(runs))


def _predictions(folder: Path) -> Usage:
    """Each is of a job of its own, so none shares a recording."""
    (folder / "steps.py").write_text(_STEPS)
    (folder / "study.toml").write_text(_PREDICTIONS)
    run_command("predict", "align", "--size", "100K", "-n", 64, "--scheme", "prefix", "--machine", "infiniband")
    return run_command("study", folder / "study.toml", "-o", folder / "predictions")


def _report(folder: Path, rows: int) -> Usage:
    """Its rows are copies of the smallest study's."""
    runs = pd.read_csv(folder / "4" / TABLE).iloc[[row % 4 for row in range(rows)]]
    (copies := folder / f"{rows} rows").mkdir()
    runs.assign(id=range(rows), repeat=range(1, rows + 1)).to_csv(copies / TABLE, index=False)
    return run_command("report", copies)
