"""Predicting a job's time: by which engine, and with how many turns of its long loops."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from scanwave.harness import RunRecord
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.models.executing.engine import Simulation
from scanwave.models.executing.host_times import HostTimes
from scanwave.models.forecasting.trials import MANY_EVENTS, Execution, FailsCutShort, try_jumps
from scanwave.models.hosting import seldom_collecting
from scanwave.models.machine import Machine
from scanwave.models.recording import promises
from scanwave.models.recording.operations import WORK, Operations
from scanwave.models.recording.rank import Unrecordable
from scanwave.models.recording.recorder import record
from scanwave.models.recording.recording import Recording
from scanwave.models.replaying.replay import Replay

REPLAY, SIMPY = "replay", "simpy"

_AGREEMENT = 0.003  # of the whole time, within which two trials must give each phase
_MOST_EVENTS = 1_500_000  # messages and work blocks that Python runs in a trial, after which no longer one is tried
_COMPILED = 20  # how many a replay plays in the time of one of those
_FEW_EVENTS = 3_000_000  # which a replay plays in a second, and so skips none of
_LOOKED_AT = 20_000  # operations, which a recording must have before it is believed
_MANY_RANKS = 2**14


class Forecast(NamedTuple):
    run: RunRecord
    engine: str
    skipped: bool = False  # whether turns were left out, of the program's run or of its replay
    doubt: str | None = None  # why the time may be wrong
    reuses_host_times: bool = False  # those of an earlier run, on another machine


class _Attempt(NamedTuple):
    forecast: Forecast
    is_final: bool
    effort: float = 0  # in Python's events
    growth: int = 2  # of the turns, for the next


class Forecaster:
    """One job on so many ranks. It keeps its recordings, which serve any machine.

    A `cost_only` job is one of ours, whose loops keep their promise.
    """

    def __init__(self, job: Job, ranks: int, cost_only: bool, recordable: bool = True) -> None:
        self._job, self._ranks, self._cost_only, self._recordable = job, ranks, cost_only, recordable
        self._operations = Operations()
        self._recordings: dict[int | None, Recording | None] = {}  # by their middle turns
        self._host_times: HostTimes | None = None
        self._keeps_its_course = True
        self._doublings = (ranks - 1).bit_length()
        self._rehearsal = Forecaster(job, ranks // 64, cost_only) if ranks > _MANY_RANKS else None  # a square stays one

    def on(self, machine: Machine, every_event: bool, progress: Progress | None) -> Forecast:
        with seldom_collecting(self._ranks):
            with suppress(FailsCutShort):
                return self._by_either_engine(machine, every_event, progress)
            logging.getLogger("scanwave").warning("the run fails with its loops cut short, so every event is simulated")
            return self._by_either_engine(machine, True, progress)

    def played_out(self, machine: Machine, progress: Progress | None = None) -> RunRecord:
        """Every turn of a job of ours that can be recorded, from a recording of a few."""
        return _replay_all(self._recording(2, machine, progress), machine, progress).run

    def _by_either_engine(self, machine: Machine, every_event: bool, progress: Progress | None) -> Forecast:
        with suppress(Unrecordable):
            if every_event:
                return _replay_all(self._recording(None, machine, progress), machine, progress)
            return _settle(partial(self._replay, machine, progress))
        if every_event:
            return self._execute_all(machine, progress)
        return _settle(partial(self._execute, machine, progress, []))

    def _execute_all(self, machine: Machine, progress: Progress | None) -> Forecast:
        """Host-timed computing is charged as in the first run, unless the program takes another course."""
        simulation, earlier = Simulation(machine, self._ranks, self._cost_only), self._host_times
        times = simulation.host_times = HostTimes(earlier)
        run = simulation.run(self._job, progress).run
        if earlier and not times.repeats_earlier():
            self._host_times, self._keeps_its_course = None, False
            return self._execute_all(machine, progress)
        self._host_times = times if self._keeps_its_course else None
        return Forecast(run, SIMPY, reuses_host_times=earlier is not None)

    def _replay(self, machine: Machine, progress: Progress | None, scale: int) -> _Attempt:
        recording, doubt, is_proven = self._sample(machine, progress, scale)
        if recording.is_whole:
            return _Attempt(_replay_all(recording, machine, progress), True)
        window = max(2 * recording.cycle, scale * max(2, 256 >> self._doublings))
        trial = try_jumps(partial(Replay, recording, machine, window), machine, self._ranks, self._cost_only, progress)
        run, events, skipped = trial.last.record(), trial.last.events, trial.last.survey().visits["skipped"].sum()
        forecast, size = Forecast(run, REPLAY, True, doubt or trial.doubt), max(_events(run), skipped)
        few = _FEW_EVENTS / (10 if self._cost_only else 1)
        if not is_proven:
            if not self._cost_only and size <= few / _COMPILED:
                return _Attempt(_replay_all(self._recording(None, machine, progress), machine, progress), True)
            return _Attempt(forecast, False, max(events / _COMPILED, len(recording.tape)))
        if skipped and size <= few:
            return _Attempt(_replay_all(recording, machine, progress), True)
        is_final = not skipped or (not trial.doubt and trial.is_steady and events > MANY_EVENTS)
        room = few / 10 / max(events, window * self._ranks) if recording.depth == 1 else 0
        return _Attempt(forecast, is_final, events / _COMPILED, 1 << max(1, int(room).bit_length() - 1))

    def _sample(self, machine: Machine, progress: Progress | None, scale: int) -> tuple[Recording, str | None, bool]:
        """A recording for the trial of this `scale`; any doubt about it; and whether it is proven to tell all.

        One that is proven serves every trial. But while it is cheap, more turns are looked at before that is believed.
        """
        middle, first_uneven = max(2, 512 >> self._doublings, min(8, 2**17 >> self._doublings)), 0
        while True:
            recording = self._recording(middle, machine, progress)
            if recording.is_whole or (recording.is_even and self._is_trusted(machine, progress)):
                return recording, None, True
            shorter = None if self._cost_only else self._recording(middle // 2, machine, progress)
            if shorter and recording.repeats(shorter):
                if len(recording.tape) > _LOOKED_AT * (10 if recording.has_odd_ends else 1):
                    return recording, None, True
            elif middle >= scale * (first_uneven := first_uneven or middle):
                return recording, promises.doubt(recording, shorter, self._cost_only), False
            middle *= 2

    def _is_trusted(self, machine: Machine, progress: Progress | None) -> bool:
        """Whether one recording will do. A very large job can prove itself on fewer ranks, where that is cheaper."""
        if self._cost_only or self._rehearsal is None:
            return self._cost_only
        try:
            return self._rehearsal._sample(machine, progress, 1)[2]
        except Unrecordable:
            return False

    def _recording(self, middle: int | None, machine: Machine, progress: Progress | None) -> Recording:
        if not self._recordable or any(kind not in machine.node.cost for kind in self._operations.names(WORK)):
            raise Unrecordable
        if middle not in self._recordings:
            self._recordings[middle] = None
            with suppress(Unrecordable):
                made = record(self._job, self._ranks, self._operations, middle, machine.node.cost, progress)
                self._recordings[middle] = made
        if (recording := self._recordings[middle]) is None:
            raise Unrecordable
        return recording

    def _execute(self, machine: Machine, progress: Progress | None, earlier: list[Recording], scale: int) -> _Attempt:
        middle = scale * max(4, 256 >> self._doublings)
        new_pass = partial(Execution, self._job, machine, self._ranks, self._cost_only, middle)
        trial: Any = try_jumps(new_pass, machine, self._ranks, self._cost_only, progress)
        recording = trial.last.recording()
        if recording.is_whole:
            return _Attempt(Forecast(trial.last.record(), SIMPY), True)
        doubt = promises.doubt(recording, earlier.pop() if earlier else None, self._cost_only) or trial.doubt
        earlier.append(recording)
        return _Attempt(Forecast(trial.last.record(), SIMPY, True, doubt), False, trial.last.events)


def _settle(attempt: Callable[[int], _Attempt]) -> Forecast:
    """Double the turns until two trials that raise no doubt agree, or until nothing is skipped, or else say why not."""
    scale, earlier = 1, None
    while True:
        forecast, is_final, effort, growth = attempt(scale)
        if is_final:
            return forecast
        if earlier:
            doubt = forecast.doubt or _disagreement(earlier.run, forecast.run)
            if not (doubt or earlier.doubt) or effort > _MOST_EVENTS:
                return forecast._replace(doubt=doubt)
        scale, earlier = growth * scale, forecast


def _replay_all(recording: Recording, machine: Machine, progress: Progress | None) -> Forecast:
    replay = Replay(recording, machine)
    replay.run(progress)
    return Forecast(replay.record(), REPLAY, not recording.is_whole)


def _events(run: RunRecord) -> int:
    return run.messages + sum(work.calls for rank in run.per_rank for work in rank.work.values())


def _disagreement(before: RunRecord, after: RunRecord) -> str | None:
    earlier = before.phases
    changes = [earlier.get(name, 0) - seconds for name, seconds in after.phases.items()]
    change = max(map(abs, [*changes, before.seconds - after.seconds]))
    if change > _AGREEMENT * after.seconds:
        return (
            f"the comm.steps loops have not settled: the last doubling of their turns moved the time by {change:.3g} s"
        )
    return None
