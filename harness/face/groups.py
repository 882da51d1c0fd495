"""`MPI.Group`, over a `Roster`."""

from collections.abc import Iterable
from typing import Self

from scanwave.harness.calls.rosters import Ranges, Roster
from scanwave.harness.face.constants import IDENT, SIMILAR, UNEQUAL
from scanwave.harness.face.handles import Handle
from scanwave.harness.face.process import current
from scanwave.harness.face.refusals import UNSUPPORTED, lacking

_NOBODY = Roster((), None)


@lacking(UNSUPPORTED, "Create_from_session_pset")
class Group(Handle):
    _kind = "GROUP"

    def Get_size(self) -> int:
        return self._it.size

    def Get_rank(self) -> int:
        return self._it.rank

    size, rank = property(Get_size), property(Get_rank)

    def Translate_ranks(self, ranks: Iterable[int] | None = None, group: "Group | None" = None) -> list[int]:
        other = current().world.Get_group() if group is None else group._it
        return self._it.Translate_ranks(range(self.size) if ranks is None else ranks, other)

    def Compare(self, group: "Group") -> int:
        ours, theirs = list(self._it.members), list(group._it.members)
        return IDENT if ours == theirs else SIMILAR if sorted(ours) == sorted(theirs) else UNEQUAL

    def Dup(self) -> Self:
        return self.Excl([])

    def Incl(self, ranks: Iterable[int]) -> Self:
        return self._new(self._it.Incl(ranks))

    def Excl(self, ranks: Iterable[int]) -> Self:
        return self._new(self._it.Excl(ranks))

    def Range_incl(self, ranks: Ranges) -> Self:
        return self._new(self._it.Range_incl(ranks))

    def Range_excl(self, ranks: Ranges) -> Self:
        return self._new(self._it.Range_excl(ranks))

    @classmethod
    def Union(cls, group1: "Group", group2: "Group") -> Self:
        return cls._new(group1._it.Union(group2._it))

    @classmethod
    def Intersection(cls, group1: "Group", group2: "Group") -> Self:
        return cls._new(group1._it.Intersection(group2._it))

    @classmethod
    def Difference(cls, group1: "Group", group2: "Group") -> Self:
        return cls._new(group1._it.Difference(group2._it))

    Intersect = Intersection

    @classmethod
    def _new(cls, roster: Roster) -> Self:
        return cls._of(roster if roster.size else _NOBODY)


GROUP_NULL, GROUP_EMPTY = Group._named("GROUP_NULL"), Group._named("GROUP_EMPTY", _NOBODY)
