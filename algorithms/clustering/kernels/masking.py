"""Blanking what unrelated ESTs have in common, such as poly-A tails, and cutting off their poor ends."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.text import BLANK, A, C, G, T
from scanwave.harness.compiling import vectors as v
from scanwave.harness.compiling.kernels import compiled, inlined

_FALL = 10  # below its peak, at which a plain stretch has ended
_REPEAT_LOSS = 2
_LINKER = 80  # the most letters after a poly-A tail that are taken for linker and vector, and not for the gene
_SPACING = 10  # an end is poor if N comes more often than once in so many letters


class Screen(NamedTuple):
    """A stretch is plain once it has gained enough."""

    gains: np.ndarray  # [the letter a period before, the letter]
    period: int
    enough: int  # random letters gain so much about once in ten million


def _screen(fits: np.ndarray, loss: int, period: int, enough: int) -> Screen:
    gains = np.where(fits, 1, -loss) * np.ones((8, 8), np.int64)
    gains[BLANK] = gains[:, BLANK] = 0
    return Screen(gains, period, enough)


_POLY_A, _POLY_T = (_screen(np.arange(8) == base, 2, 0, 14) for base in (A, T))
_BY_LETTER = (
    _POLY_A,
    _POLY_T,
    *(_screen(np.isin(np.arange(8), two), 6, 0, 32) for two in combinations((A, C, G, T), 2)),
)
_BY_PERIOD = tuple(_screen(np.eye(8, dtype=bool), _REPEAT_LOSS, period, 14) for period in range(1, 13))


def mask_and_trim(codes: np.ndarray, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The codes with plain stretches blanked, and for each EST between the cuts, where what is kept begins and ends."""
    masked = np.concatenate([codes, np.zeros(v.VECTOR_BYTES, np.uint8)])
    gains = np.zeros((8, v.VECTOR_BYTES), np.int8)
    gains[:, : len(_BY_LETTER)] = np.transpose([screen.gains.diagonal() for screen in _BY_LETTER])
    by_letter, by_period = _peaks(masked, cuts, gains.ravel())
    (_, tails), (heads, _), *_ = (
        _blank_all(codes, masked, cuts, screen, np.flatnonzero(peaks[lane :: v.VECTOR_BYTES] >= screen.enough))
        for screens, peaks in ((_BY_LETTER, by_letter), (_BY_PERIOD, by_period))
        for lane, screen in enumerate(screens)
    )
    firsts, stops = _trim(codes, masked, heads, tails)
    return masked, firsts, stops


@compiled
def _peaks(codes: np.ndarray, cuts: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """No less than each screen gains in each EST, or than is enough. With a screen in each lane, one pass does all."""
    lanes = v.lane_count(gains)
    peaks = np.empty((2, lanes * (len(cuts) - 1)), np.int8)
    zero, gain, loss = v.splat(gains, 0), v.splat(gains, 1), v.splat(gains, -_REPEAT_LOSS)
    for est in range(len(cuts) - 1):
        by_letter = by_period = letter_peaks = period_peaks = zero
        for k in range(cuts[est], cuts[est + 1]):
            code = np.int64(codes[np.uint64(k)])
            if code != BLANK:
                later = v.load(gains, codes, k + 1)
                by_period = by_period + v.where(later == v.splat(gains, code), gain, v.where(later == zero, zero, loss))
                by_letter = by_letter + v.load(gains, gains, code * lanes)
                by_letter, by_period = v.maximum(by_letter, zero), v.maximum(by_period, zero)
                letter_peaks, period_peaks = v.maximum(letter_peaks, by_letter), v.maximum(period_peaks, by_period)
        v.store(peaks[0], est * lanes, letter_peaks)
        v.store(peaks[1], est * lanes, period_peaks)
    return peaks


@compiled
def _blank_all(
    codes: np.ndarray, masked: np.ndarray, cuts: np.ndarray, screen: Screen, ests: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Also returns where each EST would begin and end, if a stretch near that end were cut off with all beyond it."""
    firsts, stops = cuts[:-1].copy(), cuts[1:].copy()
    for est in ests:
        first, stop = cuts[est], cuts[est + 1]
        start, end = _next_stretch(codes, first, stop, screen)
        while start < end:
            masked[start:end] = BLANK
            if start - first <= min(_LINKER, stop - end):
                firsts[est] = max(firsts[est], end)
            if stop - end <= min(_LINKER, start - first):
                stops[est] = min(stops[est], start)
            start, end = _next_stretch(codes, end - screen.period, stop, screen)
    return firsts, stops


@inlined
def _next_stretch(codes: np.ndarray, first: int, stop: int, screen: Screen) -> tuple[int, int]:
    """Empty if there is none."""
    gains, period = screen.gains, screen.period
    score, start, k = 0, first, first
    while score < screen.enough:
        if k + period >= stop:
            return stop, stop
        score += gains[codes[np.uint64(k)], codes[np.uint64(k + period)]]
        k += 1
        start, score = (k if score <= 0 else start), max(score, 0)
    peak, end = score, k
    while k + period < stop and score > peak - _FALL:
        score += gains[codes[k], codes[k + period]]
        k += 1
        if score > peak:
            peak, end = score, k
    return start, end + period


@compiled
def _trim(
    codes: np.ndarray, masked: np.ndarray, firsts: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    for est in range(len(firsts)):
        first, stop = firsts[est], max(firsts[est], stops[est])
        blanks = 0
        for k in range(np.uint64(first), np.uint64(stop)):
            blanks += codes[k] == BLANK
        poor_start, poor_end = _poor_letters(codes[first:stop], blanks), _poor_letters(codes[first:stop][::-1], blanks)
        first, stop = first + poor_start, max(first + poor_start, stop - poor_end)
        while first < stop and masked[first] == BLANK:
            first += 1
        while first < stop and masked[stop - 1] == BLANK:
            stop -= 1
        firsts[est], stops[est] = first, stop
    return firsts, stops


@inlined
def _poor_letters(codes: np.ndarray, blanks: int) -> int:
    """How many at the start are best cut off, of codes that hold so many blanks. A run of N counts as one."""
    score = peak = poor = 0
    for k in range(len(codes)):
        if score + _SPACING * blanks <= peak:
            break
        blanks -= codes[k] == BLANK
        if codes[k] != BLANK:
            score -= 1
        elif k and codes[k - 1] != BLANK:
            score += _SPACING
            if score > peak:
                peak, poor = score, k + 1
    return poor
