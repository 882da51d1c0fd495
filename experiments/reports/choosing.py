"""Which figures a study's runs call for."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from scanwave.experiments.plots.benchmarks import benchmark_figure
from scanwave.experiments.plots.breakdown import PHASE, phases_figure, uses_figure
from scanwave.experiments.plots.comparing import accuracy_figure, winners_figure
from scanwave.experiments.plots.scaling import option_figure, pairs_figure, scaling_figure
from scanwave.experiments.studies.speedups import COMPUTER, against_itself
from scanwave.experiments.studies.tasks import DOUBT
from scanwave.models import preset_names

_SWEPT_OPTIONS = ("block_rows", "special_columns", "batch_size")
_SWEEP = 3  # values of an option that get an axis of their own


class Drawing(NamedTuple):
    subject: str
    kind: str
    draw: Callable[[], Figure]


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """With `where`, which names the machine and how it was timed, and `series`. Different things never share a name."""
    where = ("Simulated on " + runs.machine).where(~runs.predicted, "Predicted on " + runs.machine)
    runs = runs.assign(
        where=where.where(runs.timing != "measured", "Measured on " + runs.cpu.replace("", "a computer"))
    )
    runs["where"] += _told_apart(runs, ["where"], COMPUTER, " (" + runs.machine_checksum.str[:6] + ")")
    runs["variant"] = ""  # what tells runs of one problem apart, other than their scheme and tuning
    for columns, suffix in (
        (["input"], ", " + runs.input),
        (["checksums"], " (" + runs.checksums.str.replace(r"\w+:(\w{4})\w* ?", r"\1", regex=True) + ")"),
        (["mpi"], ", " + runs.mpi),
        (["launcher"], ", " + runs.launcher),
    ):
        runs["variant"] += _told_apart(runs, ["problem", "where", "variant"], columns, suffix)
    runs["series"] = runs.scheme + (", " + runs.tuning).where(runs.tuning != "", "") + runs.variant
    runs["series"] += runs.caveats.str.contains(DOUBT).map({True: f" ({DOUBT})", False: ""}).astype(str)
    return runs.sort_values("timing", kind="stable")


def _told_apart(runs: pd.DataFrame, within: list[str], by: list[str], suffix: pd.Series) -> pd.Series:
    """The suffix, for rows of a group whose values of `by` differ. An empty value differs from none."""
    values = runs[by].astype(str).sum(axis=1)
    distinct = values.where(values != "").groupby([runs[name] for name in within]).transform("nunique")
    return suffix.where((distinct > 1) & (values != ""), "")


def drawings(runs: pd.DataFrame) -> Iterator[Drawing]:
    """`runs` are usable, and labelled."""
    benchmarks, runs = runs[runs.job == "benchmark"], runs[runs.job != "benchmark"]
    if len(benchmarks):
        for name, rows in _having(benchmarks, "bytes").groupby(benchmarks.problem.str.partition(",")[0], sort=False):
            yield Drawing(
                name, "benchmark", partial(benchmark_figure, rows.assign(where=rows["where"] + rows.variant), name)
            )
    if runs.empty:
        return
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
    for _, rows in runs.groupby("problem", sort=False):
        yield from _accuracy(rows)
    for option, swept in in_sweeps.items():
        if swept.any():
            yield from _sweeps(runs[swept], option)
    if (counted := _having(others, "ests_clustered", "pairs_generated", "pairs_aligned")).problem.nunique() > 1:
        yield Drawing("", "pairs", partial(pairs_figure, counted, "Pairs generated, and pairs aligned"))


def _best_of_sweeps(swept: pd.DataFrame, runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A scheme that was run only in a sweep is compared with the others at its best."""
    keys = ["problem", "input", "where", "scheme"]
    for key, rows in swept.groupby(keys):
        if len(rows) == (runs[keys] == list(key)).all(axis=1).sum():
            slowness = rows.seconds / rows.groupby("ranks").seconds.transform("min")
            yield rows[rows.tuning == slowness.groupby(rows.tuning).mean().idxmin()]


def _comparisons(runs: pd.DataFrame) -> Iterator[Drawing]:
    rivals = runs[(runs.job == "align") & (runs.scheme != "serial") & (runs.scaling == "strong")]
    if rivals.scheme.nunique() > 1:
        title = "The fastest scheme, and its lead over the next"
        yield Drawing(
            "", "winners", partial(winners_figure, rivals.assign(problem=rivals.problem + rivals.variant), title)
        )
    for _, rows in runs.groupby(["job", "scaling"], sort=False):
        parallel = rows[rows.scheme != "serial"]
        if parallel.series.nunique() == 1 and 1 < rows.problem.nunique() <= 8:  # then it is problems that are compared
            kinds = set(rows.problem.str.partition(", ")[0])
            common = kinds.pop() if len(kinds) == 1 else ""
            names = parallel.problem.str.removeprefix(f"{common}, ")
            yield from _scaling(
                ", ".join(filter(None, [common, parallel.series.iloc[0]])), parallel.assign(series=names)
            )
        else:
            for problem, own in rows.groupby("problem", sort=False):
                yield from _scaling(problem, own)


