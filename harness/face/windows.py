"""`MPI.Win`, over `Win`."""

from typing import Any, Self

import numpy as np

from scanwave.harness.face import checks, constants
from scanwave.harness.face.comms import Comm
from scanwave.harness.face.constants import LOCK_EXCLUSIVE, inward
from scanwave.harness.face.groups import Group
from scanwave.harness.face.handles import Named, passed_on
from scanwave.harness.face.info import INFO_NULL, Hinted, Info
from scanwave.harness.face.memory import BOTTOM, buffer
from scanwave.harness.face.operators import SUM, Op, name_of
from scanwave.harness.face.process import current
from scanwave.harness.face.refusals import UNSUPPORTED, lacking
from scanwave.harness.face.requests import Request
from scanwave.harness.messages.buffers import Buffer
from scanwave.harness.windows import window
from scanwave.harness.windows.window import Target


@lacking(UNSUPPORTED, "Create_keyval Free_keyval Set_attr Delete_attr")
class Win(Hinted, Named, np.ndarray):
    """It is an array of its own memory too, as scripts take it for a buffer."""

    _kind = "WIN"

    __ne__, __str__ = object.__ne__, object.__str__

    @classmethod
    def _blank(cls, held: Any) -> Self:
        return (held.tomemory() if held else np.zeros(0, np.uint8)).view(cls)

    @classmethod
    def Create(cls, memory: Buffer, disp_unit: int = 1, info: Info = INFO_NULL, comm: Comm | None = None) -> Self:
        return cls._open("Create", "CREATE", None if memory is BOTTOM else memory, disp_unit, comm)

    @classmethod
    def Allocate(cls, size: int, disp_unit: int = 1, info: Info = INFO_NULL, comm: Comm | None = None) -> Self:
        return cls._open("Allocate", "ALLOCATE", int(size), disp_unit, comm)

    @classmethod
    def Allocate_shared(cls, size: int, disp_unit: int = 1, info: Info = INFO_NULL, comm: Comm | None = None) -> Self:
        return cls._open("Allocate_shared", "SHARED", int(size), disp_unit, comm)

    @classmethod
    def Create_dynamic(cls, info: Info = INFO_NULL, comm: Comm | None = None) -> Self:
        return cls._open("Create", "DYNAMIC", None, 1, comm)

    @classmethod
    def _open(cls, call: str, flavor: str, memory: Any, disp_unit: int, comm: Comm | None) -> Self:
        ranks = (current().names["COMM_SELF"] if comm is None else comm)._attending(f"Win.{call}")
        made = getattr(window.Win, call)(memory, int(disp_unit), comm=ranks)
        return cls._of(made, flavor=constants.ALL[f"WIN_FLAVOR_{flavor}"])

    def Free(self) -> None:
        checks.attend(self._it._comm, "Win.Free")
        self._it.Free()
        super().Free()

    def tomemory(self) -> buffer:
        return buffer(self._it.tomemory())

    def Shared_query(self, rank: int) -> tuple[buffer, int]:
        memory, disp_unit = self._it.Shared_query(inward(rank))
        return buffer(memory), disp_unit

    def Get_group(self) -> Group:
        return Group._of(self._it.Get_group())

    def Get_attr(self, keyval: int) -> int | None:
        keys = (
            constants.WIN_BASE,
            constants.WIN_SIZE,
            constants.WIN_DISP_UNIT,
            constants.WIN_FLAVOR,
            constants.WIN_MODEL,
        )
        return dict(zip(keys, (*self.attrs, self.flavor, self.model), strict=True)).get(keyval)

    group = property(Get_group)
    group_size = property(lambda self: self.group.size)
    group_rank = property(lambda self: self.group.rank)
    attrs = property(lambda self: (self.tomemory().address, len(self.tomemory()), self._it.disp_unit))
    flavor = property(lambda self: self._notes["flavor"])
    model = property(lambda self: constants.WIN_UNIFIED)

    def Rput(self, origin: Buffer, target_rank: int, target: Target = None) -> Request:
        return Request._of(self._it.Rput(origin, inward(target_rank), target))

    def Rget(self, origin: Buffer, target_rank: int, target: Target = None) -> Request:
        return Request._of(self._it.Rget(origin, inward(target_rank), target))

    def Raccumulate(self, origin: Buffer, target_rank: int, target: Target = None, op: Op = SUM) -> Request:
        return Request._of(self._it.Raccumulate(origin, inward(target_rank), target, name_of(op)))

    def Rget_accumulate(
        self, origin: Buffer, result: Buffer, target_rank: int, target: Target = None, op: Op = SUM
    ) -> Request:
        return Request._of(self._it.Rget_accumulate(origin, result, inward(target_rank), target, name_of(op)))

    def Put(self, origin: Buffer, target_rank: int, target: Target = None) -> None:
        self._it.Put(origin, inward(target_rank), target)

    def Get(self, origin: Buffer, target_rank: int, target: Target = None) -> None:
        self._it.Get(origin, inward(target_rank), target)

    def Accumulate(self, origin: Buffer, target_rank: int, target: Target = None, op: Op = SUM) -> None:
        self._it.Accumulate(origin, inward(target_rank), target, name_of(op))

    def Get_accumulate(
        self, origin: Buffer, result: Buffer, target_rank: int, target: Target = None, op: Op = SUM
    ) -> None:
        self._it.Get_accumulate(origin, result, inward(target_rank), target, name_of(op))

    def Fetch_and_op(
        self, origin: Buffer, result: Buffer, target_rank: int, target_disp: int = 0, op: Op = SUM
    ) -> None:
        self._it.Fetch_and_op(origin, result, inward(target_rank), target_disp, name_of(op))

    def Compare_and_swap(
        self, origin: Buffer, compare: Buffer, result: Buffer, target_rank: int, target_disp: int = 0
    ) -> None:
        self._it.Compare_and_swap(origin, compare, result, inward(target_rank), target_disp)

    def Fence(self, assertion: int = 0) -> None:
        checks.attend(self._it._comm, "Win.Fence")
        self._it.Fence()

    def Lock(self, rank: int, lock_type: int = LOCK_EXCLUSIVE, assertion: int = 0) -> None:
        self._it.Lock(inward(rank), lock_type)

    def Unlock(self, rank: int) -> None:
        self._it.Unlock(inward(rank))

    def Flush(self, rank: int) -> None:
        self._it.Flush(inward(rank))

    def Flush_local(self, rank: int) -> None:
        self._it.Flush_local(inward(rank))

    def Post(self, group: Group, assertion: int = 0) -> None:
        self._it.Post(group._it)

    def Start(self, group: Group, assertion: int = 0) -> None:
        self._it.Start(group._it)

    Attach, Detach, Complete, Wait, Test, Sync = map(
        passed_on, ("Attach", "Detach", "Complete", "Wait", "Test", "Sync")
    )
    Lock_all, Unlock_all = map(passed_on, ("Lock_all", "Unlock_all"))
    Flush_all, Flush_local_all = map(passed_on, ("Flush_all", "Flush_local_all"))


WIN_NULL = Win._named("WIN_NULL")
