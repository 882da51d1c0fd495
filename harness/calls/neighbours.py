"""The part of `Comm` that lays its ranks out in a grid or a graph, and trades with their neighbours."""

import operator
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from math import prod
from typing import Any

from scanwave.harness.calls.splitting import Splitting
from scanwave.harness.calls.topologies import Graph, Grid
from scanwave.harness.calls.uneven_collectives import trade
from scanwave.harness.errors import misuse
from scanwave.harness.messages.buffers import Buffer, lend
from scanwave.harness.messages.constants import PROC_NULL, UNDEFINED
from scanwave.harness.messages.envelopes import NEIGHBOURS
from scanwave.harness.messages.parcels import Parcel, pack
from scanwave.harness.messages.pieces import Pieces

Ints = Sequence[int]


class Neighbours(Splitting):
    """Ranks are never reordered. In a grid a rank's neighbours are those behind and ahead, along each axis in turn."""

    def Create_cart(self, dims: Ints, periods: Sequence[bool] | bool | None = None, reorder: bool = False) -> Any:
        sides = _integers(dims)
        wraps = [int(bool(each)) for each in (periods if isinstance(periods, Iterable) else [periods] * len(sides))]
        if len(wraps) != len(sides):
            raise ValueError(f"expected {len(sides)} periods, one for each dimension, but got {len(wraps)}")
        if min(sides, default=1) < 1:
            raise misuse("DIMS", f"a grid can't have the sides {sides}")
        return self._arranged(prod(sides), lambda: Grid(sides, wraps, self.rank))

    def Get_topo(self) -> tuple[list[int], list[int], list[int]]:
        """A grid's sides, which of them are periodic, and this rank's coordinates."""
        return list(self._grid.dims), list(self._grid.periods), self._grid.coords(self.rank)

    def Get_coords(self, rank: int) -> list[int]:
        return self._grid.coords(self._checked_rank("rank", rank))

    def Get_cart_rank(self, coords: Ints) -> int:
        if len(coords) != len(self._grid.dims):
            raise ValueError(f"expected {len(self._grid.dims)} coordinates, but got {len(coords)}")
        if (rank := self._grid.rank_at(coords)) == PROC_NULL:
            raise misuse("ARG", f"{_integers(coords)} lies outside a grid of {self._grid.dims}")
        return rank

    def Shift(self, direction: int, disp: int) -> tuple[int, int]:
        """The source and the dest for a shift along an axis; `PROC_NULL` beyond an edge."""
        return self._grid.shift(direction, disp)

    def Sub(self, remain_dims: Sequence[bool]) -> Any:
        """The slice of the grid that this rank lies in, along the axes that remain."""
        sides, wraps, coords = self.Get_topo()
        corner = [0 if remains else place for place, remains in zip(coords, remain_dims, strict=True)]
        comm = self.Split(self._grid.rank_at(corner), self.rank)
        comm.topology = Grid(list(compress(sides, remain_dims)), list(compress(wraps, remain_dims)), comm.rank)
        return comm

    def Create_graph(self, index: Ints, edges: Ints, reorder: bool = False) -> Any:
        """`index` says where each rank's edges end. It may begin with a 0 as well."""
        ends, others = _integers(index), self._ranks(edges)
        if len(ends) > 1 and ends[0] == 0 and ends[-1] == len(others):
            del ends[0]
        mine = others[slice(*[0, *ends][self.rank : self.rank + 2])] if self.rank < len(ends) else []
        return self._arranged(len(ends), lambda: Graph(mine, mine, whole=(ends, others)))

    def Create_dist_graph_adjacent(
        self, sources: Ints, destinations: Ints, sourceweights: Ints | None = None, destweights: Ints | None = None
    ) -> Any:
        edges, weights = (self._ranks(sources), self._ranks(destinations)), None
        if sourceweights is not None and destweights is not None:
            weights = _integers(sourceweights), _integers(destweights)
            if list(map(len, weights)) != list(map(len, edges)):
                raise ValueError("expected a weight for each source, and for each destination")
        return self._arranged(self.size, lambda: Graph(*edges, weights))

    def Create_dist_graph(self, sources: Ints, degrees: Ints, destinations: Ints, weights: Ints | None = None) -> Any:
        """Any rank may name any edge. Rank 0 tells each rank of its own."""
        tails = [source for source, degree in zip(self._ranks(sources), degrees, strict=True) for _ in range(degree)]
        loads = [1] * len(tails) if weights is None else _integers(weights)
        named = self.gather(list(zip(tails, self._ranks(destinations), loads, strict=True)))
        told: list[list[list[int]]] = [[[], [], [], []] for _ in named or ()]
        for tail, head, load in (edge for edges in named or () for edge in edges):
            told[head][0].append(tail)
            told[tail][1].append(head)
            told[head][2].append(load)
            told[tail][3].append(load)
        return self.Create_dist_graph_adjacent(*self.scatter(told)[: 2 if weights is None else 4])

    def neighbor_allgather(self, sendobj: Any) -> list[Any]:
        return self._trade([pack(sendobj, self._lending)] * self._outdegree, [None] * self._indegree)

    def neighbor_alltoall(self, sendobj: Iterable[Any]) -> list[Any]:
        if len(parcels := list(map(pack, sendobj))) != self._outdegree:
            raise ValueError(f"expected {self._outdegree} items, one for each neighbour, but got {len(parcels)}")
        return self._trade(parcels, [None] * self._indegree)

    def Neighbor_allgather(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        self._trade([lend(sendbuf)] * self._outdegree, Pieces.alike(recvbuf, self._indegree))

    def Neighbor_allgatherv(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        self._trade([lend(sendbuf)] * self._outdegree, Pieces.of(recvbuf, self._indegree))

    def Neighbor_alltoall(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        self._trade(Pieces.alike(sendbuf, self._outdegree), Pieces.alike(recvbuf, self._indegree))

    def Neighbor_alltoallv(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        self._trade(Pieces.of(sendbuf, self._outdegree), Pieces.of(recvbuf, self._indegree))

    def Neighbor_alltoallw(self, sendbuf: Buffer, recvbuf: Buffer) -> None:
        self._trade(Pieces.of_types(sendbuf, self._outdegree), Pieces.of_types(recvbuf, self._indegree))

    @property
    def _grid(self) -> Grid:
        if not isinstance(self.topology, Grid):
            raise misuse("TOPOLOGY", "these ranks are not in a grid: use the Comm that Create_cart returned")
        return self.topology

    @property
    def _edges(self) -> Grid | Graph:
        if self.topology is None:
            raise misuse("TOPOLOGY", "these ranks have no neighbours: use a Comm from Create_cart, or a graph's")
        return self.topology

    @property
    def _indegree(self) -> int:
        return len(self._edges.sources)

    @property
    def _outdegree(self) -> int:
        return len(self._edges.destinations)

    def _arranged(self, ranks: int, topology: Callable[[], Grid | Graph]) -> Any:
        if ranks > self.size:
            raise misuse("ARG", f"the topology has {ranks} ranks, but there are only {self.size}")
        if comm := self.Split(0 if self.rank < ranks else UNDEFINED, self.rank):
            comm.topology = topology()
        return comm

    def _ranks(self, ranks: Ints) -> list[int]:
        return [self._checked_rank("a neighbour", rank) for rank in ranks]

    def _trade(self, outgoing: Pieces | Sequence[Parcel], incoming: Pieces | Sequence[None]) -> list[Any]:
        edges = self._edges
        places = [place for place in edges.arrivals() if edges.sources[place] != PROC_NULL]
        sends = [(rank, outgoing[place]) for place, rank in enumerate(edges.destinations) if rank != PROC_NULL]
        came = trade(self._group, NEIGHBOURS, sends, [(edges.sources[place], incoming[place]) for place in places])
        return list(map(dict(zip(places, came, strict=True)).get, range(self._indegree)))


def _integers(numbers: Ints) -> list[int]:
    return list(map(operator.index, numbers))