def errors(runs: pd.DataFrame) -> pd.DataFrame:
    """Of each simulated time that has a measured one. A preset stands for some other computer, so it has none."""
    keys = ["problem", "scheme", "tuning", "ranks", "where", "series", "input", "checksums"]
    real = runs[runs.timing == "measured"]
    own = runs[(runs.timing == "simulated") & ~runs.machine.isin(preset_names())]
    measured = real.groupby(keys, sort=False).seconds.median().reset_index()
    simulated = own.groupby([*keys, "job", "predicted"], sort=False).seconds.median().reset_index()
    both = measured.merge(simulated, on=keys[:4], suffixes=("", "_model"))
    by_size = both.predicted & (both.job == "align")  # it stands for any input of its size
    both = both[by_size | ((both.input == both.input_model) & (both.checksums == both.checksums_model))]
    return both.assign(error=both.seconds_model / both.seconds - 1)


def _accuracy(runs: pd.DataFrame) -> Iterator[Drawing]:
    for (real, model), own in errors(runs).groupby(["where", "where_model"]):
        problem = own.problem.iloc[0]
        sides = runs[runs["where"] == real], runs[runs["where"] == model]
        title = f"{_capital(problem)}. {real}, against {model[0].lower()}{model[1:]}"
        yield Drawing(problem, "accuracy", partial(accuracy_figure, *sides, own, title))


def _sweeps(runs: pd.DataFrame, option: str) -> Iterator[Drawing]:
    others = runs.series.str.replace(rf", {option.replace('_', ' ')} \d+", "", regex=True)
    runs = runs.assign(series=others + runs.ranks.map(lambda ranks: f", {ranks:,} rank{'s' * (ranks > 1)}").astype(str))
    for problem, own in runs.groupby("problem", sort=False):
        for y in ("seconds", "pairs_aligned"):
            if y in own and own[y].notna().all():
                kind = f"{y.replace('seconds', 'time')} by {option}".replace("_", " ")
                yield Drawing(problem, kind, partial(option_figure, own, option, y, f"{_capital(problem)}: {kind}"))


def _scaling(subject: str, runs: pd.DataFrame) -> Iterator[Drawing]:
    """Efficiency is never against `serial`, which does more work than some schemes, so that they would pass 100%."""
    parallel, name = runs[runs.scheme != "serial"], _capital(subject)
    yield Drawing(subject, "time", partial(scaling_figure, runs, "seconds", f"{name}: time"))
    if parallel.empty:
        return
    if parallel.ranks.nunique() > 1 or (parallel.baseline == "serial").any():
        yield _ratio(subject, parallel, "speedup")
    counts = parallel.groupby(["problem", "input", "where", "scheme", "tuning"]).ranks.transform("nunique")
    if (scaled := parallel[counts > 1]).size:
        yield _ratio(subject, scaled.assign(**against_itself(scaled)), "efficiency")
    phases = parallel[[column for column in parallel if column.startswith(PHASE)]]
    if (phased := parallel[phases.gt(0).any(axis=1)]).size:
        yield Drawing(subject, "phases", partial(phases_figure, phased, f"{name}: phases"))
    if (split := _having(parallel, "computing", "communicating", "waiting")).size:
        yield Drawing(subject, "uses", partial(uses_figure, split, f"{name}: what a rank does"))


def _ratio(subject: str, runs: pd.DataFrame, y: str) -> Drawing:
    """The title names the baseline. If there are several, so does each series."""
    title = f"{_capital(subject)}: {y} against {' or '.join(sorted(set(runs.baseline)))}"
    if runs.baseline.nunique() > 1:
        runs = runs.assign(series=runs.series + ", against " + runs.baseline)
    return Drawing(subject, y, partial(scaling_figure, runs, y, title))


def _having(runs: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """A table may have lost some of its columns in a spreadsheet."""
    return runs[runs.reindex(columns=columns).notna().all(axis=1)]


def _capital(text: str) -> str:
    """A file's name, or a scheme's, stays as it is."""
    return text[0].upper() + text[1:] if text.split()[1:2] in (["alignment,"], ["score,"]) else text
