"""How a tile lies in vectors.

Each lane owns a segment of adjacent columns and runs one row behind the lane before it, so no lane waits for another.
At any step, lane k is on row `step - k`. A row is stored by place: column j of segment k is at `j * lanes + k`.

A lane is given its part of the top border just before its first row, and yields its part of the bottom one just after
its last. Before and after, it computes nonsense that no other lane uses.
"""

from typing import Any

import numpy as np

from scanwave.algorithms.alignment.scoring import UNKNOWN
from scanwave.harness.compiling.kernels import compiled, inlined
from scanwave.harness.compiling.vectors import (
    aligned,
    any_lane,
    lane_count,
    lane_numbers,
    load,
    splat,
    store,
    where,
)


@inlined
def active_lanes(like: np.ndarray, step: int, height: int, used: int) -> Any:
    """Those that have columns, and a row to be on."""
    numbers = lane_numbers(like)
    return (splat(like, min(step, used - 1)) >= numbers) & (numbers >= splat(like, max(0, step - height + 1)))


@compiled
def codes_by_place(like: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A letter that mismatches everything gets -1, which no query letter has."""
    lanes = lane_count(like)
    length = -(-len(target) // lanes)
    codes = aligned(like, length * lanes)
    codes[:] = -1
    for k in range(lanes):
        for j, code in enumerate(target[k * length : (k + 1) * length]):
            codes[j * lanes + k] = code if code != UNKNOWN else -1
    return codes


@compiled
def profile_of(matrix: np.ndarray | None, query: np.ndarray, codes: np.ndarray, bonus: int) -> np.ndarray:
    """[letter, place]: the pair's score plus the bonus, for the letters that the query has. The last row is spare."""
    if matrix is None:
        return codes.reshape(1, -1)
    profile = aligned(codes, (len(matrix) + 1) * len(codes)).reshape(-1, len(codes))
    done = np.zeros(len(matrix), np.bool_)
    for letter in query:
        if not done[letter]:
            done[letter], scores, row = True, matrix[letter], profile[letter]
            for at, code in enumerate(codes):
                row[at] = scores[max(code, UNKNOWN)] + bonus
    return profile


@inlined
def look_up(profile: np.ndarray, letters: Any) -> None:
    """Fill the spare row with the scores of one step, in which each lane has its own letter."""
    scores = profile[-1]
    for letter in range(len(profile) - 1):
        chosen, row = letters == splat(scores, letter), profile[letter]
        if any_lane(chosen):
            for at in range(0, len(scores), lane_count(scores)):
                store(scores, at, where(chosen, load(row, row, at), load(scores, scores, at)))
