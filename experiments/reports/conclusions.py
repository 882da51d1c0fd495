"""The few sentences that a report opens with. The runs are usable, and labelled."""

from collections.abc import Iterator
from itertools import chain, groupby, islice

import pandas as pd

from scanwave.experiments.plots.breakdown import WHY
from scanwave.experiments.reports import findings
from scanwave.experiments.reports.labels import capital, in_a_sentence
from scanwave.experiments.wording import counted, duration, figure, listed

_MOST = 4  # answers to one question


def conclusions(runs: pd.DataFrame) -> dict[str, list[str]]:
    """By the question that they answer."""
    plain = runs[runs.vary == ""]
    answers = {
        "Which scheme is fastest?": chain(_against_serial(plain), _fastest(findings.races(plain))),
        "When do more ranks stop paying?": _paying(plain),
        "What if the machine were different?": _variations(runs),
        "How long does it take?": _times(plain) if findings.scalings(plain).empty else iter(()),
        "How good are the predictions?": _accuracy(runs),
    }
    return {question: said for question, sentences in answers.items() if (said := _few(sentences))}


def _few(sentences: Iterator[str]) -> list[str]:
    said = list(islice(sentences, _MOST + 1))
    return said if len(said) <= _MOST else [*said[:_MOST], "The tables have the other cases."]


def _against_serial(runs: pd.DataFrame) -> Iterator[str]:
    """The races leave it out."""
    if (lost := findings.lost_to_serial(runs)).any():
        cases = "the one case" if len(lost) == 1 else f"{lost.sum():,} of the {len(lost):,} cases"
        yield f"serial beats every parallel scheme in {cases} on several ranks."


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
                groups = own.groupby("problem", sort=False)
                bests = (f"{_level(findings.always_wins(rows))} for {name}" for name, rows in groups)
                yield f"{where}: {'; '.join(bests)}."


def _throughout(races: pd.DataFrame) -> str:
    winners = findings.always_wins(races)
    cases = {1: "the one case", 2: "both cases"}.get(len(races), f"all {len(races):,} cases")
    if len(winners) > 1:
        return f"{listed(winners)} are level, and the fastest parallel schemes, in {cases}"
    leads = races.lead[races.winners.map(len) == 1]  # where it is level, the lead may be the other's
    lead = f", by {'up to ' * (len(leads) > 1)}{figure(leads.max())} times," * bool(len(leads))
    level = f" (in {len(races) - len(leads):,} of them level with another)" * (len(leads) < len(races))
    return f"{winners[0]} is the fastest parallel scheme{lead} in {cases}{level}"


def _level(winners: list[str]) -> str:
    return listed(winners) + " level" * (len(winners) > 1)


def _spans(winners: pd.Series, values: pd.Series, preposition: str) -> str:
    """Who wins along some values, as in "dsm on 1 to 4; prefix on 8"."""
    spans = []
    for names, pairs in groupby(zip(winners, values, strict=True), lambda pair: sorted(pair[0])):
        first, *others = (value for _, value in pairs)
        spans.append(f"{_level(names)} {preposition} {' to '.join([first, *others[-1:]])}")
    return "; ".join(spans)


def _paying(runs: pd.DataFrame) -> Iterator[str]:
    """Of each machine's longest problem, under its best series. A prediction speaks for what it goes beyond."""
    scalings, pairs = findings.scalings(runs), findings.counterparts(runs)
    pace = scalings.seconds / scalings.ranks.where(scalings.scaling == "weak", 1)
    groups = scalings.groupby(["where", "job", "scaling"], sort=False)
    longest = (own.index[own.problem == own.problem[own.first_seconds.idxmax()]] for _, own in groups)
    bests = scalings.loc[[pace[labels].idxmin() for labels in longest]]
    most = runs.groupby(["where", "problem"]).ranks.max()
    for best in bests.itertuples():
        models = pairs.where_model[(pairs["where"] == best.where) & (pairs.problem == best.problem)]
        speakers = bests["where"][bests["where"].isin(models) & (bests.problem == best.problem)]
        if any(most[model, best.problem] > most[best.where, best.problem] for model in speakers):
            continue
        gains = "gains" + ", in work done a second," * (best.scaling == "weak")
        verdict = (
            f"{gains} less than 10% from each doubling beyond {counted(best.ranks, 'rank')}"
            if best.stops
            else f"still {gains} at {best.ranks:,} ranks, the most for which there is a time"
        )
        limit = f" On {best.beyond:,}, {best.limit}." * bool(best.limit)
        subject = f"{capital(_under(best.problem, best.job, best.series))}, {in_a_sentence(best.where)}"
        yield f"{subject}, {verdict}, where it takes {duration(best.seconds)}.{limit}"


