"""How time passes for a simulated rank, which is a greenlet with a clock of its own.

A rank runs ahead of simpy for as long as nothing that it does depends on the others. It stops only for a message whose
times the network has yet to decide, or to let simpy catch up before anything whose outcome depends on order.
"""

from collections.abc import Callable, Sequence
from time import perf_counter_ns, sleep
from typing import Any, NoReturn, Protocol

from scanwave.harness.endpoint import Transfer, Wait
from scanwave.harness.messages.mailbox import Receive
from scanwave.models.executing.library import Library
from scanwave.models.executing.waits import AWAITED, Flight, Watch
from scanwave.models.hosting import Guest, Host
from scanwave.models.machine import Machine
from scanwave.models.networks.core import Core
from scanwave.models.networks.network import UNKNOWN
from scanwave.models.noise import detours
from scanwave.models.units import TICKS_PER_SECOND, ticks

Moment = Callable[[], float]  # a time, or UNKNOWN until more has landed

_FREE_LOOKS = 10_000
_PAUSE_SHARE, _LONGEST_PAUSE = 1e-3, ticks(1e-3)  # between the polls of a rank that does nothing else
_TICKS_PER_NS = TICKS_PER_SECOND // 10**9


class Engine(Protocol):
    """What a rank needs of the simulation that it is in."""

    machine: Machine
    host: Host
    network: Core
    flights: dict[int, Flight]
    library: Library

    def watch(self, rank: int, until: float) -> Watch: ...

    def confirm(self, datagram: Flight, time: float) -> None: ...

    def time_by_host(self, kind: str, rank: int, nanoseconds: int) -> int: ...

    def check_polling(self, rank: "RankClock") -> float: ...


