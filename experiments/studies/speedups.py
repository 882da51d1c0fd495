"""What each run of a study is compared with. A baseline is always a run that was made, on the same computer."""

from collections.abc import Iterator

import pandas as pd

from scanwave.experiments.wording import counted

# Times are compared only if they agree in these.
COMPUTER = ["machine", "vary", "timing", "predicted", "cpu", "machine_checksum", "scanwave"]
ONE_RANK = "itself on 1 rank"

_RATIOS = ["speedup", "efficiency", "baseline"]


def speedups(runs: pd.DataFrame) -> pd.DataFrame:
    """For usable runs: against `serial` if there is one, and as `self_`, against their own scheme on one rank."""
    own = against_itself(runs)
    ratios = own.join(own[own.baseline == ONE_RANK].drop(columns="baseline").add_prefix("self_"))
    for comparable in _comparable(runs):
        if len(serial := comparable[comparable.scheme == "serial"]):
            ratios.loc[comparable.index, _RATIOS] = _against(comparable, serial, serial=True)
    return ratios


def against_itself(runs: pd.DataFrame) -> pd.DataFrame:
    """Each scheme and tuning against its own fewest ranks. One rank needs no MPI, so it goes with any."""
    ratios = pd.DataFrame({"speedup": float("nan"), "efficiency": float("nan"), "baseline": ""}, runs.index)
    for comparable in _comparable(runs):
        for _, tuned in comparable.groupby(["scheme", "tuning"]):
            alone = tuned[tuned.ranks == 1]
            for _, series in tuned.groupby(["mpi", "launcher"]):
                ratios.loc[series.index] = _against(series, alone if len(alone) else series, serial=False)
    return ratios


def _comparable(runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (rows for _, rows in runs.groupby(["problem", "input", "checksums", *COMPUTER]))


def _against(series: pd.DataFrame, base: pd.DataFrame, serial: bool) -> pd.DataFrame:
    """The baseline is the median on the base's fewest ranks. However many `serial` is given, it uses one."""
    fewest = int(base.ranks.min())
    speedup = base.seconds[base.ranks == fewest].median() / series.seconds
    if series.scaling.iloc[0] == "weak":
        speedup *= series.ranks / fewest
    name, used = ("serial", 1) if serial else (f"itself on {counted(fewest, 'rank')}", fewest)
    return pd.DataFrame({"speedup": speedup, "efficiency": speedup * used / series.ranks, "baseline": name})
