"""The comparison as a page of Markdown."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.papers.fits import FITS
from scanwave.experiments.prediction.result import Prediction, figure

PLOT, TABLE = "papers.png", "papers.csv"


def page(table: pd.DataFrame, fits: Mapping[str, Calibration], withheld: Iterable[tuple[str, Prediction]]) -> str:
    judged = table[(table.phase == "total") & (table.use == "judge")]
    ours, amdahl = judged.error.abs(), judged.amdahl_error.abs()
    inside = judged.published.between(judged.low, judged.high).sum()
    parts = [
        "# The papers' times, and our predictions of them",
        f"`make papers` writes this folder. [{TABLE}]({TABLE}) has every time, by phase too, and\n"
        "[Prediction](../../docs/prediction.md#accuracy) explains the misses. Published times are the authors';\n"
        "all others are simulated. Times are in seconds.",
        f"![Published and predicted times]({PLOT})",
        "## Points that were held out of the fits",
        _table(
            [f"Error of the total, over {len(judged)} points", "Median", "Worst"],
            [
                ("scanwave", f"{ours.median():.1%}", f"{ours.max():.1%}"),
                ("Amdahl's law, fitted to each series' own points", f"{amdahl.median():.1%}", f"{amdahl.max():.1%}"),
            ],
        ),
        f"Our range holds the published time at {inside} of them.",
        _table(
            ["Series", "Ranks", "Published", "Predicted", "Range", "Error", "Amdahl", "Its error"],
            (
                (
                    *(row.series, row.ranks, figure(row.published), figure(row.predicted), _range(row.low, row.high)),
                    *(f"{row.error:+.1%}", figure(row.amdahl), f"{row.amdahl_error:+.1%}"),
                )
                for row in judged.itertuples()
            ),
        ),
        "## Results that we have not seen",
        _table(
            ["Run", "Ranks", "Predicted", "Range", "Phases of a second or more"],
            (
                (name, point.ranks, figure(point.seconds), _range(point.low, point.high), _phases(point.phases))
                for name, prediction in withheld
                for point in prediction.points
            ),
        ),
        "## The fits",
        "The tables of timings are in `experiments/papers`. Each uncertainty is one standard error.",
    ]
    for fit in FITS:
        parts += [f"```sh\n{fit.command}\n```", "\n".join(f"- {line}" for line in fits[fit.preset].findings())]
    return "\n\n".join(parts) + "\n"


def _range(low: float | None, high: float | None) -> str:
    return f"{figure(low)} to {figure(high)}"


def _phases(phases: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {figure(seconds)}" for name, seconds in phases.items() if seconds >= 1)


def _table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (heading, ["---"] * len(heading), *rows))
