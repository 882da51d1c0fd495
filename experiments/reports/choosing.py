"""Which figures a study's runs call for. One that would have nothing to compare is left out."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from scanwave.experiments.plots.benchmarks import benchmark_figure
from scanwave.experiments.plots.breakdown import PHASE, WHY, phases_figure, uses_figure, why_figure
from scanwave.experiments.plots.comparing import accuracy_figure, winners_figure
from scanwave.experiments.plots.scaling import option_figure, pairs_figure, scaling_figure
from scanwave.experiments.reports import findings
from scanwave.experiments.reports.findings import categories
from scanwave.experiments.reports.labels import capital, in_a_sentence
from scanwave.experiments.studies.speedups import against_itself
from scanwave.experiments.wording import counted

_SWEPT_OPTIONS = ("block_rows", "special_columns", "batch_size")
_SWEEP = 3  # values of an option that get an axis of their own
_WINNERS = "the fastest scheme, and its lead over the next"


class Drawing(NamedTuple):
    subject: str
    kind: str
    draw: Callable[[], Figure]


def drawings(runs: pd.DataFrame) -> Iterator[Drawing]:
    """`runs` are usable, and labelled."""
    yield from _benchmarks(runs[runs.job == "benchmark"])
    runs = runs[runs.job != "benchmark"]
    if len(plain := runs[runs.vary == ""]):
        yield from _of_plain_machines(plain)
    for problem, rows in findings.by_varied_keys(runs):
        yield from _variations(problem, rows)


def _benchmarks(runs: pd.DataFrame) -> Iterator[Drawing]:
    runs = _having(runs, "bytes")
    for name, rows in runs.groupby(runs.problem.str.split(",").str[0], sort=False):
        if _has_several(rows, "problem", "where", "variant", "vary", "ranks"):
            where = rows["where"] + rows.variant + (", " + rows.vary).where(rows.vary != "", "")
            yield Drawing(name, "benchmark", partial(benchmark_figure, rows.assign(where=where), name))


def _of_plain_machines(runs: pd.DataFrame) -> Iterator[Drawing]:
    in_sweeps = {
        option: runs[option].notna()
        & (runs.groupby(["problem", "where", "scheme"])[option].transform("nunique") >= _SWEEP)
        for option in _SWEPT_OPTIONS
        if option in runs
    }
    swept_runs = runs.loc[sorted({label for swept in in_sweeps.values() for label in runs.index[swept]})]
    others = pd.concat([runs.drop(swept_runs.index), *_best_of_sweeps(swept_runs, runs)])
    others = runs[runs.index.isin(others.index)]
    yield from _comparisons(others)
    for (problem, real, model), own in findings.errors(runs).groupby(["problem", "where", "where_model"], sort=False):
        if len(own) > 1:
            title = f"{capital(problem)}. {real}, against {in_a_sentence(model)}"
            yield Drawing(problem, "accuracy", partial(accuracy_figure, own, title))
    for option, swept in in_sweeps.items():
        if swept.any():
            yield from _sweeps(runs[swept], option)
    if (paired := _having(others, "ests_clustered", "pairs_generated", "pairs_aligned")).problem.nunique() > 1:
        yield Drawing("", "pairs", partial(pairs_figure, paired, "Pairs generated, and pairs aligned"))


def _best_of_sweeps(swept: pd.DataFrame, runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A scheme that was run only in a sweep is compared with the others at its best."""
    keys = ["problem", "input", "where", "scheme"]
    for key, rows in swept.groupby(keys):
        if len(rows) == (runs[keys] == list(key)).all(axis=1).sum():
            slowness = rows.seconds / rows.groupby("ranks").seconds.transform("min")
            yield rows[rows.tuning == slowness.groupby(rows.tuning).mean().idxmin()]


def _comparisons(runs: pd.DataFrame) -> Iterator[Drawing]:
    if len(races := findings.races(runs)) and not findings.always_wins(races):
        races = races.assign(place=races["where"], problem=categories(races.problem), ranks=_counts(races.ranks))
        yield Drawing("", "winners", partial(winners_figure, races, "ranks", "problem", _WINNERS.capitalize()))
    pairs = findings.counterparts(runs)[["problem", "where", "where_model"]].drop_duplicates()
    for _, rows in runs.groupby(["job", "scaling"], sort=False):
        parallel = rows[rows.scheme != "serial"]
        if parallel.series.nunique() == 1 and 1 < rows.problem.nunique() <= 8:  # then it is problems that are compared
            kinds = set(rows.problem.str.partition(", ")[0])
            common = kinds.pop() if len(kinds) == 1 else ""
            names = parallel.problem.str.removeprefix(f"{common}, ")
            subject = ", ".join(filter(None, [common, parallel.series.iloc[0]]))
            yield from _scaling(subject, parallel.assign(series=names), pairs)
        else:
            for problem, own in rows.groupby("problem", sort=False):
                yield from _scaling(problem, own, pairs)


