"""Redo the comparison. The arguments are the folders for it, for the presets, and of the published timings.

Without the last, the pages and figures are drawn again from the stored table.
"""

import sys
from pathlib import Path

import pandas as pd

from scanwave.experiments.clusters.judging import judge
from scanwave.experiments.clusters.page import TABLE, overview, system_page
from scanwave.experiments.clusters.systems import SYSTEMS
from scanwave.experiments.outputs import write_whole
from scanwave.experiments.plots.clusters import cluster_figure
from scanwave.experiments.plots.figures import save
from scanwave.experiments.prediction.ranges import OF_MESSAGES
from scanwave.experiments.terminal.progress import progress_display
from scanwave.models import load_machine
from scanwave.models.warm_up import warm_up


def main(results: Path, presets: Path, timings: Path | None = None) -> None:
    results.mkdir(parents=True, exist_ok=True)
    if timings:
        warm_up(load_machine("infiniband"), replaying=True)
        rows: list[dict[str, object]] = []
        for name in SYSTEMS:
            with progress_display(f"{name}: ") as progress:
                rows += judge(name, timings, presets, progress)
        write_whole(results / TABLE, pd.DataFrame(rows).to_csv(index=False, float_format="%.5g").encode())
    publish(pd.read_csv(results / TABLE), results)


def publish(table: pd.DataFrame, results: Path) -> None:
    low, high = OF_MESSAGES.ends(table.spread, table.doublings)
    table = table.assign(low=low * table.predicted, high=high * table.predicted)
    for name, rows in table.groupby("system", sort=False):
        save(cluster_figure(rows, SYSTEMS[name].description), results / f"{name}.png")
        write_whole(results / f"{name}.md", system_page(name, rows).encode())
    write_whole(results / "README.md", overview(table).encode())
    print(f"See {results / 'README.md'}")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
