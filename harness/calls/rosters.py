"""What MPI calls a group: some of the job's ranks, in an order. It carries no messages."""

from collections.abc import Iterable, Sequence
from operator import index

from scanwave.harness.errors import misuse
from scanwave.harness.messages.constants import UNDEFINED

Ranges = Iterable[tuple[int, int, int]]  # each is (first, last, stride)


class Roster:
    """`members` and `caller` are ranks of the whole job. `rank` is the caller's place here, or `UNDEFINED`."""

    def __init__(self, members: Sequence[int], caller: int | None) -> None:
        self.members, self._caller = members, caller
        self.size = len(members)
        self.rank = members.index(caller) if caller is not None and caller in members else UNDEFINED

    def Get_rank(self) -> int:
        return self.rank

    def Get_size(self) -> int:
        return self.size

    def Incl(self, ranks: Iterable[int]) -> "Roster":
        return self._of([self.members[rank] for rank in self._checked(ranks)])

    def Excl(self, ranks: Iterable[int]) -> "Roster":
        return self.Difference(self.Incl(ranks))

    def Range_incl(self, ranks: Ranges) -> "Roster":
        return self.Incl(_spelt_out(ranks))

    def Range_excl(self, ranks: Ranges) -> "Roster":
        return self.Excl(_spelt_out(ranks))

    def Union(self, other: "Roster") -> "Roster":
        return (self if self.size else other)._of([*self.members, *other.Difference(self).members])

    def Intersection(self, other: "Roster") -> "Roster":
        theirs = set(other.members)
        return self._of([member for member in self.members if member in theirs])

    def Difference(self, other: "Roster") -> "Roster":
        theirs = set(other.members)
        return self._of([member for member in self.members if member not in theirs])

    def Translate_ranks(self, ranks: Iterable[int], group: "Roster") -> list[int]:
        """The places that these ranks have in another. A negative one, such as `PROC_NULL`, stays as it is."""
        places = {member: place for place, member in enumerate(group.members)}
        return [rank if rank < 0 else places.get(self.Incl([rank]).members[0], UNDEFINED) for rank in ranks]

    def Free(self) -> None:
        """Accepted for mpi4py's sake."""

    def _of(self, members: list[int]) -> "Roster":
        return Roster(compact(members), self._caller)

    def _checked(self, ranks: Iterable[int]) -> list[int]:
        chosen = list(map(index, ranks))
        if len(set(chosen)) < len(chosen) or not all(0 <= rank < self.size for rank in chosen):
            raise misuse("RANK", f"expected distinct ranks from 0 to {self.size - 1}, but got {chosen}")
        return chosen


def compact(ranks: list[int]) -> Sequence[int]:
    """Evenly spaced ranks as a range, so that splitting p ranks doesn't take p * p memory."""
    if not ranks:
        return ()
    step = ranks[1] - ranks[0] if len(ranks) > 1 else 1
    spaced = range(ranks[0], ranks[-1] + step, step)
    return spaced if len(spaced) == len(ranks) and list(spaced) == ranks else tuple(ranks)


def _spelt_out(ranges: Ranges) -> list[int]:
    return [rank for first, last, step in ranges for rank in range(first, last + (1 if step > 0 else -1), step)]
