"""The comparison as a page of Markdown."""

from collections.abc import Iterator, Mapping

import pandas as pd

from scanwave.experiments import markdown
from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.papers.baselines import BASELINES
from scanwave.experiments.papers.fits import FITS
from scanwave.experiments.papers.judging import best_baselines, blind_test
from scanwave.experiments.wording import figure

PLOT, TABLE = "papers.png", "papers.csv"

_POINT = ["Series", "Ranks", "Published", "Predicted", "Range", "Error"]


def page(table: pd.DataFrame, fits: Mapping[str, Calibration]) -> str:
    judged = table[(table.phase == "total") & (table.use == "judge")]
    parts = [
        "# The papers' times, and our predictions of them",
        markdown.paragraph(
            f"`make papers` writes this folder. [{TABLE}]({TABLE}) has every time, by phase too, and "
            "[Prediction](../../docs/prediction.md#accuracy) explains the misses. Published times are the authors'; "
            f"all others are simulated. Times are in seconds. {len(judged)} totals are held out of every fit. Over all "
            "of them our median error is {}, and our worst {}.".format(*_summary(judged.error))
        ),
        f"![Published and predicted times]({PLOT})",
        *_more_ranks(judged[judged.by_size.isna()]),
        *_other_sizes(blind_test(table), judged[judged.by_size.notna()]),
        *_free_network(judged),
        *_fits(table[table.use == "fit"], fits),
    ]
    return markdown.page(*parts)


def _more_ranks(judged: pd.DataFrame) -> Iterator[str]:
    best = list(dict.fromkeys(best_baselines(judged)))
    yield "## More ranks than were fitted"
    yield markdown.paragraph(
        "Each baseline is a curve through one series' fitted totals, on p ranks. No fit sees these times, but the "
        "model's form was chosen with them in view, the scan that exchanges in both directions above all, so this test "
        f"is not blind. Our [range](../../docs/prediction.md#ranges) holds the published time at {_inside(judged)}, "
        "and is made from these same errors."
    )
    rows = [(baseline.title, *_summary(judged[f"{name}_error"])) for name, baseline in BASELINES.items()]
    heading = [f"Error of the total, over {len(judged)} points", "Median", "Worst"]
    yield markdown.table(heading, [("scanwave", *_summary(judged.error)), *rows])
    yield markdown.table(
        [*_POINT, *(BASELINES[name].title for name in best)],
        ((*_point(row), *(f"{row[f'{name}_error']:+.1%}" for name in best)) for _, row in judged.iterrows()),
    )


def _other_sizes(blind: pd.DataFrame, today: pd.DataFrame) -> Iterator[str]:
    totals, phases = blind[blind.phase == "total"], blind[blind.phase != "total"]
    yield "## Other sizes: a blind test"
    yield markdown.paragraph(
        f"Release 0.2 published these {len(totals)} predictions before we had seen the times, and they stand here as "
        f"it gave them. Its range held the published time at {_inside(totals)}. The baseline takes the same paper's "
        "times on the same ranks, held-out ones too: a power law between the sizes on either side, or else the one "
        "other size in proportion to the cells. The last column is the present code, which is no longer blind."
    )
    rows = [("scanwave 0.2", totals.error), ("Scaling by size", totals.by_size_error), ("scanwave now", today.error)]
    heading = [f"Error of the total, over {len(totals)} points", "Median", "Worst"]
    yield markdown.table(heading, ((name, *_summary(errors)) for name, errors in rows))
    now = today.set_index(["series", "ranks"]).error
    yield markdown.table(
        [*_POINT, "Scaling by size", "Now"],
        (
            (*_point(row), f"{row.by_size_error:+.1%}", f"{now[row.series, row.ranks]:+.1%}")
            for _, row in totals.iterrows()
        ),
    )
    yield markdown.table(
        ["Series", "Phase", "Published", "Predicted", "Error"],
        (
            (row.series, row.phase, figure(row.published), figure(row.predicted), f"{row.error:+.1%}")
            for row in phases.itertuples()
        ),
    )


def _free_network(judged: pd.DataFrame) -> Iterator[str]:
    yield "## With the network made free"
    yield markdown.paragraph(
        "Here every message takes no time and no processor, and nothing is fitted again. Where the errors hardly "
        "move, as on Myrinet and the SP, the tables test our account of work and balance, and not the network."
    )
    rows = []
    for machine, own in judged.groupby("machine", sort=False):
        errors = (", ".join(_summary(own[column])) for column in ("error", "free_network_error"))
        rows.append((f"`{machine}`", len(own), *errors, f"{(1 - own.free_network / own.predicted).max():.1%}"))
    yield markdown.table(
        ["Machine", "Points", "Median and worst error", "With free messages", "The most time saved"], rows
    )


def _fits(fitted: pd.DataFrame, fits: Mapping[str, Calibration]) -> Iterator[str]:
    yield "## The fits"
    yield "The tables of timings are in `experiments/papers`. Each uncertainty is one standard error."
    for fit in FITS:
        own, calibration = fitted[fitted.machine == fit.preset], fits[fit.preset]
        counts = [f"{len(calibration.parameters)} by the command below"]
        counts += [f"{each.figures} by hand" for each in fit.by_hand]
        figures = len(calibration.parameters) + sum(each.figures for each in fit.by_hand)
        runs = len(own.drop_duplicates(["series", "ranks"]))
        yield f"### {fit.preset}"
        yield markdown.paragraph(
            f"{figures} figures are fitted to {runs} distinct runs, which give {len(own)} times"
            + (f": {' and '.join(counts)}." if fit.by_hand else ".")
        )
        yield f"```sh\n{fit.command}\n```"
        yield "\n".join(f"- {line}" for line in (*calibration.findings(), *(each.what for each in fit.by_hand)))


def _point(row: pd.Series) -> tuple[object, ...]:
    times = figure(row.published), figure(row.predicted), f"{figure(row.low)} to {figure(row.high)}"
    return row.series, row.ranks, *times, f"{row.error:+.1%}"


def _summary(errors: pd.Series) -> tuple[str, str]:
    return f"{errors.abs().median():.1%}", f"{errors.abs().max():.1%}"


def _inside(points: pd.DataFrame) -> str:
    return f"{points.published.between(points.low, points.high).sum()} of the {len(points)}"
