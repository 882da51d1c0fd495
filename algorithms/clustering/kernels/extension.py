"""Extending a maximal match at both ends, in a band with affine gaps, to see whether two ESTs overlap.

A cell holds `score << 32 | bases`, where `bases` counts the columns that pair two bases: a maximum carries the count
along. A blank scores nothing and counts for nothing, so it neither makes an overlap nor spoils one.

Where a row's best cell is followed by a word of exact matches, the extension takes them all without a table, and starts
a new band at their end. So the time goes to the errors alone.
"""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.intrinsics import running_maximum
from scanwave.algorithms.clustering.kernels.pairs import FIRST, FIRST_AT, LENGTH, PAIR_FIELDS, SECOND, SECOND_AT
from scanwave.algorithms.clustering.kernels.text import BLANK, WORD, Text, exact_run, letter_at, word_at
from scanwave.harness.compiling import vectors as v
from scanwave.harness.compiling.kernels import compiled, inlined

# An overlap is a row of: its pair; its stretch of each string, as positions in the text; and these two.
FIRST_START, FIRST_STOP, SECOND_START, SECOND_STOP, SCORE, BASES = range(PAIR_FIELDS, PAIR_FIELDS + 6)
OVERLAP_FIELDS = PAIR_FIELDS + 6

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
    rows = np.empty((2, 2 * criteria.band + 3 + v.VECTOR_BYTES // 8), np.int64)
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
            found[:PAIR_FIELDS], found[SCORE], found[BASES] = pair, score, bases
            found[FIRST_START], found[FIRST_STOP] = pair[FIRST_AT] - rows_left, after[0] + rows_right
            found[SECOND_START], found[SECOND_STOP] = pair[SECOND_AT] - columns_left, after[1] + columns_right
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
    bests, downs, middle, fall = rows[0], rows[1], criteria.band + 1, criteria.fall << 32
    end, end_row, end_column = _DEAD, 0, 0
    i = row = column = peak = cells = 0
    _start_band(bests, downs, middle, 0)
    while i <= height:
        letter, offset = letter_at(words, first + i - 1) if i > row else BLANK, column + i - row - middle
        low, stop = max(1, column - offset), min(2 * middle, width - offset + 1)
        highest, place = _next_row(words, criteria, (letter, second + offset - 1), (low, stop), bests, downs)
        leader, cells, peak = offset + place, cells + stop - low, max(peak, highest)
        if highest < peak - fall:
            break
        if height - i > criteria.overhang:
            for place in range(max(low, width - offset - criteria.overhang), stop):
                if bests[place] > end and bests[place] >= peak - fall:
                    end, end_row, end_column = bests[place], i, offset + place
        elif highest > end:
            end, end_row, end_column = highest, i, leader

        run = exact_run(words, first + i, second + leader)
        if run >= WORD:
            i, row, column, cells = i + run, i + run, leader + run, cells + run
            _start_band(bests, downs, middle, highest + run * ((criteria.match << 32) + 1))
        else:
            i += 1
    return end, end_row, end_column, cells


@inlined
def _start_band(bests: np.ndarray, downs: np.ndarray, middle: int, cell: int) -> None:
    for place in range(len(bests)):
        bests[place] = downs[place] = _DEAD
    bests[middle] = cell


@inlined
def _next_row(
    words: np.ndarray,
    criteria: Criteria,
    letters: tuple[int, int],
    band: tuple[int, int],
    bests: np.ndarray,
    downs: np.ndarray,
) -> tuple[int, int]:
    """Compute the places of the band, a vector at a time. Returns the highest cell, and the first place that has it.

    `letters` are the row's own, and the position of that which stands over place 0.
    """
    (letter, position), (low, stop), lanes = letters, band, v.lane_count(bests)
    gap_open, extend = v.splat(bests, criteria.gap_open << 32), v.splat(bests, criteria.gap_extend << 32)
    if_same = v.splat(bests, 0 if letter == BLANK else (criteria.match << 32) + 1)
    if_other = v.splat(bests, 0 if letter == BLANK else (-criteria.mismatch << 32) + 1)
    zero, dead, numbers = v.splat(bests, 0), v.splat(bests, _DEAD), v.lane_numbers(bests)
    shifts, ramp = v.splat(bests, 60) - numbers * v.splat(bests, 4), numbers * extend
    across, highest, leaders = dead, dead, zero
    for place in range(low, stop, lanes):
        # best = max(diagonal + score, down, across); `downs` have paid to open their gaps. A gap across comes from
        # the running maximum, once each lane has been raised by what a gap costs to reach it.
        others = v.splat(bests, word_at(words, position + place)) >> shifts & v.splat(bests, 7)
        scores = v.where(others == zero, zero, v.where(others == v.splat(bests, letter), if_same, if_other))
        down = v.load(bests, downs, place + 1) - extend
        partial = v.maximum(v.load(bests, bests, place) + scores, down)
        across = v.maximum(across, running_maximum(partial + ramp))
        inside = v.splat(bests, stop - place) > numbers
        best = v.where(inside, v.maximum(partial, across - ramp - gap_open), dead)
        v.store(bests, place, best)
        v.store(downs, place, v.where(inside, v.maximum(down, best - gap_open), dead))
        across = v.splat(bests, v.lane(across, lanes - 1) - lanes * (criteria.gap_extend << 32))
        leaders, highest = v.where(best > highest, v.splat(bests, place) + numbers, leaders), v.maximum(best, highest)
    top = v.highest_lane(highest)
    return top, -v.highest_lane(v.where(highest == v.splat(bests, top), zero - leaders, dead))
