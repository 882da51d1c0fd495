"""A plot of a benchmark's prediction."""

import os
from pathlib import Path
from textwrap import fill

import pandas as pd

from scanwave.experiments.mpi_benchmarks.predicting import BenchmarkPrediction
from scanwave.experiments.plots.benchmarks import benchmark_figure
from scanwave.experiments.plots.figures import save
from scanwave.models.variations import describe


def benchmark_plot(prediction: BenchmarkPrediction, path: str | os.PathLike[str]) -> None:
    """Draw a benchmark's predicted times as PNG, SVG or PDF, with their ranges."""
    runs = pd.DataFrame(
        {**vars(point), "timing": "simulated", "where": describe(each.varied) or f"Predicted on {each.machine}"}
        for each in (prediction, *prediction.variations)
        for point in each.points
    )
    notes = [prediction.basis, *(f"Warning: {caveat}." for caveat in prediction.caveats)]
    save(benchmark_figure(runs, f"{prediction.benchmark}\n{fill(' '.join(notes), 110)}"), Path(path))
