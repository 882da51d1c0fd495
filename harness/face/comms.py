"""`MPI.Comm` and its subclasses, over `Comm`."""

from collections.abc import Iterable, Sequence
from math import prod
from typing import Any, NoReturn, Self

from scanwave.harness.calls.topologies import Graph, Grid
from scanwave.harness.errors import programs_line
from scanwave.harness.face import constants
from scanwave.harness.face.attributes import Attributes
from scanwave.harness.face.collectives import Collectives, forms, pickled_each, two
from scanwave.harness.face.constants import UNDEFINED, outward
from scanwave.harness.face.groups import Group
from scanwave.harness.face.handles import Named, passed_on
from scanwave.harness.face.info import INFO_NULL, Hinted, Info
from scanwave.harness.face.messages import Messages
from scanwave.harness.face.pickling import pickled, unpickled_each
from scanwave.harness.face.process import current, fail
from scanwave.harness.face.refusals import INTERCOMMUNICATORS, NEW_RANKS, UNSUPPORTED, lacking
from scanwave.harness.face.requests import Request

Ints = Sequence[int]


@lacking(NEW_RANKS, "Join")
@lacking(UNSUPPORTED, "Psend_init Precv_init Revoke Is_revoked Get_failed Ack_failed Agree Iagree Shrink Ishrink")
class Comm(Messages, Collectives, Attributes, Hinted, Named):
    _kind = "COMM"

    def Get_rank(self) -> int:
        return self._it.rank

    def Get_size(self) -> int:
        return self._it.size

    def Get_group(self) -> Group:
        return Group._of(self._it.Get_group())

    def Is_inter(self) -> bool:
        return False

    def Is_intra(self) -> bool:
        return True

    def Get_topology(self) -> int:
        return _kind_of(self._it)._topology

    rank, size, group = property(Get_rank), property(Get_size), property(Get_group)
    is_inter, is_intra, topology = property(Is_inter), property(Is_intra), property(Get_topology)
    is_topo = property(lambda self: self.topology != UNDEFINED)

    def Compare(self, comm: "Comm") -> int:
        if self._it is comm._it:
            return constants.IDENT
        return max(self.group.Compare(comm.group), constants.CONGRUENT)

    def Dup(self, info: Info | None = None) -> Self:
        return self._copy(self._attending("Dup").Dup())

    def Idup(self, info: Info | None = None) -> tuple[Self, Request]:
        twin, request = self._attending("Idup").Idup()
        return self._copy(twin), Request._of(request)

    Clone = Dup_with_info = Dup
    Idup_with_info = Idup

    def Split(self, color: int = 0, key: int = 0) -> "Intracomm":
        return self._new(self._attending("Split").Split(int(color), int(key)))

    def Split_type(self, split_type: int, key: int = 0, info: Info = INFO_NULL) -> "Intracomm":
        """A node is the only piece of hardware that a machine file knows."""
        is_guided = split_type in (constants.COMM_TYPE_HW_GUIDED, constants.COMM_TYPE_RESOURCE_GUIDED)
        by_node = (
            info.get("mpi_hw_resource_type") == "mpi_shared_memory"
            if is_guided
            else split_type == constants.COMM_TYPE_SHARED
        )
        return self._new(self._attending("Split_type").Split_type(0 if by_node else UNDEFINED, int(key)))

    def Create(self, group: Group) -> "Intracomm":
        return self._new(self._attending("Create").Create(group._it))

    def Free(self) -> None:
        for keyval in list(self._attributes):
            self.Delete_attr(keyval)
        super().Free()

    Disconnect = Free

    @classmethod
    def Get_parent(cls) -> "Intercomm":
        return Intercomm()

    def Abort(self, errorcode: int = 0) -> NoReturn:
        words = f"rank {current().world.rank} called Abort({errorcode}), at {programs_line()}"
        fail(words, int(errorcode) % 256)

    def _copy(self, twin: Any) -> Self:
        return self._of(twin, attributes=self._copied_attributes(), **self._inherited())

    def _new(self, comm: Any) -> Any:
        return _kind_of(comm)._of(comm, **self._inherited())

    def _inherited(self) -> dict[str, Any]:
        return {key: value for key, value in self._notes.items() if key == "errhandler"}


@lacking(INTERCOMMUNICATORS, "Create_intercomm")
@lacking(NEW_RANKS, "Spawn Spawn_multiple Accept Connect")
class Intracomm(Comm):
    _topology = UNDEFINED

    def Create_group(self, group: Group, tag: int = 0) -> "Intracomm":
        return self._new(self._it.Create_group(group._it))

    @classmethod
    def Create_from_group(cls, group: Group, stringtag: str = "", info: Any = None, errhandler: Any = None) -> Self:
        return cls._of(current().world.Create_group(group._it))

    def Create_cart(self, dims: Ints, periods: Sequence[bool] | None = None, reorder: bool = False) -> "Cartcomm":
        return Cartcomm(self._new(self._attending("Create_cart", dims=list(dims)).Create_cart(dims, periods)))

    def Create_graph(self, index: Ints, edges: Ints, reorder: bool = False) -> "Graphcomm":
        return Graphcomm(self._new(self._attending("Create_graph").Create_graph(index, edges)))

    def Create_dist_graph_adjacent(
        self,
        sources: Ints | None,
        destinations: Ints | None,
        sourceweights: Any = None,
        destweights: Any = None,
        info: Info = INFO_NULL,
        reorder: bool = False,
    ) -> "Distgraphcomm":
        edges = [() if ranks is None else ranks for ranks in (sources, destinations)]
        comm = self._attending("Create_dist_graph_adjacent")
        return self._new(comm.Create_dist_graph_adjacent(*edges, _weights(sourceweights), _weights(destweights)))

    def Create_dist_graph(
        self,
        sources: Ints,
        degrees: Ints,
        destinations: Ints,
        weights: Any = None,
        info: Info = INFO_NULL,
        reorder: bool = False,
    ) -> "Distgraphcomm":
        comm = self._attending("Create_dist_graph")
        return self._new(comm.Create_dist_graph(sources, degrees, destinations, _weights(weights)))

    def Cart_map(self, dims: Ints, periods: Sequence[bool] | None = None) -> int:
        return self.rank if self.rank < prod(dims) else UNDEFINED

    def Graph_map(self, index: Ints, edges: Ints) -> int:
        return self.rank if self.rank < len(index) - (index[0] == 0 and index[-1] == len(edges)) else UNDEFINED


