"""Tracing a path back in linear space, from a few kept rows and columns.

The kept lines cut a rectangle into tiles. A path crosses few of them, and only those are computed again, each with a
finer grid of its own until it is small enough to keep whole. A quicker pass finds only where the path crosses the
lines, for a caller that others are waiting for.
"""

from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, FREE, Node, Piece
from scanwave.algorithms.alignment.kernels.tiles.rules import SMALL_TILE, TileRules, score_rules, sweep_rules
from scanwave.algorithms.alignment.kernels.tiles.scout import scout
from scanwave.algorithms.alignment.kernels.tiles.walk import Cursor, walk
from scanwave.algorithms.alignment.parts.descent import Descent
from scanwave.algorithms.alignment.parts.edges import Edge, moves_from_start
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.harness import Comm

LARGE_TILE = 4 * SMALL_TILE  # kept whole, it takes megabytes, but far less time than a finer grid would
_MOST_FINER_LINES = 6

Borders = tuple[np.ndarray, np.ndarray]  # a tile's top and left
Waypoint = tuple[Node, int]  # a node of a best path, and its score


class Grid(Descent):
    """A `Descent` that keeps a row and a column at `steps`. A tile of sides up to `whole` needs no finer grid."""

    _empty: Any = staticmethod(np.empty)

    def __init__(
        self,
        comm: Comm,
        problem: Problem,
        start: int,
        pair: Pair,
        top: np.ndarray,
        steps: tuple[int, int],
        whole: int = SMALL_TILE,
    ) -> None:
        super().__init__(comm, problem, start, pair.target, top)
        self._query, self._start, self._whole = pair.query, start, whole
        height, width = len(pair.query), len(pair.target)
        self._row_step, self._column_step = steps
        self.tile_cells = prod(steps)
        self._rows = self._empty((-(-height // self._row_step), width + 1, problem.states), self._columns.dtype)
        self._columns = self._empty((-(-width // self._column_step), height + 1, problem.states), self._columns.dtype)
        self._kept_a_row = len(self._columns) - 1 + width / self._row_step * (len(self._rows) > 1)

    def trace(self, node: Node, score: int, moves: bytearray) -> Waypoint:
        """Go back from a node with this score to the top or left border, or to a FREE start, appending the moves."""
        i, j, state = node
        while i > 0 and j > 0 and state != FREE:
            down, across = (i - 1) // self._row_step, (j - 1) // self._column_step
            row, column = down * self._row_step, across * self._column_step
            pair = Pair(self._query[row:i], self.target[column:j])
            top = self._rows[down, column : j + 1].astype(np.int64)
            left = self._columns[across, row : i + 1].astype(np.int64)
            (i, j, state), score = self._trace_tile(self._start, pair, (top, left), state, score, moves)
            i, j = i + row, j + column
        return Node(i, j, state), score

    def scout(self, node: Node, score: int) -> list[Waypoint]:
        """Go as far back as `trace` would, but faster, for only one node of each tile is found.

        The list starts with the given node. Where paths tie, it may follow another than `trace` would.
        """
        rules = sweep_rules(self.problem, BEST, locating=True)
        with self.comm.work(self._kind, None, self._working_set(self._column_step)) as work:
            found = [(Node(i, j, state), score) for i, j, state, score in self._scout(rules, (*node, score))]
            waypoints = [(node, score), *found]
            tiles = [((i - 1) % self._row_step + 1, (j - 1) % self._column_step + 1) for (i, j, _), _ in waypoints[:-1]]
            work.units, work.edge = sum(map(prod, tiles)), sum(map(sum, tiles))
        return waypoints

    def trace_through(self, waypoints: list[Waypoint], moves: bytearray) -> None:
        """Append the moves of a path that `scout` found. From each of its nodes to the next is a piece of its own."""
        for (end, end_score), (start, start_score) in pairwise(waypoints):
            piece, state = Piece(start, end), BEST if start.state == FREE else start.state
            node = Node(piece.height, piece.width, end.state)
            if piece.height and piece.width:
                pair = Pair(self._query[piece.rows], self.target[piece.columns])
                top = Edge(self.problem, state, ACROSS).border(0, piece.width)
                left = Edge(self.problem, state, DOWN).border(0, piece.height)
                node, _ = self._trace_tile(BEST, pair, (top, left), end.state, end_score - start_score, moves)
            moves += moves_from_start(self.problem, state, node)[::-1]

    def _trace_tile(
        self, start: int, pair: Pair, borders: Borders, state: int, score: int, moves: bytearray
    ) -> Waypoint:
        """From a tile's last cell to its top or left border. `start` says only whether there may be a FREE one."""
        (height, width), rules = map(len, pair), score_rules(self.problem, start)
        whole = min(self._whole, rules.side)
        if max(height, width) > whole:
            tall, wide = (spacing(len(side), min(_MOST_FINER_LINES, -(-len(side) // whole))) for side in pair)
            finer = type(self)(self.comm, self.problem, start, pair, borders[0], (tall, wide), whole)
            finer.advance(pair.query, borders[1])
            return finer.trace(Node(height, width, state), score, moves)
        kind, cells = self.problem.work_kind("traceback"), height * width
        with self.comm.work(kind, cells, cells * rules.lanes.itemsize, height + width):
            steps, (i, j, state, score) = self._walk(rules, pair, borders, state, score)
        moves += steps
        return Node(i, j, state), score

    def _scout(self, rules: TileRules, cursor: Cursor) -> list[Cursor]:
        letters, lines = (self._query, self.target), (self._rows, self._columns)
        peak = None if self._peak is None else np.zeros_like(self._peak)
        return scout(rules, letters, lines, (self._row_step, self._column_step), cursor, peak)

    def _walk(self, rules: TileRules, pair: Pair, borders: Borders, state: int, score: int) -> tuple[bytes, Cursor]:
        steps, cursor = walk(rules, *pair, *borders, state, score)
        return steps.tobytes(), cursor

    def _sweep(self, query: np.ndarray, left: np.ndarray) -> None:
        if self.rows_done % self._row_step == 0:
            self._rows[self.rows_done // self._row_step] = self.bottom
        super()._sweep(query, left)


def spacing(length: int, most_lines: int) -> int:
    return SMALL_TILE * max(1, -(-length // (most_lines * SMALL_TILE)))
