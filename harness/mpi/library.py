"""MPI's own collectives, on the buffers of an `Attendance`."""

import weakref
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.MPI import BYTE, IN_PLACE

from scanwave.harness.calls.collectives import Attendance
from scanwave.harness.calls.group import Group
from scanwave.harness.messages import envelopes
from scanwave.harness.messages.buffers import as_bytes, unpack_into
from scanwave.harness.sized import Sized

_OPERATORS = {
    np.add: MPI.SUM,
    np.multiply: MPI.PROD,
    np.maximum: MPI.MAX,
    np.minimum: MPI.MIN,
    np.logical_and: MPI.LAND,
    np.logical_or: MPI.LOR,
    np.logical_xor: MPI.LXOR,
    np.bitwise_and: MPI.BAND,
    np.bitwise_or: MPI.BOR,
    np.bitwise_xor: MPI.BXOR,
}
_REDUCTIONS = {
    envelopes.REDUCE: MPI.Intracomm.Reduce,
    envelopes.ALLREDUCE: MPI.Intracomm.Allreduce,
    envelopes.SCAN: MPI.Intracomm.Scan,
    envelopes.EXSCAN: MPI.Intracomm.Exscan,
}


class Library:
    def __init__(self, mpi: MPI.Intracomm) -> None:
        self._world = mpi
        self._comms: weakref.WeakKeyDictionary[Group, MPI.Intracomm] = weakref.WeakKeyDictionary()
        self._made: list[tuple[weakref.ref[Group], MPI.Intracomm]] = []

    def call(self, attendance: Attendance) -> None:
        group, tag = attendance.group, attendance.tag
        comm = self._comms.get(group) or self._comm_for(group)
        if tag in _REDUCTIONS:
            _reduce(comm, attendance)
        elif tag == envelopes.BARRIER:
            comm.Barrier()
        else:
            _pass_shares(comm, attendance)

    def free(self, every: bool = True) -> None:
        """Or only those of groups that are gone. MPI has room for a few thousand."""
        for group, comm in self._made:
            if every or group() is None:
                comm.Free()
        self._made = [each for each in self._made if each[1]]

    def _comm_for(self, group: Group) -> MPI.Intracomm:
        """Made at its first collective, by its members alone."""
        self.free(every=False)
        everyone = self._world.Get_group()
        members = everyone.Incl(list(group.members))
        comm = self._comms[group] = self._world.Create_group(members, group.context % 32_768)
        members.Free()
        everyone.Free()
        self._made.append((weakref.ref(group), comm))
        return comm


def _reduce(comm: MPI.Intracomm, attendance: Attendance) -> None:
    how, tag, rank, mine = attendance.incoming, attendance.tag, attendance.group.rank, attendance.outgoing
    if isinstance(mine, Sized):
        mine = np.zeros(mine.shape, mine.dtype)
    wanting = rank == attendance.root if tag == envelopes.REDUCE else rank > 0 or tag != envelopes.EXSCAN
    result = np.empty_like(mine) if how.home is None else how.home
    if np.may_share_memory(mine, result):
        mine = mine.copy()
    root = (attendance.root,) * (tag == envelopes.REDUCE)
    _REDUCTIONS[tag](comm, mine, result, _OPERATORS[how.in_library], *root)
    attendance.outgoing = result if wanting else None


def _pass_shares(comm: MPI.Intracomm, attendance: Attendance) -> None:
    """A rank's own share is in its place already. One that isn't the root has that share first."""
    tag, root, shares = attendance.tag, attendance.root, attendance.incoming
    is_root = attendance.group.rank == root
    room = shares.room(range(1)) if tag in (envelopes.GATHER, envelopes.SCATTER) and not is_root else shares.whole
    memory: Any = as_bytes(room[0])
    if not (isinstance(room[0], np.ndarray) or memory.flags.writeable):
        memory = memory.copy()
    buffer = memory, BYTE
    if tag == envelopes.BCAST:
        comm.Bcast(buffer, root)
    elif tag == envelopes.GATHER:
        comm.Gather(IN_PLACE if is_root else buffer, buffer if is_root else None, root)
    elif tag == envelopes.SCATTER:
        comm.Scatter(buffer if is_root else None, IN_PLACE if is_root else buffer, root)
    elif tag == envelopes.ALLGATHER:
        comm.Allgather(IN_PLACE, buffer)
    else:
        comm.Alltoall((as_bytes(attendance.outgoing.whole[0]), BYTE), buffer)
    if not isinstance(room[0], np.ndarray):
        unpack_into(room, (memory, room[1], room[2]))
