"""`SharedMemory`: allocating, and synchronising."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from scanwave.harness.comm import Comm
from scanwave.harness.shared.arrays import SharedArray
from scanwave.harness.shared.diffs import PAGE_BYTES
from scanwave.harness.shared.managers import NOTICE_BYTES, BarrierManager, ConditionManager, LockManager
from scanwave.harness.shared.pages import Pages
from scanwave.harness.shared.service import Service

_MOST_BYTES = 2**47  # a process's address space. A page costs nothing until it is used
_BARRIER = 64  # JIAJIA manages the barrier as it would a lock of this number


class SharedMemory:
    """All ranks of the group create it together. Each serves the others until all have finished.

    A write made inside a lock is seen by whoever takes that lock next, and every write is seen after a barrier. Until
    then a rank may go on reading its cached copy. Lock and variable k are managed by rank k modulo the group's size.
    """

    PAGE_BYTES = PAGE_BYTES

    def __init__(self, comm: Comm, cache_pages: int = 1024) -> None:
        if cache_pages < 1:
            raise ValueError(f"the cache must hold at least one page, not {cache_pages}")
        endpoint = comm._endpoint
        if endpoint.uses_library and comm.size < endpoint.size:
            raise ValueError("memory that only some of the ranks share needs --collectives portable")
        endpoint.uses_library = False  # a rank inside one of MPI's collectives could serve no pages
        self._service = service = Service(comm)
        self._pages = Pages(service, cache_pages)
        self._held: list[int] = []
        self._barriers = self._pages_allocated = 0
        self._layout = 0  # a digest of all calls of alloc
        for manager in (LockManager, BarrierManager, ConditionManager):
            manager(service)
        service.open(self._close)

    def alloc(
        self, shape: int | Sequence[int], dtype: DTypeLike = float, home: int | str = 0, block_pages: int = 1
    ) -> SharedArray:
        """Whole pages of zeros. All ranks make the same calls in the same order, and no message is sent.

        `home` is a rank, or "round-robin" to deal the pages to the ranks, `block_pages` at a time.
        """
        shape, dtype = np.broadcast_shapes(shape), np.dtype(dtype)
        ranks, first = self._service.size, self._pages_allocated
        if dtype.kind in "OV" or not dtype.itemsize or PAGE_BYTES % dtype.itemsize:
            raise TypeError(f"{dtype} can't be shared: items must be single values whose size divides {PAGE_BYTES}")
        if (nbytes := prod(shape) * dtype.itemsize) > _MOST_BYTES:
            raise ValueError(f"a shared array may have {_MOST_BYTES >> 40} TiB at most, not {nbytes:,} bytes")
        dealt = home == "round-robin"
        if not dealt and home not in range(ranks):
            raise ValueError(f"home is {home!r}, but must be a rank from 0 to {ranks - 1}, or 'round-robin'")
        if block_pages < 1:
            raise ValueError(f"block_pages must be at least 1, not {block_pages}")
        self._pages_allocated += -(-nbytes // PAGE_BYTES)
        self._layout = hash((self._layout, shape, dtype.num, -block_pages if dealt else int(home)))

        def locate(page: int) -> tuple[int, int]:
            return first + page, page // block_pages % ranks if dealt else int(home)

        return SharedArray(self._pages, self._service.serve, shape, dtype, locate)

    @contextmanager
    def lock(self, k: int = 0) -> Iterator[None]:
        """Locks nest, and a write inside an inner one is announced by the outer ones too."""
        service, pages, manager = self._service, self._pages, self._manager(k)
        if k in self._held:
            raise RuntimeError(f"lock {k} is already held by this rank")
        with self._synchronising("lock_and_cv"):
            pages.end_interval()
            service.tell(manager, "acquire", int(k), self._barriers)
            pages.invalidate(service.await_reply(f"for lock {k}"))
        service.counts["lock_acquires"] += 1
        self._held.append(k)
        pages.scopes.append(set())
        try:
            yield
        except (Exception, SystemExit):  # and not a rank that is being torn down
            self._unlock(k)
            raise
        self._unlock(k)

    def barrier(self) -> None:
        if self._held:
            raise RuntimeError(f"a barrier inside lock {self._held[-1]}: leave the lock first")
        self._service.counts["barriers"] += 1
        self._meet("in the shared memory's barrier")

    def setcv(self, k: int) -> None:
        """Raise the flag, and wake all who wait for it. It carries no data: pass that under a lock."""
        with self._synchronising("lock_and_cv"):
            self._service.tell(self._manager(k), "set", int(k), confirmed=True)

    def resetcv(self, k: int) -> None:
        """Lower the flag. That has taken effect before anything that this rank does next."""
        with self._synchronising("lock_and_cv"):
            self._service.tell(self._manager(k), "reset", int(k), confirmed=True)

    def waitcv(self, k: int) -> None:
        """Return once the flag is up, and leave it up."""
        with self._synchronising("lock_and_cv"):
            self._service.tell(self._manager(k), "wait", int(k))
            self._service.await_reply(f"for condition variable {k}")

    def _unlock(self, k: int) -> None:
        if self._held[-1] != k:
            raise RuntimeError(f"lock {k} is released before lock {self._held[-1]}, which was taken inside it")
        self._held.pop()
        with self._synchronising("lock_and_cv"):
            self._pages.end_interval()
            written = self._pages.scopes.pop()
            self._pages.scopes[-1] |= written
            notices = tuple(sorted(written))
            self._service.tell(self._manager(k), "release", int(k), notices, nbytes=NOTICE_BYTES * len(notices))

    def _meet(self, wait: str, closing: bool = False) -> None:
        service, pages = self._service, self._pages
        with self._synchronising("barrier"):
            pages.end_interval()
            notices, pages.scopes[0] = tuple(sorted(pages.scopes[0])), set()
            manager, nbytes = self._manager(_BARRIER), NOTICE_BYTES * len(notices)
            service.tell(manager, "barrier", notices, closing, self._layout, nbytes=nbytes)
            pages.invalidate(page for page, writer in service.await_reply(wait) if writer != service.rank)
        self._barriers += 1

    def _close(self) -> None:
        self._meet("for the others to finish, having finished itself", closing=True)

    @contextmanager
    def _synchronising(self, use: str) -> Iterator[None]:
        """Requests that have already arrived go before this rank's own."""
        self._service.check_not_working("a lock, barrier or condition variable is used")
        with self._service.timed(use):
            self._service.serve()
            yield

    def _manager(self, k: int) -> int:
        if operator.index(k) < 0:
            raise ValueError(f"locks and condition variables are numbered from 0, not {k}")
        return int(k) % self._service.size
