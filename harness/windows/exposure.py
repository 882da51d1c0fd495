"""A window as its owner serves it. A rank handles one request at a time, which makes each of them atomic."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scanwave.harness.calls.operators import resolve
from scanwave.harness.errors import misuse
from scanwave.harness.messages.buffers import as_bytes, items_of, unpack_into
from scanwave.harness.messages.layouts import Layout
from scanwave.harness.messages.parcels import Parcel, frozen

Answer = Callable[[Parcel | None], None]


class Access(NamedTuple):
    """So many items at a displacement are read, if that `fetches`, and then combined with `data`."""

    displacement: int
    count: int  # type: ignore[assignment]
    layout: Layout
    op: Any  # also "replace" or "no_op"
    data: Parcel | None
    fetches: bool
    expected: bytes | None = None  # nothing is written unless the items are these
    line: str = ""  # of the program that asked


class Exposure:
    def __init__(self, memory: np.ndarray, unit: int) -> None:
        self.regions = {0: memory}  # bytes, by the displacement at which they begin
        self._unit = unit
        self._holders = 0  # of the lock; -1 if one holds it alone
        self._queue: deque[tuple[bool, Answer]] = deque()

    def access(self, answer: Answer, origin: int, access: Access) -> None:
        room = self._room(origin, access)
        before = frozen(room) if access.fetches or access.op != "replace" else room
        if access.data is not None and access.op != "no_op" and access.expected in (None, before[0]):
            unpack_into(room, access.data if access.op == "replace" else _combined(access, before))
        if access.fetches:
            answer(before)

    def flush(self, answer: Answer, origin: int) -> None:
        """Requests arrive in order, so all that came before is done."""
        answer(None)

    def lock(self, answer: Answer, origin: int, exclusive: bool) -> None:
        self._queue.append((exclusive, answer))
        self._admit()

    def unlock(self, answer: Answer, origin: int) -> None:
        self._holders = max(self._holders - 1, 0)
        answer(None)
        self._admit()

    def _admit(self) -> None:
        while self._queue and (self._holders == 0 or (self._holders > 0 and not self._queue[0][0])):
            exclusive, answer = self._queue.popleft()
            self._holders = -1 if exclusive else self._holders + 1
            answer(None)

    def _room(self, origin: int, access: Access) -> Parcel:
        start, layout = access.displacement * self._unit, access.layout
        base = max((base for base in self.regions if base <= start), default=0)
        memory, end = self.regions[base], start - base + (access.count - 1) * layout.extent + sum(layout.span)
        if access.count and (start < 0 or end > memory.nbytes):
            raise misuse(
                "RMA_RANGE",
                f"rank {origin}, at {access.line}, reaches byte {end if start >= 0 else start} "
                f"of this rank's window, which has {memory.nbytes}",
            )
        return items_of(memory, layout, start - base if access.count else 0, access.count)


def _combined(access: Access, before: Parcel) -> Parcel:
    assert access.data is not None
    if (element := access.layout.element) is None:
        raise misuse("TYPE", f"the datatype {access.layout.name} can't be accumulated: its items are of several types")
    theirs = as_bytes(access.data[0]).view(element)
    held = as_bytes(before[0]).view(element)[: len(theirs)]
    return np.asarray(resolve(access.op, held)(held, theirs), element), theirs.nbytes, before[2]
