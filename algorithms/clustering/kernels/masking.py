"""Blanking poly-A tails and other short tandem repeats, which unrelated ESTs have in common."""

import numpy as np

from scanwave.algorithms.clustering.kernels.text import BLANK
from scanwave.algorithms.compiling import compiled

_LONGEST_PERIOD = 12
_BREAK = 2  # what a letter costs that differs from the one a period before it; one that repeats it gains 1
_ENOUGH = 14  # random letters gain so much about once in ten million
_FALL = 10  # below its peak, at which a repeat has ended


@compiled
def mask_and_trim(codes: np.ndarray, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The codes with repeats blanked, and for each EST between the cuts, where its bases then begin and end."""
    masked, firsts, stops = codes.copy(), cuts[:-1].copy(), cuts[1:].copy()
    for est in range(len(firsts)):
        first, stop = firsts[est], stops[est]
        for period in range(1, _LONGEST_PERIOD + 1):
            _blank_repeats(codes[first:stop], masked[first:stop], period)
        while first < stop and masked[first] == BLANK:
            first += 1
        while first < stop and masked[stop - 1] == BLANK:
            stop -= 1
        firsts[est], stops[est] = first, stop
    return masked, firsts, stops


@compiled
def _blank_repeats(codes: np.ndarray, masked: np.ndarray, period: int) -> None:
    earlier, later = codes[: max(0, len(codes) - period)], codes[period:]
    score = start = k = 0
    while k < len(later):
        score += _gain(earlier[k], later[k])
        k += 1
        start, score = (k if score <= 0 else start), max(score, 0)
        if score >= _ENOUGH:
            peak, end = score, k
            while k < len(later) and score > peak - _FALL:
                score += _gain(earlier[k], later[k])
                k += 1
                if score > peak:
                    peak, end = score, k
            masked[start : end + period] = BLANK
            score, start, k = 0, end, end


@compiled
def _gain(earlier: int, later: int) -> int:
    return ((earlier != BLANK) & (later != BLANK)) * ((earlier == later) * (1 + _BREAK) - _BREAK)
