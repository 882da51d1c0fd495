"""The part of `MPI.Comm` that runs collectives. Each first checks that the ranks agree on it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from scanwave.harness.calls import requests as calls
from scanwave.harness.errors import programs_line
from scanwave.harness.face import checks
from scanwave.harness.face.costs import charge_copy
from scanwave.harness.face.handles import Handle
from scanwave.harness.face.operators import SUM, Op, name_of, on_buffers, on_objects
from scanwave.harness.face.pickling import pickled, unpickled, unpickled_each
from scanwave.harness.face.requests import Prequest, Request
from scanwave.harness.messages.buffers import Buffer, is_in_place, lend
from scanwave.harness.messages.pieces import Pieces

Arguments = tuple[tuple[Any, ...], dict[str, Any]]  # for `Comm`'s call, and what the ranks must agree on

_EVEN = "Gather", "Scatter", "Allgather", "Alltoall"
_UNEVEN = "Gatherv", "Scatterv", "Allgatherv", "Alltoallv"
_SENT_IN_PIECES = "Scatterv", "Alltoallv", "Alltoallw", "Neighbor_alltoallv", "Neighbor_alltoallw"


def _none() -> Arguments:
    return (), {}


def _one(buf: Buffer, root: int = 0) -> Arguments:
    return (buf, int(root)), {"root": int(root), "bytes": lend(buf)[1]}


def two(sendbuf: Buffer, recvbuf: Buffer) -> Arguments:
    return (sendbuf, recvbuf), {}


def _rooted(sendbuf: Buffer, recvbuf: Buffer, root: int = 0) -> Arguments:
    return (sendbuf, recvbuf, int(root)), {"root": int(root)}


def _reducing(sendbuf: Buffer, recvbuf: Buffer, op: Op = SUM) -> Arguments:
    memory, nbytes, _ = lend(recvbuf if is_in_place(sendbuf) else sendbuf)
    return on_buffers(sendbuf, recvbuf, op), {"op": name_of(op).upper(), "bytes": nbytes, "type": memory.dtype}


def _reducing_to(sendbuf: Buffer, recvbuf: Buffer, op: Op = SUM, root: int = 0) -> Arguments:
    args, details = _reducing(sendbuf, recvbuf, op)
    return (*args, int(root)), {**details, "root": int(root)}


def _reducing_apart(sendbuf: Buffer, recvbuf: Buffer, recvcounts: Any = None, op: Op = SUM) -> Arguments:
    (sendbuf, recvbuf, combine), details = _reducing(sendbuf, recvbuf, op)
    return (sendbuf, recvbuf, recvcounts, combine), details


def _share(name: str, size: int, sendbuf: Buffer, recvbuf: Buffer, root: int = 0) -> int:
    one, every = (recvbuf, sendbuf) if name == "Scatter" else (sendbuf, recvbuf)
    return lend(every, size)[1] // size if name == "Alltoall" or is_in_place(one) else lend(one)[1]


def _charge_own_share(name: str, comm: Any, args: tuple[Any, ...]) -> None:
    """On several ranks, the times that a machine's collectives are fitted to include it, but for the uneven ones."""
    if name in ("Barrier", "Bcast") or (comm.size > 1 and name not in _UNEVEN) or any(map(is_in_place, args[:2])):
        return
    if name in ("Gatherv", "Scatterv"):
        if args[2] == comm.rank:
            charge_copy(lend(args[0] if name == "Gatherv" else args[1]))
    elif name == "Alltoallv":
        charge_copy(Pieces.of(args[0], comm.size)[comm.rank])
    elif name not in _SENT_IN_PIECES:
        charge_copy(lend(args[0]))


def _only_read(name: str, rank: int, args: tuple[Any, ...]) -> Buffer:
    """The buffer that is sent whole, if there is one."""
    if not args or name in _SENT_IN_PIECES or (name in ("Bcast", "Scatter") and args[-1] != rank):
        return None
    return None if is_in_place(args[0]) else args[0]


