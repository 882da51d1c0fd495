"""The few sentences that a report opens with. The runs are usable, and labelled."""

from collections.abc import Iterator
from itertools import groupby, islice

import pandas as pd

from scanwave.experiments.reports import findings
from scanwave.experiments.reports.labels import capital, in_a_sentence
from scanwave.experiments.wording import counted, figure, listed

_MOST = 4  # answers to one question


def conclusions(runs: pd.DataFrame) -> dict[str, list[str]]:
    """By the question that they answer."""
    plain = runs[runs.vary == ""]
    answers = {
        "Which scheme is fastest?": _fastest(findings.races(plain)),
        "When do more ranks stop paying?": _paying(plain),
        "What if the machine were different?": _variations(runs[runs.vary != ""]),
        "How long does it take?": _times(plain) if findings.scalings(plain).empty else iter(()),
        "How good are the predictions?": _accuracy(runs),
    }
    return {question: said for question, sentences in answers.items() if (said := _few(sentences))}


def _few(sentences: Iterator[str]) -> list[str]:
    said = list(islice(sentences, _MOST + 1))
    return said if len(said) <= _MOST else [*said[:_MOST], "The tables have the other cases."]


def _fastest(races: pd.DataFrame) -> Iterator[str]:
    if races.empty:
        return
    if findings.always_wins(races):
        yield f"{_throughout(races)}: {listed(map(in_a_sentence, races['where'].unique()))}."
        return
    for where, own in races.groupby("where", sort=False):
        if findings.always_wins(own):
            yield f"{where}, {_throughout(own)}."
        else:
            mixed = [rows for _, rows in own.groupby("problem", sort=False) if not findings.always_wins(rows)]
            if mixed:
                rows = mixed[-1].sort_values("ranks")
                ranks = rows.ranks.map("{:,}".format)
                yield f"{where}, for {rows.problem.iloc[0]}, by ranks: {_spans(rows.winners, ranks, 'on')}."
            else:
                bests = (
                    f"{findings.always_wins(rows)[0]} for {name}" for name, rows in own.groupby("problem", sort=False)
                )
                yield f"{where}: {'; '.join(bests)}."


def _throughout(races: pd.DataFrame) -> str:
    winners = findings.always_wins(races)
    cases = "the one case" if len(races) == 1 else f"all {len(races):,} cases"
    if len(winners) > 1:
        return f"{listed(winners)} are level, and the fastest, in {cases}"
    ties = sum(len(each) > 1 for each in races.winners)
    level = f" (in {ties:,} of them level with another)" * bool(ties)
    return f"{winners[0]} is the fastest, by up to {figure(races.lead.max())} times, in {cases}{level}"


def _spans(winners: pd.Series, values: pd.Series, preposition: str) -> str:
    """Who wins along some values, as in "dsm on 1 to 4; prefix on 8"."""
    spans = []
    for names, pairs in groupby(zip(winners, values, strict=True), lambda pair: sorted(pair[0])):
        first, *others = (value for _, value in pairs)
        spans.append(f"{listed(names)}{' level' * (len(names) > 1)} {preposition} {' to '.join([first, *others[-1:]])}")
    return "; ".join(spans)


def _paying(runs: pd.DataFrame) -> Iterator[str]:
    """Of each machine's longest problem, under its best series. A prediction speaks for what it goes beyond."""
    pairs, scalings = findings.counterparts(runs), findings.scalings(runs)
    continued = set(pairs.query("ranks_model > ranks")[["where", "problem"]].itertuples(index=False))
    for (where, job), own in scalings.groupby(["where", "job"], sort=False):
        problem = own.problem[own.first_seconds.idxmax()]
        best = own.loc[own.seconds[own.problem == problem].idxmin()]
        most = runs.ranks[(runs["where"] == where) & (runs.problem == problem)].max()
        if (where, problem) in continued and pairs.ranks_model[pairs.problem == problem].max() > most:
            continue
        subject = capital(problem) + f" under {best.series}" * (best.series != job)
        verdict = (
            f"stops gaining beyond {counted(best.ranks, 'rank')}"
            if best.stops
            else f"still gains at {best.ranks:,} ranks, the most that were tried"
        )
        limit = f" On {best.beyond:,}, {best.limit}." * bool(best.limit)
        yield f"{subject}, {in_a_sentence(where)}, {verdict}, where it takes {figure(best.seconds)} s.{limit}"


def _variations(runs: pd.DataFrame) -> Iterator[str]:
    """On the most ranks that were varied."""
    for (where, problem), own in runs.groupby(["where", "problem"], sort=False):
        own = own[own.ranks == own.ranks.max()]
        subject = f"{capital(problem)} on {counted(own.ranks.iloc[0], 'rank')}, {in_a_sentence(where)}"
        times = own.groupby(["vary", "series"]).seconds.median().groupby("vary").min().sort_values()
        ends = dict.fromkeys(f"{figure(times.iloc[k])} s ({times.index[k]})" for k in (0, -1))
        yield f"{subject}, takes {'from ' * (len(ends) > 1)}{' to '.join(ends)}.{_changing_places(findings.races(own))}"


def _changing_places(races: pd.DataFrame) -> str:
    if races.empty:
        return ""
    if findings.always_wins(races):
        return f" {_throughout(races)}."
    figures = findings.varied_figures(races.vary)
    if figures.shape[1] == 1:
        values = figures.iloc[:, 0].sort_values()
        return f" The fastest, by {values.name}: {_spans(races.winners[values.index], values, 'at')}."
    wins = races.winners[races.winners.map(len) == 1].str[0].value_counts()
    tally = [f"{scheme} is the fastest on {count:,}" for scheme, count in wins.items()]
    return f" Of {len(races):,} machines, {listed(tally or ['none has a clear winner'])}."


def _times(runs: pd.DataFrame) -> Iterator[str]:
    """For a study that has no series to follow."""
    for (problem, where), own in runs.groupby(["problem", "where"], sort=False):
        times = own[own.ranks == own.ranks.max()].groupby("series").seconds.median()
        ranks = counted(own.ranks.max(), "rank")
        time = f"{figure(times.min())} s{' at best' * (len(times) > 1)}"
        yield f"{capital(problem)}, {in_a_sentence(where)}, takes {time} on {ranks}."


def _accuracy(runs: pd.DataFrame) -> Iterator[str]:
    errors = findings.errors(runs)
    if errors.empty and (runs.timing == "simulated").any():
        yield "No simulated time here has a measured one to check it, so they are only as good as their model."
    for (real, model), own in errors.groupby(["where", "where_model"], sort=False):
        worst = own.loc[own.error.abs().idxmax()]
        name = worst.series if worst.job == "align" else worst.problem
        sentences = [
            f"Against {counted(len(own), 'time')} {in_a_sentence(real)}, those {in_a_sentence(model)} are out by a "
            f"median of {own.error.abs().median():.0%}.",
            f"The worst, {name} on {counted(worst.ranks, 'rank')}, is {abs(worst.error):.0%} too "
            f"{'fast' if worst.error < 0 else 'slow'}.",
        ]
        if len(ranged := own.dropna(subset=["low", "high"])):
            inside = ranged.seconds.between(ranged.low, ranged.high).sum()
            sentences.append(f"The predicted range holds {inside:,} of {len(ranged):,}.")
        if runs.ranks[runs["where"] == model].max() > own.ranks.max():
            sentences.append(f"Nothing checks them beyond {counted(own.ranks.max(), 'rank')}.")
        yield " ".join(sentences)
