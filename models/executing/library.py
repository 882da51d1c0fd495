"""A library's collectives in an executed run: their plans, and their data, which their messages don't carry.

A rank leaves what it gives on a board as it comes. By the end of its messages it has heard, at first or second hand,
from every rank whose data it needs, so all of that is on the board.
"""

from collections import Counter
from typing import Any

from scanwave.harness.calls.collectives import Attendance
from scanwave.harness.messages.envelopes import ALLREDUCE, ALLTOALL, BCAST, GATHER, NAMES_BY_TAG, REDUCE, SCATTER
from scanwave.harness.messages.parcels import Parcel, frozen
from scanwave.models.library.choosing import Plan, plan_for
from scanwave.models.machine import Machine
from scanwave.models.recording import meetings

_ROOTED = (BCAST, SCATTER, GATHER, REDUCE)


class Library:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._calls: Counter[tuple[int, int, int]] = Counter()  # so far, by rank, context and tag
        self._boards: dict[tuple[int, ...], Board] = {}

    def board_for(self, attendance: Attendance) -> "Board":
        """The first to come chooses the plan, and the board is forgotten once the last has it."""
        group, tag, size = attendance.group, attendance.tag, attendance.size
        self._calls[caller := (group.endpoint.rank, group.context, tag)] += 1
        key = group.context, group.members[0], tag, self._calls[caller]
        if (board := self._boards.get(key)) is None:
            plan = plan_for(self._machine, NAMES_BY_TAG[tag], size, group.members)
            board = self._boards[key] = Board(plan, size, attendance.root, group.size)
        if (size, attendance.root) != (board.size, board.root):
            raise ValueError(
                f"this {NAMES_BY_TAG[tag]} has {size} bytes and root {attendance.root}, "
                f"but another rank's has {board.size} bytes and root {board.root}"
            )
        board.absent -= 1
        if not board.absent:
            del self._boards[key]
        return board


class Board:
    def __init__(self, plan: Plan, size: int, root: int, absent: int) -> None:
        self.plan, self.size, self.root, self.absent = plan, size, root, absent
        self._present: dict[int, Attendance] = {}
        self._given: dict[int, list[Parcel]] = {}

    def come(self, attendance: Attendance) -> None:
        """Without a root none can leave before all have come, so the last sees to all, and nothing need be copied."""
        group, tag = attendance.group, attendance.tag
        if tag in _ROOTED:
            if tag in (GATHER, REDUCE) or group.rank == attendance.root:
                self._give(attendance)
            return
        self._present[group.rank] = attendance
        if len(self._present) == group.size:
            present = [self._present[rank] for rank in range(group.size)]
            if meetings.hold(present) is None:
                for action in (self._give, self._take):
                    for each in present:
                        action(each)

    def leave(self, attendance: Attendance) -> None:
        is_root = attendance.group.rank == attendance.root
        if attendance.tag in ((GATHER, REDUCE) if is_root else (BCAST, SCATTER)):
            self._take(attendance)
        elif attendance.tag == REDUCE:
            attendance.outgoing = None

    def _give(self, attendance: Attendance) -> None:
        if attendance.tag in (REDUCE, ALLREDUCE):
            parcels = [attendance.incoming.pack(attendance.outgoing)]
        else:
            count = attendance.group.size if attendance.tag in (SCATTER, ALLTOALL) else 1
            parcels = [attendance.outgoing.pack(range(distance, distance + 1)) for distance in range(count)]
        self._given[attendance.group.rank] = list(map(frozen, parcels))

    def _take(self, attendance: Attendance) -> None:
        tag, rank, size = attendance.tag, attendance.group.rank, attendance.group.size
        givers = [attendance.root] if tag in (BCAST, SCATTER) else range(size)
        if tag in (REDUCE, ALLREDUCE):
            attendance.outgoing = _reduced([self._given[giver][0] for giver in givers], attendance.incoming)
            return
        for giver in givers:
            distance, parcels = 0 if tag in (BCAST, SCATTER) else (giver - rank) % size, self._given[giver]
            meetings.put(attendance.incoming, range(distance, distance + 1), parcels[(rank - giver) % len(parcels)])


def _reduced(parcels: list[Parcel], how: Any) -> Any:
    """Neighbours first, as a binomial tree does it."""
    values = []
    for parcel in parcels:
        how.room()
        values.append(how.unpack(parcel))
    while len(values) > 1:
        values = [*map(how.combine_aside, values[::2], values[1::2]), *values[len(values) // 2 * 2 :]]
    return values[0]
