"""The tables of a report."""

from collections.abc import Iterator

import pandas as pd

from scanwave.experiments.plots.breakdown import WHY
from scanwave.experiments.reports import findings
from scanwave.experiments.wording import figure, percent


def tables(runs: pd.DataFrame, good: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """With their headings. None is empty, nor has an empty column."""
    for heading, table in _all_tables(runs, good):
        if len(table):
            yield (
                heading,
                table.loc[:, ~table.isin(["", "-"]).all()].rename(columns=lambda name: name.replace("_", " ")),
            )


def _all_tables(runs: pd.DataFrame, good: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    out = runs.drop(good.index)
    reasons = out.error.where(out.error != "", out.caveats).where(out.agrees, "its answer is disputed: " + out.answer)
    yield (
        "Runs that are not drawn",
        out[["problem", "where", "vary", "series", "ranks", "repeat", "status"]].assign(why=reasons),
    )

    misses = findings.errors(good)
    times = {"measured (s)": misses.seconds.map(figure), "model (s)": misses.seconds_model.map(figure)}
    columns = misses[["problem", "series", "where_model", "series_model", "ranks"]]
    yield "Measured against predicted", columns.assign(**times, error=misses.error.map("{:+.1%}".format))

    scalings = findings.scalings(good)
    yield (
        "Where more ranks stop paying",
        scalings[["problem", "where", "vary", "series"]].assign(
            stops_at=scalings.ranks.map("{:,}".format).where(scalings.stops, "none tried"),
            seconds=scalings.seconds.map(figure),
            limit=[f"On {row.beyond:,}, {row.limit}" * bool(row.limit) for row in scalings.itertuples()],
        ),
    )

    keys = ["where", "vary", "series", "ranks"]
    saved = good.filter(like=WHY).astype(float).dropna(how="all")
    shares = saved.div(good.seconds[saved.index], axis=0).rename(columns=lambda name: name.removeprefix(WHY))
    shares = shares.groupby([good[name] for name in ("problem", *keys)], sort=False).median()
    yield "The time saved by halving each cost", shares.map(percent).reset_index()

    for problem, rows in good.groupby("problem", sort=False):
        groups = rows.reindex(columns=list({*rows, "low", "high"})).groupby(keys, sort=False)
        low, high = (groups[end].median().map(figure) for end in ("low", "high"))
        seconds = groups.seconds.agg(["median", "min", "max"]).map(figure).add_suffix(" (s)")
        table = seconds.assign(
            range=(low + " to " + high).where(low != "-", "-"),
            runs=groups.size(),
            speedup=groups.speedup.median().map(figure),
            against=groups.baseline.first(),
            efficiency=groups.efficiency.median().map(percent),
            self_speedup=groups.self_speedup.median().map(figure),
            self_efficiency=groups.self_efficiency.median().map(percent),
        )
        yield problem, table.reset_index()

    sources = ["study", "where", "scanwave", "mpi", "cpu", "launcher", "machine_checksum", "input", "checksums"]
    yield "Where the runs come from", runs[sources].drop_duplicates()