def _placed(runs: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """With a `place` for each panel. A computer's measurements share one with each model of it."""
    pairs = pairs[pairs.problem.isin(runs.problem)][["where", "where_model"]].drop_duplicates()
    shared = [
        runs[runs["where"].isin([real, model])].assign(place=f"{real}, and {in_a_sentence(model)}")
        for real, model in pairs.itertuples(index=False)
    ]
    alone = runs[~runs["where"].isin(pairs.to_numpy().ravel())]
    return pd.concat([*shared, alone.assign(place=alone["where"])], ignore_index=True)


def _scaling(subject: str, runs: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[Drawing]:
    """Efficiency is never against `serial`, which does more work than some schemes, so that they would pass 100%."""
    parallel, name, placed = runs[runs.scheme != "serial"], capital(subject), _placed(runs, pairs)
    promises = [rows for _, rows in placed.groupby("place", sort=False) if rows.timing.nunique() > 1]
    for rows in promises:
        shown = rows[rows.scheme != "serial"] if (rows.scheme != "serial").any() else rows
        yield Drawing(subject, "prediction", partial(scaling_figure, shown, "seconds", name, with_ideal=False))
    if _has_several(runs, "where", "series", "ranks"):
        yield Drawing(subject, "time", partial(scaling_figure, placed, "seconds", f"{name}: time"))
    if parallel.ranks.nunique() > 1 or (parallel.baseline == "serial").any():
        yield _ratio(subject, _placed(parallel, pairs), "speedup")
    counts = parallel.groupby(["problem", "input", "where", "scheme", "tuning"]).ranks.transform("nunique")
    if (scaled := parallel[counts > 1]).size:
        yield _ratio(subject, _placed(scaled.assign(**against_itself(scaled)), pairs), "efficiency")
    yield from _why(subject, parallel)
    phases = parallel.filter(like=PHASE).gt(0)
    if phases.any().sum() > 1 and _has_several(parallel, "where", "series", "ranks"):
        yield Drawing(subject, "phases", partial(phases_figure, parallel[phases.any(axis=1)], f"{name}: phases"))
    if _has_several(split := _having(parallel, "computing", "communicating", "waiting"), "where", "series", "ranks"):
        yield Drawing(subject, "uses", partial(uses_figure, split, f"{name}: what a rank does"))


def _why(subject: str, runs: pd.DataFrame) -> Iterator[Drawing]:
    if (asked := runs[runs.filter(like=WHY).notna().any(axis=1)]).size:
        yield Drawing(subject, "why", partial(why_figure, asked, f"{capital(subject)}: what halving each cost saves"))


def _ratio(subject: str, runs: pd.DataFrame, y: str) -> Drawing:
    """The title names the baseline. If there are several, so does each series."""
    title = f"{capital(subject)}: {y} against {' or '.join(sorted(set(runs.baseline)))}"
    if runs.baseline.nunique() > 1:
        runs = runs.assign(series=runs.series + ", against " + runs.baseline)
    return Drawing(subject, y, partial(scaling_figure, runs, y, title))


def _sweeps(runs: pd.DataFrame, option: str) -> Iterator[Drawing]:
    others = runs.series.str.replace(rf", {option.replace('_', ' ')} \d+", "", regex=True)
    runs = runs.assign(series=others + ", " + _ranks(runs), place=runs["where"])
    for problem, own in runs.groupby("problem", sort=False):
        for y in ("seconds", "pairs_aligned"):
            if y in own and own[y].notna().all():
                kind = f"{y.replace('seconds', 'time')} by {option}".replace("_", " ")
                yield Drawing(problem, kind, partial(option_figure, own, option, y, f"{capital(problem)}: {kind}"))


def _variations(problem: str, runs: pd.DataFrame) -> Iterator[Drawing]:
    """Against ranks there is a curve for each value. On one count of ranks, the first key's values are the axis."""
    figures, name = findings.varied_figures(runs.vary), capital(problem)
    first, *others = figures.columns
    runs, kind = runs.join(figures).sort_values([*others, first], kind="stable"), f"by {' and '.join(figures.columns)}"
    if len(races := findings.races(runs)) and not findings.always_wins(races):
        races = races.join(findings.varied_figures(races.vary))
        place = races["where"] + (", " + _ranks(races) if others else "") + _settings(races, others[1:])
        races = races.assign(place=place, ranks=_counts(races.ranks))
        x, y = (first, others[0]) if others else ("ranks", first)
        yield Drawing(problem, f"winners {kind}", partial(winners_figure, races, x, y, f"{name}: {_WINNERS}"))
    if runs.ranks.nunique() > 1:
        place = runs["where"] + ("\n" + runs.series).where(runs.series != runs.job, "")
        curves = runs.assign(place=place, series=runs.vary, scheme="", low=None)
        yield Drawing(problem, f"time {kind}", partial(scaling_figure, curves, "seconds", name, with_ideal=False))
    elif runs.vary.nunique() > 1:
        runs = runs.assign(place=runs["where"] + _settings(runs, others).str.replace(", ", "\n"))
        title = f"{name}, on {_ranks(runs).iloc[0]}"
        yield Drawing(problem, f"time {kind}", partial(option_figure, runs, first, "seconds", title))
    if runs.ranks.nunique() > 1:
        yield from _why(problem, runs.assign(series=runs.series + ", " + runs.vary))


def _settings(runs: pd.DataFrame, keys: list[str]) -> pd.Series:
    return sum((f", {key}=" + runs[key].astype(str) for key in keys), pd.Series("", runs.index))


def _ranks(runs: pd.DataFrame) -> pd.Series:
    return runs.ranks.map(partial(counted, thing="rank")).astype(str)


def _counts(ranks: pd.Series) -> pd.Series:
    return categories(ranks.map("{:,}".format), [f"{count:,}" for count in sorted(set(ranks))])


def _has_several(runs: pd.DataFrame, *columns: str) -> bool:
    return len(runs.drop_duplicates(list(columns))) > 1


def _having(runs: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """A table may have lost some of its columns in a spreadsheet."""
    return runs[runs.reindex(columns=columns).notna().all(axis=1)]