def forms(name: str, read: Callable[..., Arguments]) -> tuple[Callable[..., Any], ...]:
    """A collective on buffers: blocking, nonblocking and persistent. `read` has the parameters of mpi4py's call."""
    early = f"I{name.lower()}"

    def attend(handle: Handle, call: str, given: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[Any, ...]:
        args, details = read(*given, **keywords)
        if name in _EVEN:
            details["bytes a rank"] = _share(name, handle._it.size, *args)
        checks.attend(handle._it, call, **details)
        return args

    @checks.filling
    def blocking(self: Handle, *given: Any, **keywords: Any) -> None:
        args = attend(self, name, given, keywords)
        _charge_own_share(name, self._it, args)
        getattr(self._it, name)(*args)

    def started(self: Handle, *given: Any, **keywords: Any) -> Request:
        args = attend(self, early, given, keywords)
        return Request._of(watched(self._it, early, args, partial(getattr(self._it, early), *args)))

    def persistent(self: Handle, *given: Any, info: Any = None, **keywords: Any) -> Prequest:
        args = attend(self, f"{name}_init", given[: read.__code__.co_argcount], keywords)
        start = self._it._starter(lambda comm: getattr(comm, name)(*args))
        return Prequest._of(calls.Persistent(self._it._group, partial(watched, self._it, "Start", args, start)))

    def watched(comm: Any, call: str, args: tuple[Any, ...], start: Callable[[], calls.Request]) -> calls.Request:
        _charge_own_share(name, comm, args)
        if (sent := _only_read(name, comm.rank, args)) is None:
            return start()
        check = checks.left_alone(sent, call, programs_line())
        return start().then(check)

    blocking.__name__, started.__name__, persistent.__name__ = name, early, f"{name}_init"
    return blocking, started, persistent


class Collectives(Handle):
    Barrier, Ibarrier, Barrier_init = forms("Barrier", _none)
    Bcast, Ibcast, Bcast_init = forms("Bcast", _one)
    Gather, Igather, Gather_init = forms("Gather", _rooted)
    Gatherv, Igatherv, Gatherv_init = forms("Gatherv", _rooted)
    Scatter, Iscatter, Scatter_init = forms("Scatter", _rooted)
    Scatterv, Iscatterv, Scatterv_init = forms("Scatterv", _rooted)
    Allgather, Iallgather, Allgather_init = forms("Allgather", two)
    Allgatherv, Iallgatherv, Allgatherv_init = forms("Allgatherv", two)
    Alltoall, Ialltoall, Alltoall_init = forms("Alltoall", two)
    Alltoallv, Ialltoallv, Alltoallv_init = forms("Alltoallv", two)
    Alltoallw, Ialltoallw, Alltoallw_init = forms("Alltoallw", two)
    Reduce, Ireduce, Reduce_init = forms("Reduce", _reducing_to)
    Allreduce, Iallreduce, Allreduce_init = forms("Allreduce", _reducing)
    Reduce_scatter, Ireduce_scatter, Reduce_scatter_init = forms("Reduce_scatter", _reducing_apart)
    Reduce_scatter_block, Ireduce_scatter_block, Reduce_scatter_block_init = forms("Reduce_scatter_block", _reducing)
    Scan, Iscan, Scan_init = forms("Scan", _reducing)
    Exscan, Iexscan, Exscan_init = forms("Exscan", _reducing)

    barrier = Barrier

    @checks.filling
    def bcast(self, obj: Any = None, root: int = 0) -> Any:
        comm = self._attending("bcast", root=int(root))
        return unpickled(comm.bcast(pickled(obj) if comm.rank == int(root) else None, int(root)))

    @checks.filling
    def gather(self, sendobj: Any, root: int = 0) -> list[Any] | None:
        pickles = self._attending("gather", root=int(root)).gather(pickled(sendobj), int(root))
        return pickles and unpickled_each(pickles)

    @checks.filling
    def scatter(self, sendobj: Iterable[Any] | None = None, root: int = 0) -> Any:
        comm = self._attending("scatter", root=int(root))
        return unpickled(comm.scatter(pickled_each(sendobj) if comm.rank == int(root) else None, int(root)))

    @checks.filling
    def allgather(self, sendobj: Any) -> list[Any]:
        return unpickled_each(self._attending("allgather").allgather(pickled(sendobj)))

    @checks.filling
    def alltoall(self, sendobj: Iterable[Any]) -> list[Any]:
        return unpickled_each(self._attending("alltoall").alltoall(pickled_each(sendobj)))

    @checks.filling
    def reduce(self, sendobj: Any, op: Any = SUM, root: int = 0) -> Any:
        return self._attending("reduce", root=int(root), **_named(op)).reduce(sendobj, on_objects(op), int(root))

    @checks.filling
    def allreduce(self, sendobj: Any, op: Any = SUM) -> Any:
        """A reduce and then a bcast, as mpi4py's is, so that sums round alike."""
        comm = self._attending("allreduce", **_named(op))
        return comm.bcast(comm.reduce(sendobj, on_objects(op)))

    @checks.filling
    def scan(self, sendobj: Any, op: Any = SUM) -> Any:
        return self._attending("scan", **_named(op)).scan(sendobj, on_objects(op))

    @checks.filling
    def exscan(self, sendobj: Any, op: Any = SUM) -> Any:
        return self._attending("exscan", **_named(op)).exscan(sendobj, on_objects(op))

    def _attending(self, call: str, **details: Any) -> Any:
        checks.attend(self._it, call, **details)
        return self._it


def pickled_each(objects: Iterable[Any] | None) -> list[bytes] | None:
    return None if objects is None else list(map(pickled, objects))


def _named(op: Any) -> dict[str, str]:
    return {"op": name_of(op).upper() if isinstance(op, Op) else "A FUNCTION"}
