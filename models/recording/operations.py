"""What a rank can be recorded as doing. Peers are distances, so that ranks which act alike share operations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scanwave.harness.compiling.structs import Index, Struct, new_table
from scanwave.harness.records import NO_PHASE

# An operation is a tuple that begins with one of these, and goes on as its comment says.
NOTHING = 0
WORK = 1  # kind, units, working set, edge
PHASE = 2  # name
EXCHANGE = 3  # context, dest, its tag, bytes, source, its tag. The rank waits for both messages
START = 4  # the same, with one message, which becomes a request
ABANDON = 5  # the same, with a send that is never waited for
WAIT = 6  # how many of the rank's open requests are older than this one
COLLECTIVE = 7  # context, the group's first member, the distance to the rank's place in it, tag, algorithm, root, bytes
#                 The algorithm is None if it is the library's
LOOP = 8  # turns. Its first turn follows
TURN = 9  # a middle turn follows
LAST = 10  # the last turn follows

ABSENT = 2**30  # for a dest or a source


class Operation(Struct):
    """The same for compiled code."""

    amount: float  # units, bytes, or turns
    kind: Index
    subject: Index  # the number of a kind of work, a phase or a request
    context: Index
    dest: Index
    send_tag: Index
    source: Index
    receive_tag: Index
    place: Index
    root: Index
    members: Index  # where the group's are listed
    group_size: Index


class Operations(dict[tuple[Any, ...], int]):
    """Numbers each distinct operation when it is first looked up."""

    def __init__(self) -> None:
        super().__init__({(NOTHING,): 0})
        self.groups: dict[tuple[int, int], Sequence[int]] = {}  # the members, by context and first member

    def __missing__(self, operation: tuple[Any, ...]) -> int:
        number = self[operation] = len(self)
        return number

    def names(self, kind: int) -> list[str]:
        """Of the phases, or of the kinds of work."""
        return list(dict.fromkeys([NO_PHASE] * (kind == PHASE) + [each[1] for each in self if each[0] == kind]))

    def compiled(self) -> tuple[np.ndarray, np.ndarray]:
        """A table of `Operation`s, and the list of all the groups' members."""
        numbers = {(kind, name): number for kind in (WORK, PHASE) for number, name in enumerate(self.names(kind))}
        starts = dict(zip(self.groups, np.cumsum([0, *map(len, self.groups.values())]).tolist(), strict=False))

        def row(kind: int, *details: Any) -> tuple[float, ...]:
            if kind in (WORK, PHASE):
                return details[1] if kind == WORK else 0, kind, numbers[kind, details[0]]
            if kind in (EXCHANGE, START, ABANDON):
                context, dest, send_tag, size, source, receive_tag = details
                return size, kind, 0, context, dest, send_tag, source, receive_tag
            if kind == COLLECTIVE:
                context, first, place, tag, _, root, size = details
                group = starts[context, first], len(self.groups[context, first])
                return size, kind, 0, context, 0, tag, 0, tag, place, root, *group
            return details[0] if kind == LOOP else 0, kind, details[0] if kind == WAIT else 0

        layout = new_table(Operation, 0).dtype
        table = np.array([(*row(*operation), *(0,) * len(layout))[: len(layout)] for operation in self], layout)
        return table, np.concatenate([np.zeros(0, int), *self.groups.values()])
