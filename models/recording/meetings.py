"""A collective's outcome, worked out once for all its ranks, with no messages.

Each function returns the bytes of a share, which is all that a replay needs to know. Where shares differ in size it
returns None, having changed nothing, and the ranks follow the schedule themselves.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

from scanwave.harness.calls.collectives import Attendance, Shares
from scanwave.harness.calls.schedules import NOBODY, Algorithm, exchanging_scan
from scanwave.harness.messages import envelopes
from scanwave.harness.messages.buffers import as_bytes
from scanwave.harness.messages.parcels import SWAPPED, Parcel, bundle, unpack
from scanwave.harness.sized import Sized
from scanwave.models.expanding import receipts

_OWN = range(1)
_MOST_SCANNED = 2**16  # bytes: all of a scan's p log p partial results are held at once


def hold(present: Sequence[Attendance]) -> int | None:
    """They are in the order of their ranks."""
    return _BY_TAG.get(present[0].tag, _reduce)(present, present[0].root)


def _bcast(present: Sequence[Attendance], root: int) -> int:
    whole = present[root].outgoing.pack(_OWN)
    for each in present:
        put(each.incoming, _OWN, whole)
    return whole[1]


def _gather(present: Sequence[Attendance], root: int) -> int | None:
    parcels = [each.outgoing.pack(_OWN) for each in (*present[root:], *present[:root])]
    if (size := _common_size(parcels)) is not None:
        for distance in range(1, len(present)):
            put(present[root].incoming, range(distance, distance + 1), parcels[distance])
    return size


def _scatter(present: Sequence[Attendance], root: int) -> int | None:
    parcels = [present[root].outgoing.pack(range(distance, distance + 1)) for distance in range(len(present))]
    if (size := _common_size(parcels)) is not None:
        for distance in range(1, len(present)):
            put(present[(root + distance) % len(present)].incoming, _OWN, parcels[distance])
    return size


def _allgather(present: Sequence[Attendance], root: int) -> int | None:
    """By way of rank 0, whose buffer must then hold what the others' do."""
    ranks, whole = len(present), present[0].outgoing
    if len({isinstance(each.outgoing.pack(_OWN)[0], Sized) for each in present}) > 1:
        return None
    if (size := _gather(present, 0)) is not None:
        for rank in range(1, ranks):
            if rank + 1 < ranks:
                put(present[rank].incoming, range(1, ranks - rank), whole.pack(range(rank + 1, ranks)))
            put(present[rank].incoming, range(ranks - rank, ranks), whole.pack(range(rank)))
    return size


def _alltoall(present: Sequence[Attendance], root: int) -> int | None:
    """What a rank gets from the one d places on is that one's share for the rank d places back."""
    ranks, every = len(present), range(len(present))
    sent = [each.outgoing.pack(every) for each in present]
    if _common_size(sent) is None or len({form for _, _, form in sent}) > 1:
        return None
    _, nbytes, form = sent[0]
    if form > SWAPPED:
        rows = list(map(unpack, sent))
        if _common_size(parcel for row in rows for parcel in row) is None:
            return None
        for rank, each in enumerate(present):
            put(each.incoming, every, bundle([rows[(rank + d) % ranks][-d] for d in every]))
    elif all(isinstance(data, Sized) for data, _, _ in sent):
        for each in present:
            put(each.incoming, every, sent[0])
    else:
        table, distances = np.empty((ranks, ranks, nbytes // ranks), np.uint8), np.arange(ranks)
        for rank in every:
            table[rank] = as_bytes(sent[rank][0]).reshape(table.shape[1:])
        for rank, each in enumerate(present):
            put(each.incoming, every, (table[(rank + distances) % ranks, -distances], nbytes, form))
    return nbytes // ranks


def _reduce(present: Sequence[Attendance], root: int) -> int | None:
    """The program's own operator is left to the ranks: it may do work, or change its arguments."""
    first, values = present[0], [each.outgoing for each in present]
    how, kinds = first.incoming, {each.incoming.likeness(each.outgoing) for each in present}
    data, size, _ = how.pack(values[0])
    is_large_scan = first.tag in (envelopes.SCAN, envelopes.EXSCAN) and size > _MOST_SCANNED
    if len(kinds) > 1 or None in kinds or (is_large_scan and not isinstance(data, Sized)):
        return None
    lefts, rights, results = _plan(first.algorithm, len(present), root, first.tag)
    for left, right in zip(lefts, rights, strict=True):
        values.append(how.combine_aside(values[left], values[right]))
    if _common_size(map(how.pack, values)) is None:
        return None
    for each, result in zip(present, results, strict=True):
        each.outgoing = None if result == NOBODY else how.copy(values[result])
    return size


@lru_cache(16)
def _plan(algorithm: Algorithm, ranks: int, root: int, tag: int) -> tuple[list[int], list[int], list[int]]:
    """The pairs of values that a schedule combines, each pair once, and the value that each rank ends with.

    The ranks' own values come first, and then the result of each pair.
    """
    lefts: list[int] = []
    rights: list[int] = []

    def combined(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        pairs, which = np.unique(left << 32 | right, return_inverse=True)
        lefts.extend((pairs >> 32).tolist())
        rights.extend((pairs & 2**32 - 1).tolist())
        return ranks + len(lefts) - len(pairs) + which

    held, is_apart = np.arange(ranks), tag == envelopes.EXSCAN or algorithm is exchanging_scan
    before = np.full(ranks, NOBODY) if tag == envelopes.EXSCAN else held.copy()
    for round in count():
        if (heard := receipts(algorithm, ranks, root, round)) is None:
            break
        sources, is_result = heard
        theirs, hears, below = held[sources], sources != NOBODY, sources < np.arange(ranks)
        if is_apart:
            first, again = hears & below & (before == NOBODY), hears & below & (before != NOBODY)
            before[again], before[first] = combined(theirs[again], before[again]), theirs[first]
        who = hears & ~is_result
        held[who] = combined(np.where(below, theirs, held)[who], np.where(below, held, theirs)[who])
        held[hears & is_result] = theirs[hears & is_result]
    if tag == envelopes.REDUCE:
        held[np.arange(ranks) != root] = NOBODY
    return lefts, rights, (before if is_apart else held).tolist()


def _common_size(parcels: Iterable[Parcel]) -> int | None:
    sizes = {parcel[1] for parcel in parcels}
    return sizes.pop() if len(sizes) == 1 else None


def put(shares: Shares, ranks: range, parcel: Parcel) -> None:
    shares.put(ranks, parcel, shares.room(ranks))


_BY_TAG: dict[int, Any] = {
    envelopes.BARRIER: lambda present, root: 0,
    envelopes.BCAST: _bcast,
    envelopes.GATHER: _gather,
    envelopes.SCATTER: _scatter,
    envelopes.ALLGATHER: _allgather,
    envelopes.ALLTOALL: _alltoall,
}
