"""What the row kernel is told, and which lanes are sure to hold its numbers."""

from typing import NamedTuple

from scanwave.algorithms.alignment.graph import FREE
from scanwave.algorithms.alignment.problem import Problem

_SHORTEST_SIDE, _LONGEST_SIDE = 16, 256  # below the one, wider lanes are faster; beyond the other, nothing is gained
_NO_FLOOR = -(2**61)
_EFFORT_OF_FLOORS = 1.5  # the loop then has 15 instructions in place of 10


class RowRules(NamedTuple):
    """A switch is True or None, as for tiles.

    Unless a peak is tracked, scores are tilted: a cell holds its score + (row + column) * tilt. Extending a gap then
    costs nothing, which saves three instructions in thirteen. A floor, a skip or a peak needs level scores.
    """

    lane_bytes: int
    side: int  # a base serves this many columns, for this many rows
    shift: int  # the bits of a pointer
    tilt: int
    gap_open: int
    gap_extend: int  # less the tilt
    block_penalty: int
    floor: int  # no cell scores less
    lowest: int  # below all that a lane holds, with room to extend a gap once
    floors: bool | None
    skips: bool | None
    tracks: bool | None

    @property
    def effort(self) -> float:
        """A cell's time, against that in the narrowest lanes and with no floor."""
        return self.lane_bytes / (4 if self.shift else 2) * (_EFFORT_OF_FLOORS if self.floors else 1)


def pointer_bits(rows: int) -> int:
    return (4 * rows + 3).bit_length()


def row_rules(problem: Problem, start: int, pointing: bool, locating: bool = False) -> RowRules:
    """The narrowest lanes that are exact, for a piece that starts in a given state.

    Two cells that are d apart in a row or a column differ by at most d * climb + gap_open, tilted or not: a path to
    either can be bent to the other by one gap. A lane's number belongs to a cell within side / 2 columns and side rows
    of the one that gave the base. `margin` is for those two gaps, for the neighbours that a step reads, and for how far
    the other states, a step's penalties and the base itself can lie below a cell's best.
    """
    scoring, (floors, skips, tracks) = problem.scoring, problem.mode.switches(start, locating)
    shift, tilt = pointer_bits(problem.rows) if pointing else 0, 0 if tracks else scoring.gap_extend
    climb = max(1, scoring.gain + 2 * scoring.gap_extend)
    margin = 4 * scoring.gap_open + 4 * climb + scoring.loss + scoring.block_penalty
    for lane_bytes in (4,) if pointing else (2, 4):
        reach = 2 ** (8 * lane_bytes - 1) >> shift
        side = 2 * (reach - margin) // (3 * climb)
        if side >= _SHORTEST_SIDE:
            break
    else:  # `check_size` has seen to it that these hold any score at all
        lane_bytes, reach, side = 8, 2**62 >> shift, _LONGEST_SIDE
    return RowRules(
        lane_bytes=lane_bytes,
        side=min(side, _LONGEST_SIDE),
        shift=shift,
        tilt=tilt,
        gap_open=scoring.gap_open,
        gap_extend=scoring.gap_extend - tilt,
        block_penalty=scoring.block_penalty,
        floor=0 if start == FREE else _NO_FLOOR,
        lowest=scoring.gap_extend - reach,
        floors=floors,
        skips=skips,
        tracks=tracks,
    )
