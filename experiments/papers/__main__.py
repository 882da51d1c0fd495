"""Redo the fits. The arguments are the folders for the comparison and for the fitted presets."""

import sys
from collections.abc import Mapping
from pathlib import Path

from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.outputs import write_whole
from scanwave.experiments.papers.baselines import BASELINES
from scanwave.experiments.papers.fits import FITS
from scanwave.experiments.papers.judging import best_baselines, compare
from scanwave.experiments.papers.page import PLOT, TABLE, page
from scanwave.experiments.plots.figures import save
from scanwave.experiments.plots.published import published_figure
from scanwave.experiments.terminal.progress import progress_display


def main(results: Path, presets: Path) -> None:
    for folder in (results, presets):
        folder.mkdir(parents=True, exist_ok=True)
    fits = {}
    for fit in FITS:
        with progress_display(f"{fit.preset}: ") as progress:
            fits[fit.preset] = fit.redo(presets, progress)
    publish(fits, results)


def publish(fits: Mapping[str, Calibration], results: Path) -> None:
    table = compare(fits)
    write_whole(results / TABLE, table.to_csv(index=False, float_format="%.6g").encode())
    baselines = {name: BASELINES[name].title for name in best_baselines(table)}
    save(published_figure(table[table.phase == "total"], baselines), results / PLOT)
    write_whole(results / "README.md", page(table, fits).encode())
    print(f"See {results / 'README.md'}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
