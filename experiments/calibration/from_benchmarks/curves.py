"""Timings as curves against the message's size, without their outliers."""

from collections import defaultdict
from collections.abc import Callable
from statistics import median

import numpy as np

from scanwave.experiments.mpi_benchmarks.programs import COLLECTIVES, Case
from scanwave.experiments.mpi_benchmarks.tables import Timings
from scanwave.models.specs import interpolate

Curve = dict[int, float]  # by bytes, in their order

SMALL = 32  # bytes, up to which the size hardly matters
MODEST, LARGE = 2**10, 2**15  # bytes: the most that still show a latency, and the fewest that show a bandwidth
USUAL_SIZES = [SMALL * 4**power for power in range(9)]
_ODD, _CONFIRMED = 2.5, 1.6  # factors by which a time stands out from those beside it
_CLOSE = 0.03
_NEAR = 8  # a factor on the size
_NOISE = 4  # a factor by which a ring on more nodes can't be slower


def without_outliers(timings: Timings) -> tuple[Timings, list[Case]]:
    """Protocols change with the size, so a time that stands out stays if it does so on other nodes too.

    An empty collective may do nothing at all, so it goes without a word.
    """
    kept = {case: time for case, time in timings.items() if case.bytes or case.benchmark not in COLLECTIVES[:-1]}
    series = defaultdict(list)
    for case in sorted(kept):
        series[case._replace(bytes=0)].append(case)
    oddness = {case: _oddness(kept, cases, k) for cases in series.values() for k, case in enumerate(cases)}

    def is_outlier(case: Case) -> bool:
        others = [each for each in kept if each[:2] == case[:2] and each != case]
        if case.benchmark == "sendrecv" and any(each.nodes > 1 and kept[case] > _NOISE * kept[each] for each in others):
            return True
        return abs(oddness[case]) > np.log(_ODD) and not any(
            oddness[each] * np.sign(oddness[case]) > max(np.log(_CONFIRMED), abs(oddness[case]) / 2) for each in others
        )

    outliers = list(filter(is_outlier, kept))
    return {case: time for case, time in kept.items() if case not in outliers}, outliers


def _oddness(timings: Timings, cases: list[Case], at: int) -> float:
    """The logarithm of the least factor by which it is slower than its neighbours allow, or minus that if faster.

    A neighbour allows anything from its own time to that in proportion to the size.
    """
    case, beyond = cases[at], []
    nearest = sorted((k for k in range(len(cases)) if k != at), key=lambda k: abs(k - at))[:2]
    for other in (cases[k] for k in nearest):
        ratio, growth = np.log(timings[case] / timings[other]), np.log(max(1, case.bytes) / max(1, other.bytes))
        beyond.append(ratio - np.clip(ratio, min(0, growth), max(0, growth)))
    return float(min(beyond, key=abs)) if len(beyond) == 2 and beyond[0] * beyond[1] > 0 else 0.0


def curve_of(timings: Timings, benchmark: str, wanted: Callable[[Case], bool]) -> Curve:
    """At each size, of the wanted case with the most nodes and ranks. The small sizes get their median."""
    curve = {case.bytes: timings[case] for case in sorted(timings) if case.benchmark == benchmark and wanted(case)}
    if small := [time for size, time in curve.items() if size <= SMALL]:
        curve = {SMALL: median(small)} | {size: time for size, time in curve.items() if size > SMALL}
    return curve


def time_on(curve: Curve, size: int) -> float:
    """Straight between its points, flat below them, and in proportion beyond."""
    return float(np.interp(size, list(curve), list(curve.values()))) * max(1, size / max(curve))


def peak_rate(curve: Curve) -> float:
    """The median of the three best, in bytes a second. Where the sizes are few, a far smaller one says nothing."""
    best = sorted(curve, key=lambda size: size / curve[size])[-3:]
    return median(size / curve[size] for size in best if _NEAR * size >= best[-1])


def widened(curve: Curve, small: float, rate: float) -> Curve:
    """With the small or the large sizes that it lacks, from a `small` message's usual time and the usual `rate`."""
    if not curve:
        return curve
    first, last = min(curve), max(curve)
    if first > MODEST:
        curve = {SMALL: min(curve[first], max(small, curve[first] - first / peak_rate(curve)))} | curve
    if last < LARGE:
        if curve[last] > 2 * curve[first]:
            rate = min(rate, (last - first) / (curve[last] - curve[first]))
        curve = curve | {size: curve[last] + (size - last) / rate for size in USUAL_SIZES if size > last}
    return curve


def thinned(rates: Curve) -> Curve:
    """A table of bandwidths, without the sizes that those around them tell well enough."""
    kept = dict(rates)
    for size in list(rates)[:-1]:
        fewer = {each: rate for each, rate in kept.items() if each != size}
        told = (interpolate(list(fewer), list(fewer.values()), each) / rate for each, rate in rates.items())
        kept = fewer if all(abs(ratio - 1) < _CLOSE for ratio in told) else kept
    return kept
