"""The handlers by which a rank manages its share of the locks and condition variables, and perhaps the barrier."""

from collections import defaultdict, deque
from dataclasses import dataclass, field

from scanwave.harness.shared.service import Service

NOTICE_BYTES = 4
_MANY_WRITERS = -1


@dataclass
class _Lock:
    queue: deque[tuple[int, int]] = field(default_factory=deque)  # (rank, its barriers so far), the holder first
    releases: int = 0
    written: dict[int, tuple[int, int]] = field(default_factory=dict)  # page: (at which release, after which barrier)
    last_held: dict[int, int] = field(default_factory=dict)  # rank: at which release


class LockManager:
    """First come, first served. A grant lists the pages written under the lock since the acquirer last held it."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._locks: defaultdict[int, _Lock] = defaultdict(_Lock)
        service.handlers |= {"acquire": self._acquire, "release": self._release}

    def _acquire(self, source: int, number: int, barriers: int) -> None:
        lock = self._locks[number]
        lock.queue.append((source, barriers))
        if len(lock.queue) == 1:
            self._grant(lock)

    def _release(self, source: int, number: int, pages: tuple[int, ...]) -> None:
        lock = self._locks[number]
        _, barriers = lock.queue.popleft()
        lock.last_held[source] = lock.releases = lock.releases + 1
        lock.written |= dict.fromkeys(pages, (lock.releases, barriers))
        if lock.queue:
            self._grant(lock)

    def _grant(self, lock: _Lock) -> None:
        rank, barriers = lock.queue[0]
        lock.written = {page: when for page, when in lock.written.items() if when[1] >= barriers}  # the rest are known
        news = tuple(page for page, (release, _) in lock.written.items() if release > lock.last_held.get(rank, 0))
        self._service.reply(rank, "acquire", news, NOTICE_BYTES * len(news))


class BarrierManager:
    """Collects everyone's write notices, and answers the ranks in turn with each page and its only writer."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._arrived: dict[int, tuple[bool, int]] = {}
        self._writers: dict[int, int] = {}
        service.handlers["barrier"] = self._arrive

    def _arrive(self, source: int, pages: tuple[int, ...], closing: bool, layout: int) -> None:
        for page in pages:
            self._writers[page] = _MANY_WRITERS if page in self._writers else source
        self._arrived[source] = closing, layout
        if len(self._arrived) < self._service.size or len({closing for closing, _ in self._arrived.values()}) > 1:
            return  # a barrier that some rank never comes to is a deadlock, and is reported as one
        if closing and len(set(self._arrived.values())) > 1:
            raise RuntimeError("the ranks did not all make the same calls of alloc, in the same order")
        notices, self._arrived, self._writers = tuple(self._writers.items()), {}, {}
        for rank in range(self._service.size):
            self._service.reply(rank, "barrier", notices, NOTICE_BYTES * len(notices))


class ConditionManager:
    """A condition variable is a flag: two sets are one, and only a reset lowers it."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._raised: set[int] = set()
        self._waiters: defaultdict[int, list[int]] = defaultdict(list)
        service.handlers |= {"set": self._set, "reset": self._reset, "wait": self._wait}

    def _set(self, source: int, number: int) -> None:
        self._raised.add(number)
        for waiter in self._waiters.pop(number, ()):
            self._service.reply(waiter, "wait")

    def _reset(self, source: int, number: int) -> None:
        self._raised.discard(number)

    def _wait(self, source: int, number: int) -> None:
        if number in self._raised:
            self._service.reply(source, "wait")
        else:
            self._waiters[number].append(source)
