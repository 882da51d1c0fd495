"""Extending a maximal match at both ends, in a band with affine gaps, to see whether two ESTs overlap.

A cell holds `score << 32 | bases`, where `bases` counts the columns that pair two bases: a maximum carries the count
along. A blank scores nothing and counts for nothing, so it neither makes an overlap nor spoils one.

Where a row's best cell is followed by a word of exact matches, the extension takes them all without a table, and starts
a new band at their end. So the time goes to the errors alone.
"""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.pairs import FIRST, FIRST_AT, LENGTH, SECOND, SECOND_AT
from scanwave.algorithms.clustering.kernels.text import BLANK, WORD, Text, common_letters, letter_at, word_at
from scanwave.harness.compiling.kernels import compiled, inlined

# An overlap is a row of: FIRST and SECOND, as in a pair; its stretch of each, from the string's start; and these.
FIRST_START, FIRST_STOP, SECOND_START, SECOND_STOP, SCORE, BASES = range(2, 8)
OVERLAP_FIELDS = 8

_DEAD = -(2**61)
_COUNT = 2**32 - 1


class Criteria(NamedTuple):
    """Penalties are positive."""

    match: int
    mismatch: int
    gap_open: int
    gap_extend: int
    band: int  # diagonals on each side of the last exact match's
    fall: int  # an extension is given up once a whole row is this far below its best score
    overhang: int  # letters at a string's end that may be left out
    min_overlap: int
    min_ratio: float


@compiled
def find_overlaps(text: Text, criteria: Criteria, pairs: np.ndarray) -> tuple[np.ndarray, int]:
    """The overlaps that are accepted, and how many cells were computed. Each depends on nothing but its own pair."""
    overlaps, count, cells = np.empty((len(pairs), OVERLAP_FIELDS), np.int64), 0, 0
    rows = np.empty((2, 2 * criteria.band + 3), np.int64)
    for pair in pairs:
        first, second, length = pair[FIRST], pair[SECOND], np.int64(pair[LENGTH])
        i, j = pair[FIRST_AT] - text.starts[first], pair[SECOND_AT] - text.starts[second]
        after = text.starts[first] + i + length, text.starts[second] + j + length
        rightwards = after[0], text.stops[first] - after[0], after[1], text.stops[second] - after[1]
        leftwards = text.stops[first ^ 1] - i, i, text.stops[second ^ 1] - j, j  # is rightwards on the other strands

        left, rows_left, columns_left, spent = _extend(text.words, criteria, leftwards, rows)
        cells += spent
        if left == _DEAD:
            continue
        right, rows_right, columns_right, spent = _extend(text.words, criteria, rightwards, rows)
        cells += spent
        total = left + right + (length * criteria.match << 32 | length)
        score, bases = total >> 32, total & _COUNT
        if right != _DEAD and bases >= criteria.min_overlap and score >= criteria.min_ratio * criteria.match * bases:
            found = overlaps[count]
            found[FIRST], found[SECOND], found[SCORE], found[BASES] = first, second, score, bases
            found[FIRST_START], found[FIRST_STOP] = i - rows_left, i + length + rows_right
            found[SECOND_START], found[SECOND_STOP] = j - columns_left, j + length + columns_right
            count += 1
    return overlaps[:count], cells


@compiled
def _extend(
    words: np.ndarray, criteria: Criteria, stretches: tuple[int, int, int, int], rows: np.ndarray
) -> tuple[int, int, int, int]:
    """The best cell within the overhang of either stretch's end, or _DEAD; its row and column; and the cells computed.

    Each stretch is a position and a length. The band's middle is the diagonal of the last exact match, which ended at
    `row` and `column`. Cell (i, j) has the place (j - column) - (i - row) + middle.
    """
    first, height, second, width = stretches
    bests, downs, middle = rows[0], rows[1], criteria.band + 1
    gap_open, extend, fall = criteria.gap_open << 32, criteria.gap_extend << 32, criteria.fall << 32
    end, end_row, end_column = _DEAD, 0, 0
    i = row = column = peak = cells = 0
    rows[:], bests[middle] = _DEAD, 0
    while i <= height:
        letter, offset = letter_at(words, first + i - 1) if i > row else BLANK, column + i - row - middle
        if_same = 0 if letter == BLANK else (criteria.match << 32) + 1
        if_other = 0 if letter == BLANK else (-criteria.mismatch << 32) + 1
        low, stop = max(1, column - offset), min(2 * middle, width - offset + 1)
        across, highest, leader = _DEAD, _DEAD, 0
        for place in range(low, stop):
            # best = max(diagonal + score, down, across); `downs` and `across` have paid to open their gaps.
            other, down = letter_at(words, second + offset + place - 1), downs[place + 1] - extend
            partial = max(bests[place] + (0 if other == BLANK else if_same if other == letter else if_other), down)
            best, across = max(partial, across - extend), max(across - extend, partial - gap_open)
            bests[place], downs[place] = best, max(down, best - gap_open)
            if best > highest:
                highest, leader = best, offset + place
        cells, peak = cells + stop - low, max(peak, highest)
        if highest < peak - fall:
            break
        near_end = low if height - i <= criteria.overhang else max(low, width - offset - criteria.overhang)
        for place in range(near_end, stop):
            if bests[place] > end and bests[place] >= peak - fall:
                end, end_row, end_column = bests[place], i, offset + place

        run = _exact_run(words, first + i, second + leader)
        if run >= WORD:
            i, row, column, cells = i + run, i + run, leader + run, cells + run
            rows[:], bests[middle] = _DEAD, highest + run * ((criteria.match << 32) + 1)
        else:
            i += 1
    return end, end_row, end_column, cells


@inlined
def _exact_run(words: np.ndarray, first: int, second: int) -> int:
    run, letters = 0, WORD
    while letters == WORD:
        letters = common_letters(word_at(words, first + run), word_at(words, second + run))
        run += letters
    return run
