"""The part of `Comm` that makes other `Comm`s."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, Self

from scanwave.harness.calls.group import Group
from scanwave.harness.calls.object_collectives import ObjectCollectives
from scanwave.harness.calls.rosters import Roster, compact
from scanwave.harness.calls.schedules import dissemination_barrier
from scanwave.harness.messages.constants import UNDEFINED
from scanwave.harness.messages.envelopes import CREATE_GROUP
from scanwave.harness.messages.parcels import pack, unpack


class Splitting(ObjectCollectives):
    """A rank that belongs to no new group gets None."""

    topology: Any = None  # a `Grid` or a `Graph`

    def Split(self, color: Hashable = 0, key: int = 0) -> Any:
        """The `Comm` of the ranks that gave this `color`, in order of `key`; None for the colour `UNDEFINED`."""
        wishes = self.gather((color, key, self._endpoint.newest_context))
        context, members = self.scatter(wishes and self._form_groups(wishes))
        return None if color == UNDEFINED else self._new(context, members)

    def Split_type(self, split_type: int = 0, key: int = 0) -> Any:
        """The ranks of this rank's node, but for those whose `split_type` is `UNDEFINED`."""
        return self.Split(UNDEFINED if split_type == UNDEFINED else self._endpoint.node_name(), key)

    def Dup(self) -> Self:
        """The same ranks, with messages that can't be confused with this group's."""
        twin = self.Split(0, self.rank)
        twin.topology = self.topology
        return twin

    def Get_group(self) -> Roster:
        return Roster(self._members, self._endpoint.rank)

    def Create(self, group: Roster) -> Any:
        return self.Split(UNDEFINED if group.rank == UNDEFINED else group.members[0], group.rank)

    def Create_group(self, group: Roster, tag: int = 0) -> Any:
        """Only the members call it. They pass the newest of their contexts round, as in a barrier."""
        if group.rank == UNDEFINED:
            return None
        endpoint, newest = self._endpoint, self._endpoint.newest_context
        for move in Group(endpoint, self._context, group.members).moves(CREATE_GROUP, dissemination_barrier):
            newest = max(newest, unpack(endpoint.exchange(move.envelope, pack(newest), move.pattern, None)[1]))
        return self._new(newest + 1, group.members)

    def Free(self) -> None:
        """Accepted for mpi4py's sake: a group holds nothing that needs freeing."""

    def _new(self, context: int, members: Sequence[int]) -> Self:
        self._endpoint.newest_context = context
        return type(self)(Group(self._endpoint, context, members))

    def _form_groups(self, wishes: list[tuple[Hashable, int, int]]) -> list[tuple[int, Sequence[int]]]:
        """Each rank's new group, under a context that none of them has used."""
        context = 1 + max(newest for _, _, newest in wishes)
        by_color = defaultdict(list)
        for rank in sorted(range(self.size), key=lambda rank: wishes[rank][1]):
            by_color[wishes[rank][0]].append(self._group.members[rank])
        members = {color: compact(ranks) for color, ranks in by_color.items() if color != UNDEFINED}
        return [(context, members.get(color, ())) for color, _, _ in wishes]
