"""The graph in which every alignment is a path.

A node is a cell (row, column) and a state. Rows count query letters, and columns target letters.

    BEST   -> BEST    one cell diagonally   the two letters' score
    BEST   -> ACROSS  in place              -gap_open           and the same for DOWN
    ACROSS -> ACROSS  one cell right        -gap_extend         DOWN: one cell down
    BEST   -> SKIP    in place              -block_penalty      syntenic mode only
    SKIP   -> SKIP    right or down         0
    any    -> BEST    in place              0

A gap is paid for where it opens, so a path can be cut at any node, and the scores of the two parts add up. A node's
state is what Rajko calls the start type of one part and the end type of the other.

A border holds one row or column of scores, as an array indexed by cell and then by BEST, GAP and SKIP. GAP is the gap
state that crosses the border: DOWN on a row, and ACROSS on a column.
"""

from typing import NamedTuple

BEST, ACROSS, SKIP, FREE, DOWN = range(5)  # FREE is a start that the mode leaves open
GAP = ACROSS

PAIR, DELETE, INSERT, SKIP_TARGET, SKIP_QUERY = range(5)  # a path's moves, a byte each


class Node(NamedTuple):
    row: int
    column: int
    state: int = BEST


class Piece(NamedTuple):
    """The problem of finding the best path between two nodes."""

    start: Node
    end: Node

    @property
    def rows(self) -> slice:
        return slice(self.start.row, self.end.row)

    @property
    def columns(self) -> slice:
        return slice(self.start.column, self.end.column)

    @property
    def height(self) -> int:
        return self.end.row - self.start.row

    @property
    def width(self) -> int:
        return self.end.column - self.start.column


class End(NamedTuple):
    """Where a best path ends, and its score."""

    score: int
    row: int
    column: int

    @property
    def node(self) -> Node:
        return Node(self.row, self.column)


class Path(NamedTuple):
    """A scheme's answer. `moves` lead up to `end`, and are None if only the score was wanted."""

    end: End
    moves: bytes | None
    weaker: tuple["Path", ...] = ()  # in regions mode, the others, best first
    unaligned: int = 0  # how many more there were


def better_end(first: End | None, second: End | None) -> End | None:
    """The higher score; on a tie the earlier row, and then the earlier column."""
    if first is None or second is None:
        return first or second
    return min(first, second, key=lambda end: (-end.score, end.row, end.column))


def transposed_state(state: int) -> int:
    return {ACROSS: DOWN, DOWN: ACROSS}.get(state, state)


def transposed_moves(moves: bytes) -> bytes:
    before, after = bytes([DELETE, INSERT, SKIP_TARGET, SKIP_QUERY]), bytes([INSERT, DELETE, SKIP_QUERY, SKIP_TARGET])
    return moves.translate(bytes.maketrans(before, after))
