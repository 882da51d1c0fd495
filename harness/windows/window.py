"""`Win`: memory that other ranks may read and write."""

from itertools import accumulate
from typing import Any, Self

import numpy as np

from scanwave.harness.calls.operators import SUM, Operator
from scanwave.harness.calls.requests import NO_TRANSFER, Request
from scanwave.harness.comm import Comm
from scanwave.harness.errors import misuse, programs_line
from scanwave.harness.messages.buffers import Buffer, address_of, as_bytes, item_layout, lend
from scanwave.harness.messages.constants import PROC_NULL
from scanwave.harness.messages.datatypes import layout_of
from scanwave.harness.messages.parcels import frozen
from scanwave.harness.windows.epochs import Epochs
from scanwave.harness.windows.exposure import Access, Exposure
from scanwave.harness.windows.sharing import shared_bytes

Target = Any  # a displacement, or (displacement, count, datatype). What is left out is as in the origin's buffer


class Win(Epochs):
    """Calls take mpi4py's arguments, but for `info`. An operator may also be "replace" or "no_op"."""

    def __init__(self, comm: Comm, memory: np.ndarray, disp_unit: int) -> None:
        if disp_unit < 1:
            raise misuse("DISP", f"disp_unit is {disp_unit}, but must be at least 1")
        self.disp_unit = disp_unit
        self._exposure = Exposure(memory, disp_unit)
        self._shared: list[tuple[np.ndarray, int]] = []
        comm._endpoint.prepare_to_serve(comm.size)
        super().__init__(comm.Dup(), self._exposure)

    @classmethod
    def Create(cls, memory: Buffer, disp_unit: int = 1, *, comm: Comm) -> Self:
        return cls(comm, np.zeros(0, np.uint8) if memory is None else as_bytes(lend(memory)[0]), disp_unit)

    @classmethod
    def Allocate(cls, size: int, disp_unit: int = 1, *, comm: Comm) -> Self:
        return cls(comm, np.zeros(size, np.uint8), disp_unit)

    @classmethod
    def Allocate_shared(cls, size: int, disp_unit: int = 1, *, comm: Comm) -> Self:
        """The ranks' parts lie end to end, and `Shared_query` gives any of them."""
        sizes, units, nodes = zip(*comm.allgather((size, disp_unit, comm._endpoint.node_name())), strict=True)
        whole = shared_bytes(comm, sum(sizes), len(set(nodes)))
        parts = [whole[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True)]
        window = cls(comm, parts[comm.rank], disp_unit)
        window._shared = list(zip(parts, units, strict=True))
        return window

    def Shared_query(self, rank: int) -> tuple[np.ndarray, int]:
        """A rank's bytes and its `disp_unit`; no bytes unless they are shared. `PROC_NULL` is the first with any."""
        if not self._shared:
            return self.tomemory()[: None if rank == self._comm.rank else 0], self.disp_unit
        if rank == PROC_NULL:
            return next((part for part in self._shared if len(part[0])), self._shared[0])
        return self._shared[self._comm._checked_rank("rank", rank)]

    def Attach(self, memory: Buffer) -> None:
        """Others reach it with its address as the displacement."""
        self._exposure.regions[address_of(memory)] = as_bytes(lend(memory)[0])

    def Detach(self, memory: Buffer) -> None:
        del self._exposure.regions[address_of(memory)]

    def tomemory(self) -> np.ndarray:
        return self._exposure.regions[0]

    def Rput(self, origin: Buffer, target_rank: int, target: Target = None) -> Request:
        return self._access(origin, None, target_rank, target, "replace")

    def Rget(self, origin: Buffer, target_rank: int, target: Target = None) -> Request:
        return self._access(None, origin, target_rank, target, "no_op")

    def Raccumulate(self, origin: Buffer, target_rank: int, target: Target = None, op: Operator = SUM) -> Request:
        return self._access(origin, None, target_rank, target, op)

    def Rget_accumulate(
        self, origin: Buffer, result: Buffer, target_rank: int, target: Target = None, op: Operator = SUM
    ) -> Request:
        return self._access(origin, result, target_rank, target, op)

    def Put(self, origin: Buffer, target_rank: int, target: Target = None) -> None:
        self.Rput(origin, target_rank, target)

    def Get(self, origin: Buffer, target_rank: int, target: Target = None) -> None:
        self.Rget(origin, target_rank, target)

    def Accumulate(self, origin: Buffer, target_rank: int, target: Target = None, op: Operator = SUM) -> None:
        self.Raccumulate(origin, target_rank, target, op)

    def Get_accumulate(
        self, origin: Buffer, result: Buffer, target_rank: int, target: Target = None, op: Operator = SUM
    ) -> None:
        self.Rget_accumulate(origin, result, target_rank, target, op)

    def Fetch_and_op(
        self, origin: Buffer, result: Buffer, target_rank: int, target_disp: int = 0, op: Operator = SUM
    ) -> None:
        if target_rank != PROC_NULL:
            _check_single(result, *[origin] * (origin is not None))
            self._access(origin, result, target_rank, target_disp, op)

    def Compare_and_swap(
        self, origin: Buffer, compare: Buffer, result: Buffer, target_rank: int, target_disp: int = 0
    ) -> None:
        if target_rank != PROC_NULL:
            _check_single(origin, compare, result)
            self._access(origin, result, target_rank, target_disp, "replace", frozen(lend(compare))[0])

    def _access(
        self, origin: Buffer, result: Buffer, rank: int, target: Target, op: Operator, expected: bytes | None = None
    ) -> Request:
        if rank == PROC_NULL or (origin is None and result is None):
            return Request(self._comm._group, NO_TRANSFER)
        data = None if origin is None or op == "no_op" else frozen(lend(origin))
        room = None if result is None else lend(result)
        given = list(target) if isinstance(target, list | tuple) else [target]
        if len(given) > 3:
            raise ValueError("a target is given as a displacement, or as (displacement, count, datatype)")
        displacement, count, datatype, *_ = *given, None, None, None
        own, nbytes = item_layout(origin if data else result), (data or room or (0, 0))[1]
        layout = own if datatype is None else layout_of(datatype)
        count = nbytes // (own.size or 1) if count is None else int(count)
        if data and nbytes > count * layout.size:
            raise misuse("TRUNCATE", f"{nbytes} bytes do not fit a target of {count * layout.size}")
        self._enter(rank)
        access = Access(int(displacement or 0), count, layout, op, data, bool(room), expected, programs_line())
        promise = self._origin.access(rank, access, room)
        if self._locked.get(rank):  # programs read, change and write back under such a lock, with no flush between
            self._origin.await_answers([rank])
        return Request(self._comm._group, promise or NO_TRANSFER)


def _check_single(*buffers: Buffer) -> None:
    if {(lend(each)[1], item_layout(each).size) for each in buffers} != {(item_layout(buffers[0]).size,) * 2}:
        raise ValueError("each buffer must hold one item, and all of the same type")