def _under(problem: str, job: str, series: str) -> str:
    """Only an alignment's series start with a scheme. Any other's start with the job, which says nothing."""
    return problem + (f", under {series}" if job == "align" else series.removeprefix(job))


def _variations(runs: pd.DataFrame) -> Iterator[str]:
    """On the most ranks that were varied."""
    for problem, rows in findings.by_varied_keys(runs):
        for where, own in rows.groupby("where", sort=False):
            own = own[own.ranks == own.ranks.max()]
            subject = f"{capital(problem)} on {counted(own.ranks.iloc[0], 'rank')}, {in_a_sentence(where)}"
            times = own.groupby(["vary", "series"]).seconds.median().groupby("vary").min().sort_values()
            ends = dict.fromkeys(f"{duration(times.iloc[k])} ({times.index[k]})" for k in (0, -1))
            span = "from " * (len(ends) > 1) + " to ".join(ends) + ", at best" * (own.series.nunique() > 1)
            yield f"{subject}, takes {span}.{_changing_places(findings.races(own))}"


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
        own = own[own.ranks == own.ranks.max()]
        times = own.groupby("series").seconds.median()
        point = findings.medians(own[own.series == times.idxmin()]).iloc[0]
        subject = _under(problem, own.job.iloc[0], times.idxmin()) if len(times) > 1 else problem
        time = f"{duration(point.seconds)} on {counted(own.ranks.max(), 'rank')}"
        limit = findings.limit(point) if own.ranks.max() > 1 or point.filter(like=WHY).any() else ""
        yield (
            f"{capital(subject)}, {in_a_sentence(where)}, takes {time}{', which is the best' * (len(times) > 1)}."
            + f" There, {limit}." * bool(limit)
        )


def _accuracy(runs: pd.DataFrame) -> Iterator[str]:
    errors = findings.errors(runs)
    if errors.empty and (runs.timing == "simulated").any():
        yield "No simulated time here is checked by a measured one, so each is only as good as its model."
    for (real, model, _), own in errors.groupby(["where", "where_model", errors.job == "benchmark"], sort=False):
        worst = own.loc[own.error.abs().idxmax()]
        is_plain = worst.job == "align" and own.problem.nunique() == 1
        name = worst.series if is_plain else _under(worst.problem, worst.job, worst.series)
        case = f"{name} on {counted(worst.ranks, 'rank')}"
        miss = f"{abs(worst.error):.0%} too {'fast' if worst.error < 0 else 'slow'}"
        measured, simulated = in_a_sentence(real), in_a_sentence(model)
        if len(own) == 1:
            sentences = [f"Against the one time {measured}, of {case}, that {simulated} is {miss}."]
        else:
            times = f"{len(own):,} times{' of benchmarks' * (worst.job == 'benchmark')}"
            sentences = [
                f"Against {times} {measured}, those {simulated} are out by a median of {own.error.abs().median():.0%}.",
                f"The worst, {case}, is {miss}.",
            ]
        if len(ranged := own.dropna(subset=["low", "high"])):
            inside = ranged.seconds.between(ranged.low, ranged.high).sum()
            sentences.append(f"The predicted range holds {inside:,} of {len(ranged):,}.")
        alike = runs[(runs["where"] == model) & ((runs.job == "benchmark") == (worst.job == "benchmark"))]
        if alike.ranks.max() > own.ranks.max():
            sentences.append(f"Nothing checks them beyond {counted(own.ranks.max(), 'rank')}.")
        yield " ".join(sentences)
