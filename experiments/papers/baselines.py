"""What a reader could predict from a paper's table alone, with no simulator."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls


def amdahl(ranks: np.ndarray, seconds: np.ndarray, at: np.ndarray) -> np.ndarray:
    """A serial part and a parallel one, neither negative, fitted by relative error as our machines are."""
    (serial, parallel), _ = nnls(np.transpose([1 / seconds, 1 / (ranks * seconds)]), np.ones(len(ranks)))
    return serial + parallel / at


def power_law(counts: np.ndarray, seconds: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The straight line of least squares on logarithmic axes."""
    return np.exp(np.polyval(np.polyfit(np.log(counts), np.log(seconds), 1), np.log(at)))


def perfect(ranks: np.ndarray, seconds: np.ndarray, at: np.ndarray) -> np.ndarray:
    return ranks[-1] * seconds[-1] / at


def by_size(cells: np.ndarray, seconds: np.ndarray, at: np.ndarray) -> np.ndarray:
    """From other sizes on the same ranks: a power law through several, or in proportion to the cells of one."""
    return power_law(cells, seconds, at) if len(cells) > 1 else seconds[0] * at / cells[0]


class Baseline(NamedTuple):
    title: str
    law: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    points: slice  # of a series' fitted totals, which begin at its fewest ranks
    least_ranks: int = 1

    def predict(self, ranks: np.ndarray, seconds: np.ndarray, at: np.ndarray) -> np.ndarray:
        kept = ranks >= self.least_ranks
        return self.law(ranks[kept][self.points], seconds[kept][self.points], at)


BASELINES = {  # by their columns in the table
    "power_law": Baseline("A power law, on all fitted points", power_law, slice(None)),
    "amdahl_last_two": Baseline("a/p + b, on the last two", amdahl, slice(-2, None)),
    "perfect": Baseline("Perfect scaling from the last", perfect, slice(None)),
    "amdahl_parallel": Baseline("a/p + b, on those with several ranks", amdahl, slice(None), least_ranks=2),
    "amdahl": Baseline("a/p + b, on all (Amdahl's law)", amdahl, slice(None)),
}

NEAREST_SIZES = {  # of each series that has no fitted point
    "Melo 150K": ["Melo 80K", "Melo 400K"],
    "Rajko 1.1M match": ["Rajko match"],
    "Rajko 1.1M mismatch": ["Rajko mismatch"],
    "Futamura human-mouse": ["Futamura"],
}
