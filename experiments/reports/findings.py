"""What a study's runs show, as tables that both its figures and its conclusions are made from.

The runs are usable, and labelled.
"""

from collections.abc import Iterator
from math import inf

import pandas as pd

from scanwave.experiments.plots.breakdown import WHY
from scanwave.experiments.prediction.result import pays_until
from scanwave.experiments.prediction.what_if import limits
from scanwave.experiments.reports.labels import DOUBTED
from scanwave.models import preset_names
from scanwave.models.variations import COSTS, amount, settings_of

_TIE = 1.02  # a smaller lead is within what a fast-forwarded time may be out by, on either side
_USES = ["computing", "communicating", "waiting"]


def counterparts(runs: pd.DataFrame) -> pd.DataFrame:
    """Each measured time beside each simulated one of its series, on any ranks. The model's columns end in `_model`.

    A preset stands for some other computer, and so does a varied machine.
    """
    keys = ["problem", "scheme", "tuning", "ranks", "where", "series", "input", "checksums"]
    runs = runs.reindex(columns=list({*runs, "low", "high"})).astype({"low": float, "high": float})
    runs = runs.assign(tuning=_of_the_job(runs.tuning))
    real = runs[runs.timing == "measured"]
    own = runs[(runs.timing == "simulated") & ~runs.machine.isin(preset_names()) & (runs.vary == "")]
    measured = real.groupby(keys, sort=False).seconds.median().reset_index()
    simulated = own.groupby([*keys, "job", "predicted"], sort=False)[["seconds", "low", "high"]].median().reset_index()
    both = measured.merge(simulated, on=keys[:3], suffixes=("", "_model"))
    by_size = both.predicted & (both.job == "align")  # it stands for any input of its size
    return both[by_size | ((both.input == both.input_model) & (both.checksums == both.checksums_model))]


def _of_the_job(tuning: pd.Series) -> pd.Series:
    """Without what only tunes a simulation. Runs that differ in that alone are repeats."""
    return tuning.str.replace(r"(^|, )(every event|noise seed) \w+", "", regex=True).str.removeprefix(", ")


def errors(runs: pd.DataFrame) -> pd.DataFrame:
    """Of each simulated time that has a measured one."""
    both = counterparts(runs).query("ranks == ranks_model")
    return both.assign(error=both.seconds_model / both.seconds - 1)


def races(runs: pd.DataFrame) -> pd.DataFrame:
    """Wherever several parallel schemes did the same job: the `winners`, fastest first, and that one's `lead`.

    A scheme counts at its best tuning. It is level with the fastest if their repeats overlap, or all but do.
    """
    keys, found = ["where", "problem", "vary", "ranks"], []
    rivals = runs[(runs.job == "align") & (runs.scheme != "serial") & (runs.scaling == "strong")]
    rivals = rivals.assign(problem=rivals.problem + rivals.variant, tuning=_of_the_job(rivals.tuning))
    spreads = rivals.groupby([*keys, "scheme", "tuning"], sort=False).seconds.agg(["median", "min", "max"])
    for case, times in spreads.reset_index().groupby(keys, sort=False):
        if len(times := times.sort_values("median").drop_duplicates("scheme")) > 1:
            best = times.iloc[0]
            level = (times["median"] < _TIE * best["median"]) | (times["min"] <= best["max"])
            found.append([*case, tuple(times.scheme[level]), times["median"].iloc[1] / best["median"]])
    return pd.DataFrame(found, columns=[*keys, "winners", "lead"])


def lost_to_serial(runs: pd.DataFrame) -> pd.Series:
    """For each case on several ranks that `serial` did too: whether it beat every parallel scheme."""
    parallel = runs[(runs.scheme != "serial") & (runs.baseline == "serial") & (runs.scaling == "strong")]
    keys = ["where", "problem", "variant", "ranks"]
    speedups = parallel[parallel.ranks > 1].groupby([*keys, "series"]).speedup.median()
    return speedups.groupby(keys).max() * _TIE < 1


def always_wins(races: pd.DataFrame) -> list[str]:
    """The schemes that are among the winners of them all."""
    return [scheme for scheme in races.winners.iloc[0] if all(scheme in winners for winners in races.winners)]


def scalings(runs: pd.DataFrame) -> pd.DataFrame:
    """For each series of several rank counts: where more stop paying, its time there, and what limits it beyond."""
    keys, found = ["where", "job", "problem", "scaling", "vary", "series"], []
    runs = runs[(runs.job != "benchmark") & (runs.scheme != "serial")]
    for (*case, series), rows in runs.groupby([*keys[:-1], runs.series.str.removesuffix(DOUBTED)], sort=False):
        if len(points := medians(rows)) > 1:
            case.append(series + DOUBTED * bool(rows.series.str.endswith(DOUBTED).any()))
            growth = points.index if rows.scaling.iloc[0] == "weak" else 1
            until, most = pays_until(dict(points.seconds / growth)), points.index[-1]
            beyond = min(points.index[points.index > (until or inf)], default=most)
            times = points.seconds.iloc[0], points.seconds[until or most]
            found.append([*case, until or most, until is not None, *times, beyond, limit(points.loc[beyond])])
    return pd.DataFrame(found, columns=[*keys, "ranks", "stops", "first_seconds", "seconds", "beyond", "limit"])


def medians(runs: pd.DataFrame) -> pd.DataFrame:
    """By ranks: a series' time, and where it goes."""
    figures = ["seconds", *_USES, *(WHY + cost for cost in COSTS)]
    return runs.reindex(columns=figures).astype(float).groupby(runs.ranks).median()


def limit(point: pd.Series) -> str:
    """A clause on what holds up one of the `medians`, if that is known."""
    if saved := {name.removeprefix(WHY): each for name, each in point.dropna().items() if name.startswith(WHY)}:
        return limits(saved, point.seconds)
    if point[_USES].isna().any() or not point[_USES].any():
        return ""
    shares = point[_USES] / point[_USES].sum()
    return "a rank computes for {:.0%} of the time, communicates for {:.0%} and waits for {:.0%}".format(*shares)


def by_varied_keys(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The runs of one problem, with its name, on machines that vary the same figures."""
    varied = runs[runs.vary != ""]
    keys = varied.vary.str.replace("=[^,]*", "", regex=True)
    return (
        (problem, rows) for (problem, _), rows in varied.groupby([varied.problem + varied.variant, keys], sort=False)
    )


def varied_figures(vary: pd.Series) -> pd.DataFrame:
    """A column for each key of the machine file, whose categories are its values in order."""
    settings = pd.DataFrame(map(settings_of, vary), vary.index)
    return settings.apply(lambda values: categories(values, sorted(values.dropna().unique(), key=amount)))


def categories(values: pd.Series, order: object = None) -> pd.Series:
    """In the order given, or else in their own."""
    return values.astype(pd.CategoricalDtype(values.unique() if order is None else order, ordered=True))
