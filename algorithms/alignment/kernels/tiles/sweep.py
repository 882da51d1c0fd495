"""Sweeping a band of any size, tile by tile."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from scanwave.algorithms.alignment.graph import BEST
from scanwave.algorithms.alignment.kernels.tiles import differences, scores
from scanwave.algorithms.alignment.kernels.tiles.rules import TileRules
from scanwave.harness.compiling.kernels import compiled
from scanwave.harness.compiling.vectors import lane_count


@compiled
def sweep(
    rules: TileRules,
    letters: tuple[np.ndarray, np.ndarray],
    borders: tuple[np.ndarray, np.ndarray],
    first_row: int,
    peak: np.ndarray | None,
    kept: np.ndarray,
    keep_every: int,
) -> None:
    """Turn the top border into the bottom one, and the left into the right, in place.

    Cell 0 of a border is its corner, of which only BEST counts. `peak`, if any, is the best (score, row, column) so
    far. `kept[k]`, where there is one, gets this band's part of column `k * keep_every`.
    """
    query, target = letters
    top, left = borders
    height, width, lanes = len(query), len(target), lane_count(rules.lanes)
    top[0, BEST] = left[height, BEST]
    j = 0
    while j < width:
        if j % keep_every == 0 and j // keep_every < len(kept):
            _keep(left, kept[j // keep_every], first_row)
        columns = min(width - j, rules.side, keep_every - j % keep_every)
        if columns > lanes:  # whole segments only, so that the right border falls at the end of one
            columns -= columns % lanes
        corner, left[0, BEST] = left[0, BEST], top[j + columns, BEST]
        for i in range(0, height, rules.side):
            rows = min(height - i, rules.side)
            next_corner = left[i + rows, BEST]
            tile_letters = query[i : i + rows], target[j : j + columns]
            tile_borders = top[j + 1 : j + columns + 1], left[i + 1 : i + rows + 1]
            _fill(rules, tile_letters, tile_borders, corner, peak, (first_row + i, np.int64(j)))
            corner = next_corner
        j += columns


@compiled
def _keep(left: np.ndarray, column: np.ndarray, first_row: int) -> None:
    column[first_row, BEST] = left[0, BEST]
    for i in range(1, len(left)):
        for state in range(left.shape[1]):
            column[first_row + i, state] = left[i, state]


def _fill(*arguments: Any) -> None:
    """One tile, by the kernel that the lanes call for. Only that one is compiled."""


@overload(_fill, strict=False)
def _by_lanes(rules: Any, *_: Any) -> Any:
    if rules[0].dtype == types.int8:
        return lambda rules, letters, borders, corner, peak, origin: differences.fill(rules, letters, borders, corner)
    return lambda rules, letters, borders, corner, peak, origin: (
        scores.fill(rules, letters, borders, corner, np.int64(0), peak, origin)[0].size
    )
