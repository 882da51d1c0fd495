"""The clocks of `time`, `timeit` and `datetime`, and `sleep`, for a rank whose time is not the host's."""

import datetime
import operator
import sys
import time
import timeit
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from threading import TIMEOUT_MAX
from types import FrameType
from typing import Any, Protocol, cast

from scanwave.harness.errors import is_users
from scanwave.harness.process.patching import StandIn, replace_member, works_for_program
from scanwave.harness.process.table import ProcessTable

_NS = 10**9
_WALL_STEP = 1000  # ns: the least that a datetime can show
_MOST_LEAD = 100 * _WALL_STEP
_FREE_LOOKS = 100


class Clock(Protocol):
    """What a back end's endpoint offers, if its time is its own."""

    ticks_per_second: int
    slept: int  # ticks

    def read_timer(self) -> int:
        """Ticks since the run began."""

    def sleep(self, duration: int) -> None: ...

    def spin(self, duration: int) -> None:
        """Let the time pass as computing."""


@dataclass
class _BeforeTheStart:
    """The clock at the top level of a program's file, whose time is no part of the run."""

    ticks_per_second: int = _NS
    slept: int = 0
    now: int = -_WALL_STEP
    looks: int = 0

    def read_timer(self) -> int:
        self.looks += 1
        self.now += _WALL_STEP * (self.looks > _FREE_LOOKS)
        return self.now

    def sleep(self, duration: int) -> None:
        self.now += duration

    spin = sleep


@dataclass(slots=True)
class _Readings:
    """One rank's readings, in nanoseconds.

    Real clocks never give the same time twice, and programs divide by the difference. But a simulated rank's clock
    stands still outside its work, so each reading is made a little later than the last.
    """

    clock: Clock
    epoch: int
    offset: int = 0
    last_wall: int = 0

    def elapsed(self) -> int:
        self.offset += 1
        return self.clock.read_timer() * _NS // self.clock.ticks_per_second + self.offset

    def busy(self) -> int:
        """A rank that waits for a message spins, so only sleep is left out."""
        return self.elapsed() - self.clock.slept * _NS // self.clock.ticks_per_second

    def wall(self) -> int:
        now = self.epoch + self.elapsed()
        self.last_wall = max(now, self.last_wall + _WALL_STEP)
        if (lead := self.last_wall - now) > _MOST_LEAD:
            self.clock.spin(lead * self.clock.ticks_per_second // _NS)
        return self.last_wall


def _readings(table: ProcessTable) -> _Readings:
    def begin() -> _Readings:
        before = table.own(_BeforeTheStart, _BeforeTheStart)
        if table.loading:
            return _Readings(before, table.date * _NS)
        return _Readings(cast(Clock, table.running), table.date * _NS, before.now + _WALL_STEP)

    return table.own((_Readings, table.loading), begin)


def _heeds(frame: FrameType) -> bool:
    table = ProcessTable.active
    if not (table and hasattr(table.running, "read_timer")):
        return False
    return is_users(frame.f_code.co_filename) if table.loading else works_for_program(frame)


def _sleep(table: ProcessTable, seconds: float) -> None:
    if not isinstance(seconds, float):
        seconds = operator.index(seconds)
    if not 0 <= seconds <= TIMEOUT_MAX:
        _SLEEP.original(seconds)  # which raises what Python does
    clock = _readings(table).clock
    clock.sleep(round(seconds * clock.ticks_per_second))


def _by_number(table: ProcessTable, number: int) -> int:
    _GETTIME_NS(number)  # which refuses a clock that the host lacks
    name = next((name for name in dir(time) if name.startswith("CLOCK_") and getattr(time, name) == number), "")
    readings = _readings(table)
    if "CPUTIME" in name or not name:
        return readings.busy()
    return readings.wall() if name in ("CLOCK_REALTIME", "CLOCK_TAI") else readings.elapsed()


def _counter(name: str, read: Callable[..., int]) -> list[StandIn]:
    """For a function of `time` and its twin in nanoseconds."""
    return [
        StandIn(f"time:{name}", lambda *args: read(*args) / _NS, _heeds),
        StandIn(f"time:{name}_ns", read, _heeds),
    ]


def _calendar(name: str, now: Callable[[float], object], position: int = 0) -> StandIn:
    """For a function of `time` that takes the present if it is given no time at that position."""

    def instead(table: ProcessTable, *args: Any) -> Any:
        if args[position:] in ((), (None,)):
            args = (*args[:position], now(_readings(table).wall() / _NS))
        return stand_in.original(*args)

    stand_in = StandIn(f"time:{name}", instead, _heeds)
    return stand_in


_GETTIME_NS = time.clock_gettime_ns
_SLEEP = StandIn("time:sleep", _sleep, _heeds)
STAND_INS = [
    _SLEEP,
    *_counter("perf_counter", lambda table: _readings(table).elapsed()),
    *_counter("monotonic", lambda table: _readings(table).elapsed()),
    *_counter("process_time", lambda table: _readings(table).busy()),
    *_counter("thread_time", lambda table: _readings(table).busy()),
    *_counter("time", lambda table: _readings(table).wall()),
    *_counter("clock_gettime", _by_number),
    *(_calendar(name, float) for name in ("gmtime", "localtime", "ctime")),
    _calendar("asctime", time.localtime),
    _calendar("strftime", time.localtime, 1),
]
ROOTS = (timeit.Timer.__init__, timeit.timeit, timeit.repeat)  # which took perf_counter by name


@cache
def _wtime() -> StandIn:
    return StandIn("mpi4py.MPI:Wtime", lambda table: _readings(table).elapsed() / _NS, _heeds)


def mpi_stand_ins() -> list[StandIn]:
    """For mpi4py's clock, once something has loaded that."""
    return [_wtime()] if hasattr(sys.modules.get("mpi4py.MPI"), "Wtime") else []


def part_datetime(undo: ExitStack) -> None:
    """`datetime` asks the system itself. Its methods are changed in place, since a subclass would not pass for it."""

    def standing_in(original: Any, at: Callable[..., Any]) -> Any:
        def method(kind: type[datetime.datetime], *args: Any, **keywords: Any) -> Any:
            if (table := ProcessTable.calling()) and _heeds(sys._getframe(1)):
                return at(kind, table.aside(_readings(table).wall) // _WALL_STEP / 1e6, *args, **keywords)
            return original.__get__(None, kind)(*args, **keywords)

        return classmethod(method)

    for name, at in (("now", _now), ("utcnow", _utcnow)):
        replace_member(datetime.datetime, name, standing_in(vars(datetime.datetime)[name], at), undo)


def _now(kind: type[datetime.datetime], seconds: float, tz: datetime.tzinfo | None = None) -> datetime.datetime:
    return kind.fromtimestamp(seconds, tz)


def _utcnow(kind: type[datetime.datetime], seconds: float) -> datetime.datetime:
    return kind.fromtimestamp(seconds, datetime.UTC).replace(tzinfo=None)
