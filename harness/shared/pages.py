"""One rank's pages: those whose home it is, and its cache of the others."""

import random
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scanwave.harness.shared.diffs import PAGE_BYTES, Diff
from scanwave.harness.shared.service import Service


@dataclass(slots=True)
class _Copy:
    home: int
    data: np.ndarray
    slot: int
    twin: np.ndarray | None = None  # the page as it was before the first write of this interval


class Pages:
    def __init__(self, service: Service, capacity: int) -> None:
        self.scopes: list[set[int]] = [set()]  # the write notices of the barrier's scope, and of each open lock's
        self._service, self._counts, self._capacity = service, service.counts, capacity
        # A home page appears when it is first needed, which may be before this rank has made its own call of alloc.
        self._home: defaultdict[int, np.ndarray] = defaultdict(lambda: np.zeros(PAGE_BYTES, np.uint8))
        self._fetched_by_others: set[int] = set()
        self._cache: dict[int, _Copy] = {}
        self._slots: list[int] = []  # the cached pages, to draw from
        self._dirty: dict[int, None] = {}
        self._random = random.Random(service.rank)
        service.handlers |= {"fetch": self._serve_fetch, "diffs": self._serve_diffs}

    def readable(self, page: int, home: int) -> np.ndarray:
        if home == self._service.rank:
            return self._home[page]
        if page not in self._cache:
            with self._service.timed("faults"):
                self._take_fault("read_faults")
                self._fetch(page, home)
        return self._cache[page].data

    def writable(self, page: int, home: int) -> np.ndarray:
        at_home = home == self._service.rank
        if page not in self._dirty and (not at_home or page in self._fetched_by_others):
            with self._service.timed("faults"):
                self._take_fault("write_faults")
                if not at_home:
                    copy = self._cache.get(page) or self._fetch(page, home)
                    copy.twin = copy.data.copy()
                    self._service.spend("twin")
        self._dirty[page] = None
        return self._home[page] if at_home else self._cache[page].data

    def end_interval(self) -> None:
        self._flush(list(self._dirty))

    def invalidate(self, pages: Iterable[int]) -> None:
        """An invalid page gives up its slot at once, so it is always replaced before a valid one."""
        for page in pages:
            if page in self._cache:
                self._drop(page)
                self._counts["invalidations"] += 1

    def _take_fault(self, kind: str) -> None:
        self._counts[kind] += 1
        self._service.spend("fault")

    def _fetch(self, page: int, home: int) -> _Copy:
        if len(self._slots) == self._capacity:
            victim = self._random.choice(self._slots)
            self._flush([victim] if victim in self._dirty else [])
            self._drop(victim)
            self._counts["evictions"] += 1
        self._service.tell(home, "fetch", page)
        content = self._service.await_reply(f"for page {page} from rank {home}")
        self._counts["pages_fetched"] += 1
        self._cache[page] = copy = _Copy(home, np.frombuffer(content, np.uint8).copy(), len(self._slots))
        self._slots.append(page)
        return copy

    def _drop(self, page: int) -> None:
        slot, last = self._cache.pop(page).slot, self._slots.pop()
        if last != page:
            self._slots[slot], self._cache[last].slot = last, slot

    def _flush(self, dirty: list[int]) -> None:
        """Send diffs home, one message a home, wait until they are applied, and note the writes in the inner scope."""
        by_home = defaultdict(list)
        for page in dirty:
            del self._dirty[page]
            if (copy := self._cache.get(page)) and copy.twin is not None:
                by_home[copy.home].append(Diff.of(page, copy.twin, copy.data))
                copy.twin = None
                self._service.spend("diff")
            if copy or page in self._fetched_by_others:
                self.scopes[-1].add(page)
        for home, diffs in by_home.items():
            nbytes = sum(diff.nbytes for diff in diffs)
            self._counts.update(diffs=len(diffs), diff_bytes=nbytes)
            self._service.tell(home, "diffs", tuple(diffs), nbytes=nbytes)
        for _ in by_home:
            self._service.await_reply("for a home to apply its diffs")

    def _serve_fetch(self, source: int, page: int) -> None:
        self._fetched_by_others.add(page)
        self._service.reply(source, "fetch", self._home[page].tobytes(), PAGE_BYTES)

    def _serve_diffs(self, source: int, diffs: tuple[Diff, ...]) -> None:
        for diff in diffs:
            diff.apply(self._home[diff.page])
        self._service.reply(source, "diffs")
