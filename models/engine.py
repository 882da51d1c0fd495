"""The simulator: simpy orders the network's events, and each rank runs between them."""

import gc
import sys
from contextlib import suppress
from functools import partial
from typing import Any

import simpy
from greenlet import getcurrent, greenlet

from scanwave.harness import Deadlock, RankFailed, RunRecord, RunResult
from scanwave.harness.comm import world
from scanwave.harness.job import Job, ProgramFile
from scanwave.harness.ledger import Progress
from scanwave.harness.records import RankRecord
from scanwave.harness.shipping import PROGRAM_MODULE
from scanwave.models.machine import Machine
from scanwave.models.network import Flight, Network
from scanwave.models.permutation import PermutationNetwork
from scanwave.models.rank import SimulatedRank
from scanwave.models.units import TICKS_PER_SECOND

_ENDLESS_POLLS = 200_000
_GC_THRESHOLD = 100_000  # messages form no cycles, and with thousands in flight the default collects all the time


class Simulation:
    def __init__(self, machine: Machine, size: int) -> None:
        self.greenlet = getcurrent()
        self.costs = {kind: seconds * TICKS_PER_SECOND for kind, seconds in machine.node.cost.items()}
        self.poll_ticks = max(1, round(machine.node.poll * TICKS_PER_SECOND))
        self.host_timed: set[str] = set()
        self._machine = machine
        self._env = simpy.Environment(0)
        self.network: Network = PermutationNetwork(machine.network, self._env, size, self._land)
        self._ranks = [SimulatedRank(self, rank, size) for rank in range(size)]
        self._outcomes: dict[int, tuple[Any, RankRecord]] = {}
        self._failure: Exception | None = None

    def run(self, job: Job, progress: Progress | None = None) -> RunResult:
        self._ranks[0].ledger.progress = progress
        thresholds = gc.get_threshold()
        gc.set_threshold(_GC_THRESHOLD)
        try:
            for rank in self._ranks:
                rank.greenlet = greenlet(partial(self._live, rank, job))
                self._resume(rank)
            self._env.run()
            if len(self._outcomes) < len(self._ranks):
                raise self._deadlock()
        finally:
            gc.set_threshold(*thresholds)
            self._unwind()
        returns, records = zip(*(self._outcomes[rank.rank] for rank in self._ranks), strict=True)
        run = RunRecord(list(records), self._machine.name, host_timed=tuple(sorted(self.host_timed)))
        return RunResult(list(returns), run)

    def resume_at(self, rank: SimulatedRank, time: int) -> None:
        """Resume a rank once the network has done all that it does up to that time."""
        alarm = self._env.timeout(max(0, time - self._env.now))
        alarm.callbacks.append(lambda _: self._resume_last(rank))

    def check_polling(self, poller: SimulatedRank) -> None:
        """Ranks that poll for ever keep simpy busy, so this kind of deadlock has to be looked for."""
        if not poller.empty_polls or poller.empty_polls % _ENDLESS_POLLS or self.network.busy():
            return
        if all(map(self._stuck, self._ranks)):
            self._failure = self._deadlock(sys._getframe())
            self.greenlet.switch()

    def _live(self, rank: SimulatedRank, job: Job) -> None:
        try:
            main = job.prepare(rank.rank)
            if isinstance(job.program, ProgramFile):
                rank.module = sys.modules[PROGRAM_MODULE]
            value = main(world(rank))
            self._outcomes[rank.rank] = value, rank.ledger.close(rank.clock)
        except (Exception, SystemExit) as error:
            self._failure = RankFailed.of(rank.rank, error)

    def _land(self, flight: Flight) -> None:
        sender, receiver = self._ranks[flight.sender], self._ranks[flight.dest]
        receive = receiver.mailbox.deliver(flight)
        if sender.awaited_flight is flight:
            sender.awaited_flight = None
            if sender.awaited_receive is None:
                self._resume(sender)
        elif sender.watching:
            self._resume(sender)
        if receive is not None and receiver.awaited_receive is receive:
            receiver.awaited_receive = None
            if receiver.awaited_flight is None:
                self._resume(receiver)
        elif receiver.watching:
            self._resume(receiver)

    def _resume_last(self, rank: SimulatedRank) -> None:
        """Flights have their senders' ranks as priorities, so this comes after all those of the present moment."""
        turn = self._env.event()
        turn._ok = True
        turn.callbacks.append(lambda _: self._resume(rank))
        self._env.schedule(turn, len(self._ranks) + rank.rank)  # type: ignore[arg-type]

    def _resume(self, rank: SimulatedRank) -> None:
        rank.watching = False
        if rank.module:  # so that pickle finds this rank's classes
            sys.modules[PROGRAM_MODULE] = rank.module
        rank.greenlet.switch()
        if self._failure:
            raise self._failure

    def _stuck(self, rank: SimulatedRank) -> bool:
        stopped = rank.awaited_receive is not None or rank.watching
        return stopped or rank.rank in self._outcomes or rank.empty_polls > _ENDLESS_POLLS // 2

    def _deadlock(self, running_frame: Any = None) -> Deadlock:
        waits = {
            rank.rank: rank.describe_wait(
                [rank.awaited_receive.pattern] if rank.awaited_receive else rank.patterns,
                rank.greenlet.gr_frame or running_frame,
            )
            for rank in self._ranks
            if rank.rank not in self._outcomes
        }
        return Deadlock.of(waits, len(self._ranks))

    def _unwind(self) -> None:
        """End the ranks that are still stopped, so that their `finally` blocks run and their memory is freed."""
        for rank in self._ranks:
            if rank.greenlet:
                with suppress(Exception):
                    rank.greenlet.throw()
