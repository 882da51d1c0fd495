"""Our predictions of the papers' times beside Amdahl's law, and of the results that we have not seen."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from scanwave.experiments import predict_align
from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.prediction.predicting import time_range
from scanwave.experiments.prediction.result import Prediction
from scanwave.harness.records import FORMAT_VERSION
from scanwave.models import Machine


def amdahl(ranks: np.ndarray, seconds: np.ndarray, at: np.ndarray) -> np.ndarray:
    """A serial part and a parallel one, neither negative, fitted by relative error as our machines are."""
    (serial, parallel), _ = nnls(np.transpose([1 / seconds, 1 / (ranks * seconds)]), np.ones(len(ranks)))
    return serial + parallel / at


def compare(calibrations: Iterable[Calibration]) -> pd.DataFrame:
    """A row for each published time. Amdahl's law is fitted to each series' totals on its own."""
    rows = [
        (
            *(FORMAT_VERSION, each.label, each.ranks, each.phase or "total", "judge" if each.judged else "fit"),
            *(each.measured, each.predicted, *time_range(calibration.machine, each.ranks, each.predicted)),
        )
        for calibration in calibrations
        for each in calibration.residuals
    ]
    table = pd.DataFrame(
        rows, columns=["version", "series", "ranks", "phase", "use", "published", "predicted", "low", "high"]
    )
    for _, series in table[table.phase == "total"].groupby("series"):
        fitted = series[series.use == "fit"]
        table.loc[series.index, "amdahl"] = amdahl(fitted.ranks.values, fitted.published.values, series.ranks.values)
    return table.assign(error=table.predicted / table.published - 1, amdahl_error=table.amdahl / table.published - 1)


def withheld(machines: Mapping[str, Machine]) -> Iterator[tuple[str, Prediction]]:
    jiajia, xseries = machines["pentium2-jiajia"], machines["xseries-myrinet"]
    for scheme, ranks in (("serial", [1]), ("dsm", [2, 4, 8])):
        options = {"mode": "regions", "scheme": scheme, "score_only": True, "block_rows": 1 if ranks[0] > 1 else None}
        yield "Melo 150K", predict_align("150K", machine=jiajia, ranks=ranks, **options)  # type: ignore[arg-type]
    for name, path in (("match", "diagonal"), ("mismatch", "edge")):
        yield f"Rajko 1.1M {name}", predict_align("1.1M", machine=xseries, ranks=60, scheme="optimal", path=path)
    syntenic = predict_align("222930x227538", machine=xseries, ranks=64, mode="syntenic", scheme="prefix")
    yield "Futamura 222,930 x 227,538", syntenic
