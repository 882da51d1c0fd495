"""A rank's requests to the owners of a window, and their answers."""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import count
from typing import Any

from scanwave.harness.calls.group import Group
from scanwave.harness.messages.buffers import unpack_into
from scanwave.harness.messages.envelopes import DATAGRAM
from scanwave.harness.messages.mailbox import Message, Promise
from scanwave.harness.messages.parcels import PLAIN, Parcel
from scanwave.harness.windows.exposure import Access, Exposure

_ANSWER = "answer"


class Origin:
    """A request names a method of the target's `Exposure`. Only its data counts as bytes."""

    def __init__(self, group: Group, exposure: Exposure) -> None:
        self._group, self._endpoint, self._exposure = group, group.endpoint, exposure
        self._serials = count()
        self._asked: dict[int, tuple[Promise, Parcel | None]] = {}  # each with the buffer for its answer
        self._unanswered: Counter[int] = Counter()  # by target
        self._unconfirmed: set[int] = set()  # the targets whose last request gets no answer
        self._endpoint.handlers[group.context] = self._receive

    def access(self, target: int, access: Access, room: Parcel | None) -> Promise | None:
        nbytes = (access.data[1] if access.data else 0) + len(access.expected or b"")
        if access.fetches:
            return self.ask(target, "access", access, room=room, nbytes=nbytes)
        self._unconfirmed.add(target)
        self._send(target, "access", -1, (access,), nbytes)
        return None

    def ask(self, target: int, request: str, *args: Any, room: Parcel | None = None, nbytes: int = 0) -> Promise:
        serial, promise = next(self._serials), Promise((self._group.context, self._group.members[target], DATAGRAM))
        self._asked[serial] = promise, room
        self._unanswered[target] += 1
        self._unconfirmed.discard(target)
        self._send(target, request, serial, args, nbytes)
        return promise

    def flush(self, targets: Iterable[int] | None = None) -> None:
        """Wait until all that was asked of them has been done."""
        for target in sorted(self._unconfirmed if targets is None else self._unconfirmed.intersection(targets)):
            self.ask(target, "flush")
        self.await_answers(targets)

    def await_answers(self, targets: Iterable[int] | None = None) -> None:
        for target in list(self._unanswered if targets is None else targets):
            wait = f"for rank {self._group.members[target]} to answer a request to its window"
            self._endpoint.serve_until(partial(self._has_answered, target), wait)

    def close(self) -> None:
        del self._endpoint.handlers[self._group.context]

    def _has_answered(self, target: int) -> bool:
        return target not in self._unanswered

    def _send(self, dest: int, request: str, serial: int, args: tuple[Any, ...], nbytes: int) -> None:
        group = self._group
        self._endpoint.check_not_working("a window is used")
        if dest == group.rank:
            self._handle(dest, request, serial, args)
        else:
            parcel = (group.rank, request, serial, args), nbytes, PLAIN
            self._endpoint.send_datagram((group.context, group.members[dest], DATAGRAM), parcel, False)

    def _receive(self, datagram: Message) -> None:
        self._handle(*datagram.parcel[0])

    def _handle(self, sender: int, request: str, serial: int, args: tuple[Any, ...]) -> None:
        if request != _ANSWER:
            answer = partial(self._answer, sender, serial)
            getattr(self._exposure, request)(answer, self._group.members[sender], *args)
            return
        promise, room = self._asked.pop(serial)
        if room:
            unpack_into(room, args[0])
        promise.keep(self._endpoint.now())
        self._unanswered[sender] -= 1
        if not self._unanswered[sender]:
            del self._unanswered[sender]

    def _answer(self, dest: int, serial: int, parcel: Parcel | None) -> None:
        self._send(dest, _ANSWER, serial, (parcel,), parcel[1] if parcel else 0)