def _weights(given: Any) -> Ints | None:
    return {constants.UNWEIGHTED: None, constants.WEIGHTS_EMPTY: []}[given] if isinstance(given, int) else given


@lacking(INTERCOMMUNICATORS, "Create_from_groups Get_remote_group Get_remote_size Merge")
class Intercomm(Comm):
    """There are only null ones."""

    remote_group = property(lambda self: self.Get_remote_group())
    remote_size = property(lambda self: self.Get_remote_size())

    @classmethod
    def _can_hold(cls, held: Any) -> bool:
        return held is None


class Topocomm(Intracomm):
    @classmethod
    def _can_hold(cls, held: Any) -> bool:
        return held is None or (held.topology is not None and cls._topology in (UNDEFINED, _kind_of(held)._topology))

    inedges = property(lambda self: list(map(outward, self._it.topology.sources)))
    outedges = property(lambda self: list(map(outward, self._it.topology.destinations)))
    inoutedges = property(lambda self: (self.inedges, self.outedges))
    indegree = property(lambda self: len(self.inedges))
    outdegree = property(lambda self: len(self.outedges))
    degrees = property(lambda self: (self.indegree, self.outdegree))

    Neighbor_allgather, Ineighbor_allgather, Neighbor_allgather_init = forms("Neighbor_allgather", two)
    Neighbor_allgatherv, Ineighbor_allgatherv, Neighbor_allgatherv_init = forms("Neighbor_allgatherv", two)
    Neighbor_alltoall, Ineighbor_alltoall, Neighbor_alltoall_init = forms("Neighbor_alltoall", two)
    Neighbor_alltoallv, Ineighbor_alltoallv, Neighbor_alltoallv_init = forms("Neighbor_alltoallv", two)
    Neighbor_alltoallw, Ineighbor_alltoallw, Neighbor_alltoallw_init = forms("Neighbor_alltoallw", two)

    def neighbor_allgather(self, sendobj: Any) -> list[Any]:
        return unpickled_each(self._attending("neighbor_allgather").neighbor_allgather(pickled(sendobj)))

    def neighbor_alltoall(self, sendobj: Iterable[Any]) -> list[Any]:
        return unpickled_each(self._attending("neighbor_alltoall").neighbor_alltoall(pickled_each(sendobj)))


class Cartcomm(Topocomm):
    _topology = constants.CART

    Get_topo, Get_cart_rank, Get_coords = map(passed_on, ("Get_topo", "Get_cart_rank", "Get_coords"))

    def Get_dim(self) -> int:
        return len(self.dims)

    def Shift(self, direction: int, disp: int) -> tuple[int, int]:
        source, dest = self._it.Shift(int(direction), int(disp))
        return outward(source), outward(dest)

    def Sub(self, remain_dims: Sequence[bool]) -> "Cartcomm":
        return self._new(self._attending("Sub").Sub(remain_dims))

    dim = ndim = property(Get_dim)
    topo = property(Get_topo)
    dims = property(lambda self: self.topo[0])
    periods = property(lambda self: self.topo[1])
    coords = property(lambda self: self.topo[2])


class Graphcomm(Topocomm):
    _topology = constants.GRAPH

    def Get_topo(self) -> tuple[list[int], list[int]]:
        index, edges = self._it.topology.whole
        return list(index), list(edges)

    def Get_dims(self) -> tuple[int, int]:
        return self.nnodes, self.nedges

    def Get_neighbors(self, rank: int) -> list[int]:
        return self.edges[[0, *self.index][rank] : self.index[rank]]

    def Get_neighbors_count(self, rank: int) -> int:
        return len(self.Get_neighbors(rank))

    topo, dims = property(Get_topo), property(Get_dims)
    index = property(lambda self: self.topo[0])
    edges = property(lambda self: self.topo[1])
    nnodes = property(lambda self: len(self.index))
    nedges = property(lambda self: len(self.edges))
    neighbors, nneighbors = Topocomm.inedges, Topocomm.indegree


class Distgraphcomm(Topocomm):
    _topology = constants.DIST_GRAPH

    def Get_dist_neighbors(self) -> tuple[list[int], list[int], Any]:
        return self.inedges, self.outedges, self._it.topology.weights

    def Get_dist_neighbors_count(self) -> tuple[int, int, bool]:
        return self.indegree, self.outdegree, self._it.topology.weights is not None


def _kind_of(comm: Any) -> type[Intracomm]:
    match getattr(comm, "topology", None):
        case Grid():
            return Cartcomm
        case Graph(whole=whole):
            return Graphcomm if whole else Distgraphcomm
    return Intracomm


COMM_NULL = Comm._named("COMM_NULL")
