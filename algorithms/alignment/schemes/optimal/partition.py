"""Phase 1: a partial balanced partition, by recursive decomposition (the thesis's section 2.3).

A reverse pass is a forward pass over the region turned by half a circle. Its row i and column j are the region's
`end.row - i` and `end.column - j`, and a rank's left neighbour in it is the one on its right.
"""

from bisect import bisect_left, bisect_right
from itertools import pairwise

import numpy as np

from scanwave.algorithms.alignment.graph import DOWN, FREE, GAP, End, Node, Piece, better_end
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.parts.descent import crossing
from scanwave.algorithms.alignment.parts.edges import Edge
from scanwave.algorithms.alignment.parts.row_scan import RowScan
from scanwave.algorithms.alignment.schemes.optimal.shares import Shares
from scanwave.harness import MAX, PROC_NULL


def best_end(shares: Shares) -> End:
    problem = shares.problem
    scan = shares.scan([Piece(Node(0, 0, problem.mode.start), Node(problem.rows, problem.columns))])
    assert scan is not None
    return scan.end(problem.mode.ends)[0]


def span_of_path(shares: Shares) -> Piece:
    """Where a best path starts and ends. As in Huang's method, each end that the mode leaves open costs one pass."""
    problem, mode = shares.problem, shares.problem.mode
    end = Node(problem.rows, problem.columns) if mode.ends is Ends.AT_CORNER else best_end(shares).node
    if mode.start != FREE:
        return Piece(Node(0, 0, mode.start), end)
    if end.column == 0:
        return Piece(end, end)
    scan = shares.scan([Piece(Node(0, 0), end)], backwards=True, locating=True)
    only_inserted = End(Edge(problem, end.state, DOWN).best(end.row), end.row, 0)
    # A pass holds no column 0, so a path that lies wholly on it is offered apart. `back` counts from the end.
    back = shares.comm.bcast(scan and better_end(scan.end(mode.ends)[0], only_inserted))
    return Piece(Node(end.row - back.row, end.column - back.column), end)


def partial_balanced_partition(shares: Shares, whole: Piece) -> list[Piece]:
    """Pieces, in order, each within one stripe of columns or one of rows. Every rank gets the list."""
    pieces = [whole]
    # A turn is one level of the thesis's recursion. `middles` has the regions that are still to be divided, which share
    # no rank. Each is cut where its best path enters and leaves the stripe in which it crosses the middle special row:
    #
    #     start . . . . prev(r)                 above and to the left: a region of the next level, or a piece
    #                   |  r  |                 within one stripe: a piece
    #                         next(r) . . end   below and to the right: as above
    while middles := {piece: row for piece in pieces if (row := _middle_special_row(shares, piece))}:
        cuts = dict(filter(None, shares.comm.allgather(_decompose_iteration(shares, middles))))
        pieces = [Piece(*ends) for piece in pieces for ends in pairwise([piece.start, *cuts.get(piece, ()), piece.end])]
    return pieces


def _middle_special_row(shares: Shares, region: Piece) -> int | None:
    """None if the region needs no more dividing."""
    rows = shares.query.cuts
    inside = rows[bisect_right(rows, region.start.row) : bisect_left(rows, region.end.row)]
    return inside[len(inside) // 2] if inside and len(shares.target.owners(region.columns)) > 1 else None


def _decompose_iteration(shares: Shares, middles: dict[Piece, int]) -> tuple[Piece, list[Node]] | None:
    """A forward pass down to each region's middle row, and a reverse pass up to it. Heads return the cuts."""
    upper = [Piece(region.start, region.end._replace(row=row)) for region, row in middles.items()]
    lower = [Piece(region.start._replace(row=row), region.end) for region, row in middles.items()]
    forward = _last_row(shares.scan(upper, pointing=True))
    reverse = _last_row(shares.scan(lower, pointing=True, backwards=True))
    region = shares.own_region(list(middles))
    if region is None or forward is None or reverse is None:
        return None
    group = forward.comm
    *_, cuts = group.allreduce(_best_crossing(shares, region, forward, reverse), MAX)
    return (region, cuts) if group.rank == 0 else None


class _LastRow:
    """What is left of a finished pass, by cell and then by BEST, GAP and SKIP.

    Cells are in the pass's own order, and lack the border by which it entered the stripe. A pointer says where the best
    path to a node left that border, as `4 * row + state`, in the pass's own rows. The state is BEST, ACROSS or SKIP.
    """

    def __init__(self, scan: RowScan) -> None:
        row = scan.close()  # each entry is score << shift | pointer, and `free` has all of a pointer's bits
        self.comm, self.rows = scan.comm, scan.rows_done
        self.pointers = (row & scan.free).astype(np.uint32)
        row >>= scan.shift
        self.scores = row


def _last_row(scan: RowScan | None) -> _LastRow | None:
    return _LastRow(scan) if scan else None


def _best_crossing(shares: Shares, region: Piece, forward: _LastRow, reverse: _LastRow) -> tuple[int, int, list[Node]]:
    """This stripe's best cell r on the middle row, as (score, -column, cuts), so that the leftmost wins a tie.

    The cuts are prev(r) and next(r), and r itself if it lies on a special column. The region's own ends are left out.
    The stripe lies between the special columns `left` and `right`, and each pass holds only one of the two:

        column                left     left + 1   ...   c                ...   right - 1   right
        its index, forward    none     0                c - left - 1                       the last
        its index, reverse    the last                  right - c - 1          0           none

    A rank judges the columns of its forward pass, so it gets the reverse pass's `right` from its neighbour. The
    region's own first and last columns are edges, whose scores need no pass.
    """
    problem, group = shares.problem, forward.comm
    _, left, right = shares.target.part(shares.comm.rank, region.columns)
    is_first, is_last = group.rank == 0, group.rank == group.size - 1

    def next_nodes(pointer: int) -> list[Node]:
        """The node on `right` that a reverse pointer names. Its row counts up from the region's end."""
        rows_up, state = divmod(int(pointer), 4)
        return [] if is_last else [Node(region.end.row - rows_up, right, state)]

    # The column `left` is the neighbour's `right`. It is sent with its scores, and with next(r) for each state.
    on_left = reverse.scores[-1], [next_nodes(pointer) for pointer in reverse.pointers[-1]]
    on_right = group.sendrecv(
        on_left, PROC_NULL if is_first else group.rank - 1, source=PROC_NULL if is_last else group.rank + 1
    )
    right_scores = Edge(problem, region.end.state, DOWN).cell(reverse.rows) if is_last else on_right[0]

    # Both now run from left to right, and end with `right`. `behind` lacks `left`, except on the first rank.
    ahead, behind = np.vstack([reverse.scores[::-1], right_scores]), forward.scores
    if is_first:
        behind = np.vstack([Edge(problem, region.start.state, DOWN).cell(forward.rows), behind])
    score, place, state = crossing(problem, behind, ahead[-len(behind) :])
    column = right - (len(behind) - 1 - place)
    index = GAP if state == DOWN else state  # on a row, DOWN is the gap that crosses

    cuts = []
    if not is_first:  # prev(r), on `left`
        rows_down, entry = divmod(int(forward.pointers[column - left - 1, index]), 4)
        cuts.append(Node(region.start.row + rows_down, left, entry))
    if column < right:  # next(r), on `right`
        cuts += next_nodes(reverse.pointers[right - column - 1, index])
    elif not is_last:  # r is on `right` itself, so next(r) is the neighbour's, one stripe further
        cuts += [Node(region.start.row + forward.rows, right, state), *on_right[1][index]]
    return score, -column, cuts