class RankClock(Guest):
    asleep = False
    _idle_for = 0.0  # in this row of polls, once it is known to do nothing else
    slept = _slept_in_work = 0

    def __init__(self, engine: Engine, rank: int, size: int) -> None:
        super().__init__(rank, size)
        self.clock = 0.0
        self.awaited: Flight | Receive | Watch | None = None  # by a stopped rank
        self.caught_up = UNKNOWN  # the end of the last watch that ran its course
        self.empty_polls = 0  # in a row, with no time spent on anything else
        self._last_poll = self._last_look = 0.0
        self._looks = 0
        self._watched: Sequence[Transfer | Wait] = ()  # for the report of a deadlock
        self._engine, self._network = engine, engine.network
        self._node, self._shared = engine.machine.node, engine.machine.shared_memory
        self._crowding = self._node.crowding(rank, size)
        self._blocks = 0  # of work, that noise has been drawn for
        self._stop: Callable[[], None] = engine.host.stop
        self._host_timing_since = 0

    def now(self) -> float:
        return self.clock

    def read_clock(self) -> float:
        self.empty_polls = 0  # a loop that reads the clock may end by itself
        self._break_standstill()
        return self.clock

    def read_timer(self) -> int:
        """`read_clock`, with the time so far of a block of work that the host is timing."""
        if self._stop == self._stop_host_clock:
            return int(self.clock) + self._host_ticks(perf_counter_ns() - self._host_timing_since)
        return int(self.read_clock())

    def sleep(self, duration: int) -> None:
        """As in a real run it counts as computing, and only an interrupt makes the rank serve others meanwhile."""
        if self._engine.host.threads.are_busy(self.rank):  # then it may be waiting for them
            self._host_timing_since += duration // _TICKS_PER_NS
            sleep(duration / TICKS_PER_SECOND)
        self.slept += duration
        if self.working:
            self._slept_in_work += duration
        self._last_poll += duration  # so a row of empty polls goes on
        self.spin(duration)
        self.asleep = True
        while self.caught_up < self.clock:
            self._await(self._engine.watch(self.rank, self.clock))
            if self.caught_up < self.clock:  # something has landed, which its next poll may find
                self.empty_polls = 0
        self.asleep = False

    def spin(self, duration: float) -> None:
        if self.handlers and self._shared.interrupts:
            self.advance_while_serving(duration)
        else:
            self.clock += duration

    def begin_work(self, kind: str) -> None:
        if kind not in self._node.cost:
            self._stop, self._host_timing_since = self._stop_host_clock, perf_counter_ns()

    def end_work(self, kind: str, units: float, working_set: float, edge: float) -> float:
        if kind in self._node.cost:
            slowdown = self._shared.slowdown if self.handlers and self.size > 1 else 1
            total = self._with_noise(self._node.seconds(kind, units, working_set, edge) * self._crowding * slowdown)
        else:
            nanoseconds, self._stop = perf_counter_ns() - self._host_timing_since, self._engine.host.stop
            total = self._host_ticks(self._engine.time_by_host(kind, self.rank, nanoseconds))
        self.empty_polls = 0
        if slept := self._slept_in_work:  # which has passed already, and is part of any cost that was measured
            total, self._slept_in_work = max(0, total - slept) if kind in self._node.cost else total, 0
        if self.handlers:
            self.spin(total)
            self.serve()
        else:
            self.clock += total
        return total + slept

    def compute(self, kind: str, nanoseconds: int) -> None:
        """Charge for CPU time that a script has taken on the host. It never stops the rank."""
        nanoseconds = self._engine.time_by_host(kind, self.rank, nanoseconds)
        total = self._with_noise(nanoseconds / 1e9 * self._node.host_factor)
        self.clock += total
        self._last_poll += total  # there is always some between two polls, and their row goes on
        self.ledger.add_work(kind, nanoseconds / 1e9, total)

    def only_polls(self) -> None:
        """So it may pause between them, for a small share of the wait so far. A long wait then takes few polls."""
        self._idle_for = self._idle_for or self.empty_polls * ticks(self._node.poll)

    def abort(self, failure: Exception) -> NoReturn:
        self._engine.host.abort(failure)

    def advance_while_serving(self, duration: float) -> None:
        """Let the time pass, and that of serving each request as it arrives."""

        def end() -> float:
            return self.clock + duration

        while datagram := self._next_datagram(end, ()):
            done = max(0, datagram.end - self.clock)
            self.clock, duration = self.clock + done, duration - done
            self._handle(datagram)
        self.clock = end()

    def spend(self, chore: str) -> None:
        self._use_cpu(ticks(getattr(self._shared, chore)))

    def spend_reducing(self, nbytes: int) -> None:
        self._use_cpu(ticks(nbytes * self._node.reduction))

    def serve(self) -> None:
        if self.size > 1 and not self.working:
            self._break_standstill()
        self._pass_time(lambda: self.clock, ())

    def _host_ticks(self, nanoseconds: int) -> int:
        return round(nanoseconds * self._node.host_factor) * _TICKS_PER_NS

    def _with_noise(self, seconds: float) -> float:
        """The ticks that a block of work takes."""
        if (noise := self._node.noise) and noise.lasts:
            self._blocks += 1
            seconds += noise.lasts * detours(seconds * (1 / noise.every), noise.seed, self.rank, self._blocks)
        return ticks(seconds)

    def _pass_time(self, moment: Moment, watched: Sequence[Transfer | Wait]) -> None:
        """Return once the moment is known and simpy has caught up with it, having served all that came before."""
        while datagram := self._next_datagram(moment, watched):
            self._handle(datagram)

    def _next_datagram(self, moment: Moment, watched: Sequence[Transfer | Wait]) -> Any:
        """The first to arrive by the moment, or by the rank's clock if that is later; None if none does."""
        while True:
            datagrams: list[Any] = self.first_datagrams()
            datagram = min(datagrams, key=lambda each: each.end, default=None)
            due = UNKNOWN
            if times := [time for time in (moment(), datagram.end if datagram else UNKNOWN) if time != UNKNOWN]:
                due = max(min(times), self.clock)
                if due <= self.caught_up:
                    return datagram if datagram and datagram.end <= due else None
            self._watched = watched
            self._await(self._engine.watch(self.rank, due))

    def _await(self, awaited: Flight | Receive | Watch) -> None:
        """The one way in which a rank stops."""
        self.awaited = awaited
        self._stop()
        self.awaited = None

    def _handle(self, datagram: Flight) -> None:
        self._sit_through(datagram.start, datagram.end)
        self._use_cpu(datagram.intake)
        if datagram.taken == AWAITED:
            self._engine.confirm(datagram, self.clock)
        self.handle(datagram)

    def _sit_through(self, start: float, end: float) -> None:
        """Move the clock to a transfer's end: waiting until it starts, and communicating from then on."""
        clock = self.clock
        if end > clock:
            phase = self.ledger.phase
            if start > clock:
                phase.waiting += start - clock
                clock = start
            phase.communicating += end - clock
            self.clock = end

    def _use_cpu(self, duration: float) -> None:
        self.clock += duration
        self.ledger.phase.communicating += duration

    def _pay_for_poll(self) -> None:
        later = self.clock + ticks(self._node.poll)
        self._sit_through(later, later)

    def _break_standstill(self) -> None:
        """A rank that spins on its clock, or on memory of its own, does nothing that takes time.

        So in the end each look costs a poll, or what the rank waits for would never come.
        """
        self._looks = self._looks + 1 if self.clock == self._last_look else 0
        if self._looks > _FREE_LOOKS:
            self._pay_for_poll()
        self._last_look = self.clock

    def _polled_in_vain(self, watched: Sequence[Transfer | Wait]) -> None:
        """Looking takes time, or a loop that polls would never reach the moment when its message arrives."""
        self.empty_polls = self.empty_polls + 1 if watched and self.clock == self._last_poll else 0
        self._watched = watched
        self._pay_for_poll()
        if self._idle_for:
            pause = min(self._idle_for * _PAUSE_SHARE // 1, _LONGEST_PAUSE) if self.empty_polls else 0
            self._idle_for = pause and self._idle_for + pause
            self._sit_through(self.clock + pause, self.clock + pause)
        if (until := self._engine.check_polling(self)) > self.clock:
            self._sit_through(until, until)
        self._last_poll = self.clock

    def _stop_host_clock(self) -> None:
        """`_stop` during work that the host's clock times: what other ranks do meanwhile is no part of it."""
        stopped = perf_counter_ns()
        self._engine.host.stop()
        self._host_timing_since += perf_counter_ns() - stopped
