"""The demo: one pair of sequences and two schemes, on the real cores and on a simulated machine."""

import logging
import os
import sys
from pathlib import Path

import pandas as pd

from scanwave.algorithms.sequences.generating import related_pair
from scanwave.experiments.aligning import align
from scanwave.experiments.outputs import check_writable, write_whole
from scanwave.experiments.plots.figures import save
from scanwave.experiments.plots.speedup import speedup_figure
from scanwave.experiments.progress import progress_display
from scanwave.harness import InputError, RunError
from scanwave.harness.mpi import site
from scanwave.harness.records import FORMAT_VERSION

TABLE, PLOT = "runs.csv", "speedup.png"

_MACHINE, _SEED = "permutation", 2002
_RANKS = (1, 2, 4, 8, 16, 32, 64)
_MOST_REAL_RANKS = 8


def demo(folder: str | os.PathLike[str] = "scanwave-demo", *, length: int = 8_000) -> pd.DataFrame:
    """Run the demo, write its table and its plot into the folder, and return the table.

    Speedups are against `serial` on the same machine.
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: can't make this folder: {error.strerror}") from None
    check_writable(folder / TABLE)
    check_writable(folder / PLOT)

    target, query = related_pair(length, _SEED)
    plan = [
        (machine, scheme, ranks)
        for machine, counts in ((None, _real_rank_counts()), (_MACHINE, _RANKS))
        for scheme in ("serial", "prefix", "wavefront")
        for ranks in (counts[:1] if scheme == "serial" else counts)
    ]
    rows = []
    for number, (machine, scheme, ranks) in enumerate(plan, 1):
        timing = "simulated" if machine else "measured"
        print(f"[{number:2}/{len(plan)}] {scheme}, {ranks} rank{'s' * (ranks > 1)}, {timing}", file=sys.stderr)
        with progress_display("        ") as progress:
            result = align(target, query, scheme=scheme, ranks=ranks, machine=machine, progress=progress)
        rows.append((FORMAT_VERSION, timing, machine or "real", scheme, ranks, result.score, result.run.seconds))

    table = pd.DataFrame(rows, columns=["version", "timing", "machine", "scheme", "ranks", "score", "seconds"])
    if table.score.nunique() > 1:
        raise RunError(f"the runs disagree on the score:\n{table}")
    table["speedup"] = table.machine.map(table[table.scheme == "serial"].set_index("machine").seconds) / table.seconds
    write_whole(folder / TABLE, table.to_csv(index=False).encode())
    save(speedup_figure(table, f"Global alignment of {len(target):,} x {len(query):,} bases"), folder / PLOT)
    return table


def _real_rank_counts() -> tuple[int, ...]:
    most = min(len(site.usable_cores()), _MOST_REAL_RANKS)
    if started := site.started_as()[1] - 1:
        return 1, started + 1
    if most > 1 and not site.available():
        logging.getLogger("scanwave").warning("running one real rank only: %s", site.NO_MPI)
        most = 1
    return tuple(ranks for ranks in _RANKS if ranks <= most)
