"""How time passes for a simulated rank, which is a greenlet with a clock of its own.

A rank runs ahead of simpy for as long as nothing that it does depends on the others. It stops only for a message whose
times the network has yet to decide, or to let simpy catch up before anything whose outcome depends on order.
"""

from collections.abc import Callable, Sequence
from time import perf_counter_ns, sleep
from typing import TYPE_CHECKING, Any

from greenlet import greenlet

from scanwave.harness.endpoint import Endpoint, Transfer, Wait
from scanwave.harness.messages.mailbox import Receive
from scanwave.models.networks.network import AWAITED, UNKNOWN, Alarm, Flight
from scanwave.models.units import TICKS_PER_SECOND, ticks

if TYPE_CHECKING:
    from scanwave.models.engine import Simulation

Moment = Callable[[], int]  # a time, or UNKNOWN until more has landed

_FREE_LOOKS = 10_000
_TICKS_PER_NS = TICKS_PER_SECOND // 10**9


class RankClock(Endpoint):
    ticks_per_second = TICKS_PER_SECOND
    asleep = False
    slept = _slept_in_work = 0

    def __init__(self, simulation: "Simulation", rank: int, size: int) -> None:
        super().__init__(rank, size)
        self.greenlet: greenlet = None
        self.module: Any = None  # its own copy of the program's file
        self.clock = 0
        # The engine resumes a stopped rank once both of these have landed. If it is `watching` instead, the engine
        # resumes it at any landing of a flight of its own, or at its alarm.
        self.awaited_flight: Flight | None = None
        self.awaited_receive: Receive | None = None
        self.watching = False
        self.alarm: Alarm | None = None
        self.caught_up = UNKNOWN  # the time of the last alarm that rang
        self.empty_polls = 0  # in a row, with no time spent on anything else
        self._last_poll = self._last_look = self._looks = 0
        self._watched: Sequence[Transfer | Wait] = ()
        self._simulation, self._network = simulation, simulation.network
        self._node, self._shared = simulation.machine.node, simulation.machine.shared_memory
        self._crowding = self._node.crowding(rank, size)
        self._overhead = simulation.network.overhead
        self._stop: Callable[[], None] = simulation.greenlet.switch  # until the engine resumes this rank
        self._host_timing_since = 0

    def now(self) -> int:
        return self.clock

    def read_clock(self) -> int:
        self.empty_polls = 0  # a loop that reads the clock may end by itself
        self._break_standstill()
        return self.clock

    def read_timer(self) -> int:
        """`read_clock`, with the time so far of a block of work that the host is timing."""
        if self._stop == self._stop_host_clock:
            return self.clock + (perf_counter_ns() - self._host_timing_since) * _TICKS_PER_NS
        return self.read_clock()

    def sleep(self, duration: int) -> None:
        """As in a real run it counts as computing, and only an interrupt makes the rank serve others meanwhile."""
        if self._simulation.threads.are_busy(self.rank):  # then it may be waiting for them
            self._host_timing_since += duration // _TICKS_PER_NS
            sleep(duration / TICKS_PER_SECOND)
        self.slept += duration
        if self.working:
            self._slept_in_work += duration
        self._last_poll += duration  # so a row of empty polls goes on
        self.spin(duration)
        self.asleep = True
        while self.caught_up < self.clock:
            self._simulation.set_alarm(self, self.clock)
            self.watching = True
            self._stop()
            if self.caught_up < self.clock:  # something has landed, which its next poll may find
                self.empty_polls = 0
        self.asleep = False

    def spin(self, duration: int) -> None:
        if self.handlers and self._shared.interrupts:
            self.advance_while_serving(duration)
        else:
            self.clock += duration

    def begin_work(self, kind: str) -> None:
        if kind not in self._node.cost:
            self._stop, self._host_timing_since = self._stop_host_clock, perf_counter_ns()

    def end_work(self, kind: str, units: float, working_set: float, edge: float) -> int:
        if kind in self._node.cost:
            slowdown = self._shared.slowdown if self.handlers and self.size > 1 else 1
            total = ticks(self._node.seconds(kind, units, working_set, edge) * self._crowding * slowdown)
        else:
            total = (perf_counter_ns() - self._host_timing_since) * _TICKS_PER_NS
            self._stop = self._simulation.greenlet.switch
            self._simulation.time_by_host(kind)
        self.empty_polls = 0
        if slept := self._slept_in_work:  # which has passed already, and is part of any cost that was measured
            total, self._slept_in_work = max(0, total - slept) if kind in self._node.cost else total, 0
        if self.handlers:
            self.spin(total)
            self.serve()
        else:
            self.clock += total
        return total + slept

    def advance_while_serving(self, duration: int) -> None:
        """Let the time pass, and that of serving each request as it arrives."""

        def end() -> int:
            return self.clock + duration

        while datagram := self._next_datagram(end, ()):
            done = max(0, datagram.end - self.clock)
            self.clock, duration = self.clock + done, duration - done
            self._handle(datagram)
        self.clock = end()

    def spend(self, chore: str) -> None:
        self._use_cpu(ticks(getattr(self._shared, chore)))

    def serve(self) -> None:
        if self.size > 1 and not self.working:
            self._break_standstill()
        self._pass_time(lambda: self.clock, ())

    def _pass_time(self, moment: Moment, watched: Sequence[Transfer | Wait]) -> None:
        """Return once the moment is known and simpy has caught up with it, having served all that came before."""
        while datagram := self._next_datagram(moment, watched):
            self._handle(datagram)

    def _next_datagram(self, moment: Moment, watched: Sequence[Transfer | Wait]) -> Any:
        """The first to arrive by the moment, or by the rank's clock if that is later; None if none does."""
        while True:
            datagrams: list[Any] = self.first_datagrams()
            datagram = min(datagrams, key=lambda each: each.end, default=None)
            if times := [time for time in (moment(), datagram.end if datagram else UNKNOWN) if time != UNKNOWN]:
                due = max(min(times), self.clock)
                if due <= self.caught_up:
                    return datagram if datagram and datagram.end <= due else None
                self._simulation.set_alarm(self, due)
            self.watching, self._watched = True, watched
            self._stop()

    def _handle(self, datagram: Flight) -> None:
        self._sit_through(datagram.start, datagram.end)
        self._use_cpu(self._overhead)
        if datagram.taken == AWAITED:
            self._simulation.confirm(datagram, self.clock)
        self.handle(datagram)

    def _sit_through(self, start: int, end: int) -> None:
        """Move the clock to a transfer's end: waiting until it starts, and communicating from then on."""
        clock = self.clock
        if end > clock:
            phase = self.ledger.phase
            if start > clock:
                phase.waiting += start - clock
                clock = start
            phase.communicating += end - clock
            self.clock = end

    def _use_cpu(self, duration: int) -> None:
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
        if (until := self._simulation.check_polling(self)) > self.clock:
            self._sit_through(until, until)
        self._last_poll = self.clock

    def _stop_host_clock(self) -> None:
        """`_stop` during work that the host's clock times: what other ranks do meanwhile is no part of it."""
        stopped = perf_counter_ns()
        self._simulation.greenlet.switch()
        self._host_timing_since += perf_counter_ns() - stopped
