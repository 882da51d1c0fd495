"""The ranks of a `Comm`, and the messages by which they make up a collective."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

from scanwave.harness.calls.schedules import NOBODY, RESULT, Algorithm
from scanwave.harness.endpoint import Endpoint
from scanwave.harness.messages.envelopes import Envelope

_MOST_KEPT = 32  # messages of a collective, and collectives of a group: more would take p * p memory in a simulation


class Move(NamedTuple):
    """A `Step`, ready for the endpoint."""

    envelope: Envelope | None
    pattern: Envelope | None
    sent: range
    got: range
    is_result: bool
    from_below: bool


class Group:
    """`members` gives each one's rank in the whole job. `context` keeps their messages apart from other groups'."""

    def __init__(self, endpoint: Endpoint, context: int, members: Sequence[int]) -> None:
        self.endpoint = endpoint
        self.context = context
        self.members = members
        self.rank = members.index(endpoint.rank)
        self.size = len(members)
        self._kept: dict[tuple[int, Algorithm, int], list[Move] | None] = {}

    def moves(self, tag: int, algorithm: Algorithm, root: int = 0) -> Iterable[Move]:
        """This rank's part in a collective. From the second time on it is kept, if it is short."""
        key = tag, algorithm, root
        if (moves := self._kept.get(key)) is not None:
            return moves
        if key in self._kept:
            moves = list(islice(self._follow(*key), _MOST_KEPT))
            self._kept[key] = moves if len(moves) < _MOST_KEPT else None
        elif len(self._kept) < _MOST_KEPT:
            self._kept[key] = None
        return self._follow(*key)

    def _follow(self, tag: int, algorithm: Algorithm, root: int) -> Iterator[Move]:
        context, members, rank = self.context, self.members, self.rank
        for round in count():
            dest, source, shares, sent, got = algorithm(rank, self.size, root, round)
            if not shares:
                return
            if dest != NOBODY or source != NOBODY:
                envelope = None if dest == NOBODY else (context, members[dest], tag)
                pattern = None if source == NOBODY else (context, members[source], tag)
                ranges = range(sent, sent + shares), range(got, got + shares)
                yield Move(envelope, pattern, *ranges, got == RESULT, source < rank)
