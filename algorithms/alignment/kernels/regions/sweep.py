"""Sweeping a band of any size, tile by tile.

A border's fields take 64 bits, but one tile can tell its cells and ages apart with far fewer. So each tile renumbers
them, and unless its scores are huge, it runs in lanes of 32 bits:

    an age                 its place in the sorted list of all that the tile can meet, less the place of `newborn`, a
                           path that starts in the same cell. So it is 0 at birth, and grows by 1 with each antidiagonal
    a cell of the tile     row << COLUMN_BITS | column, from the corner
    any other cell         ~(the place, in the flattened rim, of the field that names it)
"""

import numpy as np

from scanwave.algorithms.alignment.kernels.regions.cells import BORN, END, EXACT, FIELDS, HIGH, KEY, START
from scanwave.algorithms.alignment.kernels.regions.tile import COLUMN_BITS, Candidate, RegionRules, fill
from scanwave.harness.compiling.kernels import compiled, inlined
from scanwave.harness.compiling.vectors import lane_count

STRIP = 1024  # columns whose cells stay in the first-level cache
_TILE_ROWS = 2048
_MOST_AGES = (1 + 4) * (STRIP + _TILE_ROWS + 1)  # for each cell of the rim, an antidiagonal and up to four keys
SURELY_NARROW = 2**31 >> _MOST_AGES.bit_length()  # a score that fits beside any tile's ages

Origin = tuple[int, int]


@compiled
def sweep(
    rules: RegionRules,
    letters: tuple[np.ndarray, np.ndarray],
    borders: tuple[np.ndarray, np.ndarray],
    origin: Origin,
    peak: np.ndarray,
    may_overflow: bool | None,
) -> np.ndarray:
    """Turn the top border into the bottom one and the left into the right. Returns a row for each `Candidate`.

    `origin` is the borders' corner in the whole table. `peak` is the best cell so far: its score, row, column and age.
    """
    query, target = letters
    top, left = borders
    lanes = lane_count(np.empty(0, np.int32))
    closed = [(np.int64(0), np.int64(0), np.int64(0))]  # numba can't make an array of an empty list
    top[0] = left[-1]
    j = 0
    while j < len(target):
        columns = min(len(target) - j, STRIP)
        for count in (lanes, lanes // 2):  # whole segments only, in lanes of either width
            columns -= columns % count if columns > count else 0
        corner, strip = left[:1].copy(), top[j + 1 : j + columns + 1]
        left[0] = strip[-1]
        for i in range(0, len(query), _TILE_ROWS):
            side = left[i + 1 : i + _TILE_ROWS + 1]
            rim, tile_origin = np.concatenate((corner, strip, side)), (origin[0] + i, origin[1] + j)
            corner[0] = side[-1]
            tile_letters = query[i : i + _TILE_ROWS], target[j : j + columns]
            closed += _renumber_and_fill(rules, tile_letters, rim, (strip, side), tile_origin, peak, may_overflow)
        j += columns
    return np.array(closed)[1:]


@compiled
def _renumber_and_fill(
    rules: RegionRules,
    letters: tuple[np.ndarray, np.ndarray],
    rim: np.ndarray,
    borders: tuple[np.ndarray, np.ndarray],
    origin: Origin,
    peak: np.ndarray,
    may_overflow: bool | None,
) -> list[Candidate]:
    ages, age_bits = _ages(rim, origin), 1
    while 1 << age_bits < len(ages):
        age_bits += 1
    if may_overflow is not None:
        largest = max(0, rim[:, EXACT::FIELDS].max() >> 32) + len(rim) // 2 * rules.gain + rules.drop
        if largest >= 2**31 >> age_bits:
            return _in_lanes(np.empty(rim.shape, np.int64), rules, letters, rim, borders, origin, peak, ages, age_bits)
    return _in_lanes(np.empty(rim.shape, np.int32), rules, letters, rim, borders, origin, peak, ages, age_bits)


@compiled
def _in_lanes(
    own: np.ndarray,
    rules: RegionRules,
    letters: tuple[np.ndarray, np.ndarray],
    rim: np.ndarray,
    borders: tuple[np.ndarray, np.ndarray],
    origin: Origin,
    peak: np.ndarray,
    ages: np.ndarray,
    age_bits: int,
) -> list[Candidate]:
    theirs, ours = rim.reshape(-1), own.reshape(-1)
    height, width, fields = len(letters[0]), len(letters[1]), rim.shape[1]
    for cell in range(len(rim)):
        newborn = height + width - (cell if cell <= width else cell - width)
        for at in range(cell * fields, (cell + 1) * fields, FIELDS):
            for field in (KEY, EXACT):
                key = theirs[at + field]
                age = (key & BORN) - ages[0]
                age = age if age < len(rim) else np.searchsorted(ages, key & BORN)
                ours[at + field] = ((key >> 32) << age_bits) | (age - newborn)
            ours[at + HIGH], ours[at + START], ours[at + END] = theirs[at + HIGH], ~(at + START), ~(at + END)

    own_peak = np.array([peak[0], peak[1] - origin[0], peak[2] - origin[1], -1])
    closed = fill(rules, letters, own, age_bits, own_peak)
    score, row, column, age = own_peak
    if age >= 0:
        peak[0], peak[1], peak[2], peak[3] = (
            score,
            origin[0] + row,
            origin[1] + column,
            ages[age + height + width - row - column],
        )

    for cell in range(1, len(rim)):  # which now lie on the bottom and the right
        new = borders[0][cell - 1] if cell <= width else borders[1][cell - width - 1]
        newborn = width - cell if cell <= width else len(rim) - 1 - cell
        for at in range(0, fields, FIELDS):
            for field in (KEY, EXACT):
                key = own[cell, at + field]
                new[at + field] = ((key >> age_bits) << 32) | ages[newborn + (key & ((1 << age_bits) - 1))]
            for field in (START, END):
                new[at + field] = _cell(own[cell, at + field], theirs, origin)
            new[at + HIGH] = own[cell, at + HIGH]
    return [(_cell(start, theirs, origin), _cell(end, theirs, origin), score) for start, end, score in closed]


@compiled
def _ages(rim: np.ndarray, origin: Origin) -> np.ndarray:
    """Youngest first: one for each of the tile's antidiagonals, and then those of the older paths on its rim."""
    corner = BORN - origin[0] - origin[1]
    ages, count = np.arange(corner - len(rim) + 1, corner + 1 + 2 * rim.size // FIELDS), len(rim)
    for field in range(0, rim.shape[1], FIELDS):
        for keys in (rim[:, field + KEY], rim[:, field + EXACT]):
            for key in keys:
                if key & BORN > corner and key & BORN != ages[count - 1]:
                    ages[count], count = key & BORN, count + 1
    ages[len(rim) : count].sort()
    return ages[:count]


@inlined
def _cell(number: int, rim: np.ndarray, origin: Origin) -> int:
    if number < 0:
        return rim[~number]
    return ((origin[0] + (number >> COLUMN_BITS)) << 32) | (origin[1] + number % 2**COLUMN_BITS)
