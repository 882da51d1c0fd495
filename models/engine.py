"""The simulator: simpy orders the network's events, and each rank runs between them."""

import gc
import sys
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import simpy
from greenlet import getcurrent, greenlet

from scanwave.harness import Deadlock, InputError, RankFailed, RunRecord, RunResult
from scanwave.harness.job import Job, ProgramFile
from scanwave.harness.ledger import Progress
from scanwave.harness.process.isolating import end_process, simulated_processes
from scanwave.harness.process.table import ProcessTable
from scanwave.harness.records import RankRecord, Unreceived
from scanwave.harness.shipping import PROGRAM_MODULE
from scanwave.models.clock import RankClock
from scanwave.models.machine import Machine
from scanwave.models.networks.cluster import ClusterNetwork
from scanwave.models.networks.network import UNKNOWN, Alarm, Flight, Network
from scanwave.models.networks.permutation import PermutationNetwork
from scanwave.models.rank import SimulatedRank
from scanwave.models.specs import PermutationSpec
from scanwave.models.threads import Threads

_ENDLESS_POLLS = 200_000
_GC_THRESHOLD = 100_000  # messages form no cycles, and with thousands in flight the default collects all the time


class Simulation:
    def __init__(self, machine: Machine, size: int, cost_only: bool = False) -> None:
        self.greenlet = getcurrent()
        self.cost_only = cost_only
        self.machine = machine
        self.host_timed: set[str] = set()
        self.threads = Threads()
        self._processes = ProcessTable()
        self._env = simpy.Environment(0)
        self.network: Network = (
            PermutationNetwork(machine.network, self._env, size, self)
            if isinstance(machine.network, PermutationSpec)
            else ClusterNetwork(machine.network, self._env, size, machine.node.ranks, self)
        )
        self.ranks = [SimulatedRank(self, rank, size) for rank in range(size)]
        self._outcomes: dict[int, tuple[Any, RankRecord]] = {}
        self._failure: Exception | None = None
        self._waiting_for_sleepers: set[RankClock] = set()

    def run(self, job: Job, progress: Progress | None = None) -> RunResult:
        self.ranks[0].ledger.progress = progress
        with ExitStack() as tidying:
            if start := job.start:
                tidying.enter_context(simulated_processes(self._processes, self.ranks[0], start, job.heard))
                tidying.enter_context(self.threads.kept_from(self.ranks, self._processes))
            tidying.callback(self._unwind)
            tidying.callback(gc.set_threshold, *gc.get_threshold())
            gc.set_threshold(_GC_THRESHOLD)
            for rank in self.ranks:
                rank.greenlet = greenlet(partial(self._live, rank, job))
                self._resume(rank)
            self._env.run()
            if len(self._outcomes) < len(self.ranks):
                raise self._deadlock()
        returns, records = zip(*(self._outcomes[rank.rank] for rank in self.ranks), strict=True)
        unreceived = Unreceived.of([rank.mailbox.unreceived() for rank in self.ranks])
        run = RunRecord(
            list(records), self.machine.name, host_timed=tuple(sorted(self.host_timed)), unreceived=unreceived
        )
        return RunResult(list(returns), run)

    def land(self, flight: Flight) -> None:
        sender, receiver = self.ranks[flight.sender], self.ranks[flight.dest]
        if flight.seen == UNKNOWN:
            flight.seen = flight.end
            receiver.mailbox.deliver(flight)
        if sender.awaited_flight is flight:
            sender.awaited_flight = None
            if sender.awaited_receive is None:
                self._resume(sender)
        elif sender.watching:
            self._resume(sender)
        if receiver.awaited_receive is not None and receiver.awaited_receive.message is flight:
            receiver.awaited_receive = None
            if receiver.awaited_flight is None:
                self._resume(receiver)
        elif receiver.watching:
            self._resume(receiver)

    def announce(self, flight: Flight) -> None:
        receiver = self.ranks[flight.dest]
        flight.seen = int(self._env.now)
        if receive := receiver.mailbox.deliver(flight):
            self.network.clear(flight, max(flight.seen, receive.posted_at))
        elif receiver.watching:
            self._resume(receiver)

    def confirm(self, datagram: Flight, time: int) -> None:
        """Tell a datagram's sender when it was served."""
        sender, datagram.taken = self.ranks[datagram.sender], time
        Alarm(self._env, 0, datagram.sender, lambda _: self._resume(sender) if sender.watching else None)

    def set_alarm(self, rank: RankClock, time: int) -> None:
        """Resume a watching rank once the network has done all that it does up to that time."""

        def ring(alarm: Alarm) -> None:
            if rank.alarm is alarm:
                rank.caught_up = time
                self._resume(rank)

        rank.alarm = Alarm(self._env, time, len(self.ranks) + rank.rank, ring)

    def time_by_host(self, kind: str) -> None:
        """Note that the machine has no cost for this kind of work."""
        self.host_timed.add(kind)
        if self.cost_only:
            self._failure = InputError(f"{self.machine.name}: node.cost.{kind} is missing, and a prediction needs it")
            self.greenlet.switch()

    def check_polling(self, rank: RankClock) -> int:
        """Ranks that poll for ever keep simpy busy, so this kind of deadlock has to be looked for.

        Returns a time until which this rank need not poll again. Otherwise one that polls without a pause would hold up
        for days the verdict on another that sleeps between its polls.
        """
        polls = rank.empty_polls
        if polls < _ENDLESS_POLLS or (polls % _ENDLESS_POLLS and rank not in self._waiting_for_sleepers):
            return rank.clock
        self._waiting_for_sleepers.discard(rank)
        others = [other for other in self.ranks if not self._stuck(other)]
        if self.network.busy() or not all(other.asleep and other.empty_polls for other in others):
            return rank.clock
        if not others:
            self._failure = self._deadlock(sys._getframe())
            self.greenlet.switch()
        self._waiting_for_sleepers.add(rank)
        return min(other.clock for other in others)

    def _live(self, rank: SimulatedRank, job: Job) -> None:
        try:
            main = job.load(rank, self._processes)
            if isinstance(job.program, ProgramFile):
                rank.module = sys.modules[PROGRAM_MODULE]
            value = main()
            end_process(self._processes)
            self._outcomes[rank.rank] = value, rank.ledger.close(rank.clock)
        except (Exception, SystemExit) as error:
            self._failure = RankFailed.of(rank.rank, error)
            if rank.loops and isinstance(error, MemoryError):  # a forecast would blame its short loops, and run all
                self._failure = error

    def _resume(self, rank: RankClock) -> None:
        rank.watching, rank.alarm = False, None
        if rank.module:  # so that pickle finds this rank's classes
            sys.modules[PROGRAM_MODULE] = rank.module
        if self._processes.apart:
            self._processes.switch(rank)
        self._processes.running = rank
        rank.greenlet.switch()
        if self._failure:
            raise self._failure

    def _stuck(self, rank: SimulatedRank) -> bool:
        stopped = rank.awaited_receive or rank.awaited_flight or (rank.watching and not rank.alarm)
        return bool(stopped) or rank.rank in self._outcomes or rank.empty_polls > _ENDLESS_POLLS // 2

    def _deadlock(self, running_frame: Any = None) -> Deadlock:
        waits = {
            rank.rank: rank.describe_wait(rank.waits(), rank.greenlet.gr_frame or running_frame)
            for rank in self.ranks
            if rank.rank not in self._outcomes
        }
        return Deadlock.of(waits, len(self.ranks))

    def _unwind(self) -> None:
        """End the ranks that are still stopped, so that their `finally` blocks run and their memory is freed."""
        for rank in self.ranks:
            if rank.greenlet is not None and rank.rank not in self._outcomes:
                self._processes.switch(rank)
                with suppress(Exception):
                    rank.greenlet.throw()
                with suppress(OSError):
                    end_process(self._processes)
