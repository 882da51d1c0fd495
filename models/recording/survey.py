"""What a trial shows of the loops whose turns it skips. Both engines fill these tables."""

from typing import NamedTuple

import numpy as np

from scanwave.harness.compiling.structs import Index, Struct

BULK = 2**16  # bytes


class Visit(Struct):
    """One rank's time in one such loop. It plays some turns to settle, then those of a *window*, and then jumps.

    Its clock and its `stalled` time are noted at the window's opening, halfway and closing. A rank is stalled from when
    it wants a message until that has come.
    """

    skipped: float  # turns
    window: float  # turns, an even number
    began: float
    opening: float
    halfway: float
    closing: float
    stalled_at_opening: float
    stalled_halfway: float
    stalled_at_closing: float
    wire: float  # the time for which the window's messages held the rank's outbox
    flowing: float  # and that for which the large ones travelled, which don't queue
    serving: float  # the share of the window that it did not spend working, if it has shared memory
    jump: float  # the time that was charged for the skipped turns
    hold: float  # and that for which its outbox was held
    rank: Index
    ordinal: Index  # among the rank's visits
    tangled: Index  # whether anything but the loop's own messages may hold it up: an inner loop, or shared memory


class Dependence(Struct):
    """A message that a visit took at the end of its window. A large message's sender depends on its receiver too."""

    slack: float  # by how much later it could have come for nothing
    lead: float  # from its coming until it was wanted, less its receiver's stalls until then
    stalled: float  # its sender's, until it was sent
    queued: float  # in its outbox. It could have been sent that much later, and come no later
    sender: Index  # a visit, or NONE
    receiver: Index


class Bulk(Struct):
    """A message of over `BULK` bytes, from outside these loops."""

    began: float
    ended: float
    sender: Index  # a rank
    dest: Index


class Survey(NamedTuple):
    visits: np.ndarray
    dependences: np.ndarray
    bulk: np.ndarray


class Jumps(NamedTuple):
    """For the next trial, in the order of rank and ordinal. A visit that has none jumps at the pace of its window."""

    starts: np.ndarray  # where each rank's begin
    clocks: np.ndarray
    outboxes: np.ndarray

    @classmethod
    def none(cls, ranks: int) -> "Jumps":
        return cls(np.zeros(ranks + 1, int), np.zeros(0), np.zeros(0))
