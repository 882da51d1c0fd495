"""Names for a study's machines and series, such that different things never share one."""

import pandas as pd

from scanwave.experiments.studies.tasks import DOUBT

DOUBTED = f" ({DOUBT})"  # ends the series of a prediction that did not settle


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """With `where`, which names the machine and how it was timed, and `series`. Neither tells variations apart."""
    where = ("Simulated on " + runs.machine).where(~runs.predicted, "Predicted on " + runs.machine)
    runs = runs.assign(
        where=where.where(runs.timing != "measured", "Measured on " + runs.cpu.replace("", "a computer"))
    )
    release = runs.scanwave.replace("", "of an unknown version")
    if release.nunique() > 1:
        runs["where"] += ", by scanwave " + release
    runs["where"] += _told_apart(runs, ["where"], runs.machine_checksum, " (" + runs.machine_checksum.str[:6] + ")")
    runs["where"] += _told_apart(runs, ["where"], runs.cpu, ", with the computing of " + runs.cpu)
    runs["variant"] = ""  # what tells runs of one problem apart, other than their scheme and tuning
    for values, suffix in (
        (runs.input, ", " + runs.input),
        (runs.checksums, " (" + runs.checksums.str.replace(r"\w+:(\w{4})\w* ?", r"\1", regex=True) + ")"),
        (runs.mpi, ", " + runs.mpi),
        (runs.launcher, ", " + runs.launcher),
    ):
        runs["variant"] += _told_apart(runs, ["problem", "where", "variant"], values, suffix)
    runs["series"] = runs.scheme + (", " + runs.tuning).where(runs.tuning != "", "") + runs.variant
    runs["series"] += runs.caveats.str.contains(DOUBT).map({True: DOUBTED, False: ""}).astype(str)
    return runs.sort_values("timing", kind="stable")


def _told_apart(runs: pd.DataFrame, within: list[str], values: pd.Series, suffix: pd.Series) -> pd.Series:
    """The suffix, for rows of a group whose values differ. An empty value differs from none."""
    distinct = values.where(values != "").groupby([runs[name] for name in within]).transform("nunique")
    return suffix.where((distinct > 1) & (values != ""), "")


def capital(problem: str) -> str:
    """A file's name, or a scheme's, stays as it is."""
    return problem[0].upper() + problem[1:] if problem.split()[1:2] in (["alignment,"], ["score,"]) else problem


def in_a_sentence(where: str) -> str:
    return where[0].lower() + where[1:]
