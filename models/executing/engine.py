"""The engine of an executed run: simpy orders the ranks' alarms, and one process advances the network between them."""

import sys
from collections.abc import Callable, Generator
from math import inf
from typing import Any

import simpy

from scanwave.harness import Deadlock, InputError, RunError, RunRecord, RunResult
from scanwave.harness.compiling.structs import NONE
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.harness.records import Unreceived
from scanwave.models.executing.clock import RankClock
from scanwave.models.executing.host_times import HostTimes
from scanwave.models.executing.library import Library
from scanwave.models.executing.rank import SimulatedRank
from scanwave.models.executing.waits import Flight, Watch
from scanwave.models.hosting import Host
from scanwave.models.machine import Machine
from scanwave.models.networks.core import Core
from scanwave.models.networks.network import UNKNOWN

_ENDLESS_POLLS = 200_000
_AFTER_THE_NETWORK = 2  # a priority lower than simpy's for ordinary events


class Simulation:
    """A `cost_only` job computes nothing, so the host's clock can't stand in for a cost that the machine lacks."""

    host_times: HostTimes | None = None

    def __init__(
        self, machine: Machine, size: int, cost_only: bool = False, kind: Callable[..., SimulatedRank] = SimulatedRank
    ) -> None:
        self.machine, self.host, self.network = machine, Host(), Core(machine, size)
        self.flights: dict[int, Flight] = {}  # on their way, by the network's index
        self.library = Library(machine)
        self.ranks = [kind(self, rank, size) for rank in range(size)]
        self._cost_only = cost_only
        self._host_timed: set[str] = set()
        self._waiting_for_sleepers: set[RankClock] = set()
        self._env: Any = simpy.Environment(0)
        self._rung = self._env.event()  # a rank has run at its alarm, and may have given the network more to do
        self._next_alarm = inf

    def run(self, job: Job, progress: Progress | None = None) -> RunResult:
        with self.host.hosting(job, self.ranks, progress):
            self._env.process(self._carry_messages())
            try:
                self._env.run()
            except RunError as copy:  # simpy's, which lacks the original's status
                raise copy.__cause__ or copy from None
            if len(self.host.returns) < len(self.ranks):
                raise self._deadlock()
        records = [rank.ledger.close(rank.clock) for rank in self.ranks]
        unreceived = Unreceived.of([rank.mailbox.unreceived() for rank in self.ranks])
        run = RunRecord(records, self.machine.name, host_timed=tuple(sorted(self._host_timed)), unreceived=unreceived)
        return RunResult([self.host.returns[rank.rank] for rank in self.ranks], run)

    def watch(self, rank: int, until: float) -> Watch:
        """It ends once the network has done all that it does up to that time, unless that is `UNKNOWN`."""
        watch = Watch(rank, until)
        if until != UNKNOWN:
            watch.callbacks = (self._ring,)
            self._env.schedule(watch, _AFTER_THE_NETWORK + rank, max(0, int(until) - self._env.now))
            self._next_alarm = min(self._next_alarm, until)
        return watch

    def confirm(self, flight: Flight, time: float) -> None:
        """Tell a sender when its datagram was served, or its message received."""
        flight.taken, sender = time, self.ranks[flight.sender]
        if type(sender.awaited) is Watch:
            sender.awaited = self.watch(sender.rank, max(sender.caught_up, 0.0))

    def time_by_host(self, kind: str, rank: int, nanoseconds: int) -> int:
        """The nanoseconds to charge for work that the machine has no cost for, which took so many on the host."""
        self._host_timed.add(kind)
        if self._cost_only:
            self.host.abort(InputError(f"{self.machine.name}: node.cost.{kind} is missing, and a prediction needs it"))
        return self.host_times.charge(rank, nanoseconds) if self.host_times else nanoseconds

    def check_polling(self, rank: RankClock) -> float:
        """Ranks that poll for ever keep simpy busy, so this kind of deadlock has to be looked for.

        Returns a time until which this rank need not poll again. Otherwise one that polls without a pause would hold up
        for days the verdict on another that sleeps between its polls.
        """
        polls = rank.empty_polls
        if polls < _ENDLESS_POLLS or (polls % _ENDLESS_POLLS and rank not in self._waiting_for_sleepers):
            return rank.clock
        self._waiting_for_sleepers.discard(rank)
        others = [other for other in self.ranks if not self._stuck(other)]
        if not all(other.asleep and other.empty_polls for other in others) or self.network.busy():
            return rank.clock
        if not others:
            self.host.abort(self._deadlock(sys._getframe()))
        self._waiting_for_sleepers.add(rank)
        return min(other.clock for other in others)

    def _carry_messages(self) -> Generator[simpy.Event, None, None]:
        """Until the next alarm no rank runs but for news of a message, so the network can go on that far by itself."""
        news, flights, ranks, resume = self.network.news, self.flights, self.ranks, self.host.resume
        while True:
            self._next_alarm = self._env.peek()
            while True:
                index, queued, ready, start, sent, seen, end = news(self._next_alarm)
                if index == NONE:
                    break
                flight = flights[index]
                sender, receiver, is_new = ranks[flight.sender], ranks[flight.dest], flight.seen == UNKNOWN
                flight.queued, flight.ready, flight.start = queued, ready, start
                flight.sent, flight.seen, flight.end = sent, seen, end
                if receive := receiver.mailbox.deliver(flight) if is_new else None:
                    flight.taken = receive.posted_at
                if end != UNKNOWN:
                    del flights[index]
                    if sender.awaited is flight or type(sender.awaited) is Watch:
                        resume(sender)
                elif receive:
                    self.network.want(index, receive.posted_at)
                    continue
                awaited: Any = receiver.awaited
                if type(awaited) is Watch or (end != UNKNOWN and getattr(awaited, "message", None) is flight):
                    resume(receiver)
            self._rung = self._env.event()
            yield self._rung

    def _ring(self, watch: Watch) -> None:
        rank = self.ranks[watch.rank]
        if rank.awaited is watch:
            rank.caught_up = watch.until
            self.host.resume(rank)
        self._rung.succeed()

    def _stuck(self, rank: SimulatedRank) -> bool:
        stopped = rank.awaited is not None and getattr(rank.awaited, "until", UNKNOWN) == UNKNOWN
        return stopped or rank.rank in self.host.returns or rank.empty_polls > _ENDLESS_POLLS // 2

    def _deadlock(self, running_frame: Any = None) -> Deadlock:
        waits = {
            rank.rank: rank.describe_wait(rank.waits(), rank.greenlet.gr_frame or running_frame)
            for rank in self.ranks
            if rank.rank not in self.host.returns
        }
        return Deadlock.of(waits, len(self.ranks))
