"""Telling the time that is a script's own from what is ours, the importer's or a compiler's."""

import gc
import resource
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import get_ident
from time import perf_counter_ns, process_time_ns
from typing import Any, TypeVar

T = TypeVar("T")

_CHILDREN_NS = 1_000_000  # between two looks at what child processes have used
_TRIALS = 200
_FULL = 2  # the oldest generation of Python's collector


class Meter(ABC):
    """It runs while the script's own code does. Simulated ranks share one: they give way only while it is stopped."""

    def __init__(self) -> None:
        self._running = False
        self._thread = get_ident()

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _end(self) -> None: ...

    @property
    def is_running(self) -> bool:
        return self._running and get_ident() == self._thread

    def start(self) -> bool:
        """Returns whether that changed anything, as `stop` does. Other threads can't work it."""
        if self._running or get_ident() != self._thread:
            return False
        self._running = True
        self._begin()
        return True

    def stop(self) -> bool:
        if not self._running or get_ident() != self._thread:
            return False
        self._running = False
        self._end()
        return True

    def aside(self, function: Callable[..., T], /, *args: Any, **keywords: Any) -> T:
        """Make a call whose time is not the script's."""
        stopped = self.stop()
        try:
            return function(*args, **keywords)
        finally:
            if stopped:
                self.start()

    def counting(self, function: Callable[..., T], /, *args: Any, **keywords: Any) -> T:
        """Make one whose time is."""
        started = self.start()
        try:
            return function(*args, **keywords)
        finally:
            if started:
                self.stop()


class Stopwatch(Meter):
    """For a real rank. `leave_out` is told the nanoseconds of each halt."""

    def __init__(self, leave_out: Callable[[int], None]) -> None:
        super().__init__()
        self._leave_out = leave_out
        self._halted: int | None = None

    def _begin(self) -> None:
        if self._halted is not None:
            self._leave_out(perf_counter_ns() - self._halted)

    def _end(self) -> None:
        self._halted = perf_counter_ns()


class CpuMeter(Meter):
    """For simulated ranks. `charge` is told the nanoseconds of CPU that each stretch took, less the meter's own.

    They are the whole process's, with its children's once those have ended: work that is handed on is never free.
    """

    def __init__(self, charge: Callable[[int], None]) -> None:
        super().__init__()
        self._since = self._own = self._children = self._next_look = self._collecting_since = 0
        self._oldest_collected = -1  # generation, in this stretch
        empty: list[int] = []
        self._charge: Callable[[int], None] = empty.append
        for _ in range(_TRIALS):
            self.counting(int)
        self._own, self._charge = min(empty), charge

    @contextmanager
    def sharing_collections(self, ranks: int) -> Iterator[None]:
        """A rank pays only its share of a collection of garbage that goes through the objects of others.

        A full one does, and so does the first of each younger generation in a stretch.
        """

        def note(phase: str, facts: dict[str, int]) -> None:
            if phase == "start":
                self._collecting_since = process_time_ns()
            elif facts["generation"] == _FULL or facts["generation"] > self._oldest_collected:
                self._oldest_collected = max(self._oldest_collected, facts["generation"])
                self._since += (process_time_ns() - self._collecting_since) * (ranks - 1) // ranks

        gc.freeze()  # nor for ours
        gc.callbacks.append(note)
        try:
            yield
        finally:
            gc.callbacks.remove(note)
            gc.unfreeze()

    def _begin(self) -> None:
        self._oldest_collected = -1
        self._since = self._of_children() + process_time_ns()

    def _end(self) -> None:
        self._charge(max(0, process_time_ns() + self._of_children() - self._since - self._own))

    def _of_children(self) -> int:
        if (now := perf_counter_ns()) > self._next_look:
            usage = resource.getrusage(resource.RUSAGE_CHILDREN)
            self._children, self._next_look = round((usage.ru_utime + usage.ru_stime) * 1e9), now + _CHILDREN_NS
        return self._children
