"""Fitting factors to observed times, when each evaluation is a simulation. Nothing here knows of machines."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

_PROBE = 0.1  # by which a factor is raised to see its effect
_LONGEST_STEP = np.log(30)
_MOST_ROUNDS, _CONVERGED = 10, 0.005
_OUTLIER = 0.1  # a larger relative error counts by its size, and not by its square
_LEAST_NOISE = 0.02  # timings are never taken to be more exact than this
_UNDETERMINED = 0.5  # a standard error, in a factor's logarithm


class Solution(NamedTuple):
    factors: np.ndarray
    errors: np.ndarray  # relative standard errors; infinite for a factor that the data can't determine, which stays 1
    converged: bool


def fit_factors(
    model: Callable[[np.ndarray], np.ndarray], count: int, observed: np.ndarray, weights: np.ndarray
) -> Solution:
    """Minimise the relative errors. Times are nearly linear in costs, so a few rounds of linearising are enough."""
    factors = np.ones(count)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        times = model(factors)
        slopes = np.transpose([(model(factors * (1 + _PROBE * unit)) - times) / _PROBE for unit in np.eye(count)])
        better, errors = _solve_linearised(factors, times, slopes, observed, weights, not rounds_left)
        change, factors = np.abs(np.log(better / factors)), better
        if np.all(change < np.clip(errors / 5, _CONVERGED, _UNDETERMINED / 5)):
            return Solution(factors, errors, True)
    return Solution(factors, errors, False)


def _solve_linearised(
    factors: np.ndarray, times: np.ndarray, slopes: np.ndarray, observed: np.ndarray, weights: np.ndarray, last: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The least determined factor is put back to 1, again and again, until the data determine all the others.

    One that has gone as far as a step may has further to go, and until the `last` round that excuses them all.
    """
    free, steps, errors = np.ones(len(factors), bool), -np.log(factors), np.full(len(factors), np.inf)

    while free.any():
        held = times + slopes[:, ~free] @ np.expm1(steps[~free])
        best = least_squares(
            _misses,
            np.zeros(free.sum()),
            bounds=(-_LONGEST_STEP, _LONGEST_STEP),
            loss="soft_l1",
            f_scale=_OUTLIER,
            args=(held, slopes[:, free], observed, weights),
        )
        steps[free] = best.x
        noise = max(_LEAST_NOISE, np.sqrt(2 * best.cost / max(1, len(observed) - free.sum())))
        covariance = np.linalg.inv(best.jac.T @ best.jac / noise**2 + 1e-6 * np.eye(free.sum()))
        spreads = np.sqrt(np.abs(np.diag(covariance)))
        shares = (slopes[:, free] * np.exp(best.x) / observed[:, None]).max(axis=0)
        further = np.isclose(best.x, _LONGEST_STEP) | (np.isclose(best.x, -_LONGEST_STEP) & (shares > _OUTLIER))
        if spreads.max() < _UNDETERMINED or (further.any() and not last):
            errors[free] = spreads
            break
        worst = np.flatnonzero(free)[spreads.argmax()]
        free[worst], steps[worst] = False, -np.log(factors[worst])
    return factors * np.exp(steps), errors


def _misses(
    steps: np.ndarray, times: np.ndarray, slopes: np.ndarray, observed: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The weighted errors, after these steps in the factors' logarithms."""
    return weights * np.log(np.maximum(times + slopes @ np.expm1(steps), observed * 1e-6) / observed)
