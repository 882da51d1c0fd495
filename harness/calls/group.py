"""The ranks of a `Comm`, and the messages by which they make up a collective."""

from collections.abc import Sequence

from scanwave.harness.endpoint import Endpoint
from scanwave.harness.messages.parcels import EMPTY, Parcel


class Group:
    """`members` gives each one's rank in the whole job. `context` keeps their messages apart from other groups'."""

    def __init__(self, endpoint: Endpoint, context: int, members: Sequence[int]) -> None:
        self.endpoint = endpoint
        self.context = context
        self.members = members
        self.rank = members.index(endpoint.rank)
        self.size = len(members)

    def send(self, tag: int, parcel: Parcel, dest: int) -> None:
        self.endpoint.exchange((self.context, self.members[dest], tag), parcel, None, None)

    def receive(self, tag: int, source: int, room: Parcel | None = None) -> Parcel:
        return self.endpoint.exchange(None, EMPTY, (self.context, self.members[source], tag), room)[1]

    def exchange(self, tag: int, parcel: Parcel, dest: int, source: int, room: Parcel | None = None) -> Parcel:
        envelope, pattern = (self.context, self.members[dest], tag), (self.context, self.members[source], tag)
        return self.endpoint.exchange(envelope, parcel, pattern, room)[1]

    def subtree(self, root: int) -> int:
        """How many ranks, from this one on, lie under it in the binomial tree."""
        place = (self.rank - root) % self.size
        return min(place & -place or self.size, self.size - place)

    def binomial_tree(self, root: int) -> tuple[int | None, list[tuple[int, range]]]:
        """This rank's parent, and its children, nearest first. Each has its subtree, as distances from this rank."""
        place, reach = (self.rank - root) % self.size, self.subtree(root)
        distances = [1 << bit for bit in range((reach - 1).bit_length())]
        parent = (self.rank - (place & -place)) % self.size if place else None
        return parent, [((self.rank + each) % self.size, range(each, min(2 * each, reach))) for each in distances]
