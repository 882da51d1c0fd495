"""Both sequences, spread over the ranks, and passes over regions of the table that never gather either."""

from collections.abc import Iterator

import numpy as np

from scanwave.algorithms.alignment.graph import Piece
from scanwave.algorithms.alignment.parts.row_scan import RowScan
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.schemes.spread import Spread
from scanwave.harness import UNDEFINED, Comm, Request

_READY, _LETTERS = 1, 2


class Shares:
    def __init__(self, comm: Comm, problem: Problem, pair: Pair | None) -> None:
        self.comm, self.problem = comm, problem
        self.query = Spread.scatter(comm, problem.rows, pair and pair.query)
        self.target = Spread.scatter(comm, problem.columns, pair and pair.target)

    def own_region(self, regions: list[Piece]) -> Piece | None:
        """A rank works on the region that its columns lie in."""
        return next((region for region in regions if self.comm.rank in self.target.owners(region.columns)), None)

    def scan(
        self, regions: list[Piece], *, backwards: bool = False, pointing: bool = False, locating: bool = False
    ) -> RowScan | None:
        """Pass over regions that share no rank, all at once. Every rank calls this, as any may hold query letters."""
        comm, direction = self.comm, -1 if backwards else 1
        region = self.own_region(regions)
        group = comm.Split(regions.index(region) if region else UNDEFINED, direction * comm.rank)
        scan = None
        if region:
            part = self.target.part(comm.rank, region.columns)
            origin = region.end if backwards else region.start
            # A pass counts columns from its origin, so backwards the stripe's borders change places.
            cuts = sorted(abs(column - origin.column) for column in (part.first, part.stop))
            target = self.target.read(part)[::direction]
            scan = RowScan(group, self.problem, target, cuts, origin.state, pointing=pointing, locating=locating)
        for letters in self._query_parts(regions, region, direction):
            assert scan is not None
            scan.feed(group.bcast(letters)[::direction])
            group.barrier()  # or the left ranks could run on, and leave a whole column in the right ones' mailboxes
        return scan

    def _query_parts(self, regions: list[Piece], mine: Piece | None, direction: int) -> Iterator[np.ndarray | None]:
        """A turn for each part of the query that this rank's region needs, with the letters on the group's head.

        A head asks for a part only when it is ready for it, so no more than one is ever on its way there.
        """
        comm = self.comm
        needs = [
            (region, self.target.owners(region.columns)[::direction][0], self.query.parts(region.rows)[::direction])
            for region in regions
        ]
        for turn in range(max(len(parts) for _, _, parts in needs)):
            due = [(region, head, parts[turn]) for region, head, parts in needs if turn < len(parts)]
            for _, head, part in due:
                if head == comm.rank:
                    comm.send(b"", part.owner, _READY)
            sending = []
            for _, head, part in due:
                if part.owner == comm.rank:
                    comm.recv(source=head, tag=_READY)
                    sending.append(comm.isend(self.query.read(part), head, _LETTERS))
            letters = [comm.recv(source=part.owner, tag=_LETTERS) for _, head, part in due if head == comm.rank]
            Request.waitall(sending)
            if any(region is mine for region, _, _ in due):
                yield letters[0] if letters else None
