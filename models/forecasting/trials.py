"""One try at a job with its long loops cut short, by either engine."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from scanwave.harness import RunError, RunRecord
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.models.executing.engine import Simulation
from scanwave.models.forecasting.contention import unseen_contention
from scanwave.models.forecasting.sampling import Notebook, SampledRank
from scanwave.models.forecasting.skipping import judge
from scanwave.models.machine import Machine
from scanwave.models.recording.operations import Operations
from scanwave.models.recording.recording import Recording
from scanwave.models.recording.survey import Jumps, Survey

MANY_EVENTS = 3_000_000  # in a pass, which then takes seconds
_MOST_PASSES = 4


class FailsCutShort(Exception):
    """The program can't run with turns left out."""


class Pass(Protocol):
    @property
    def events(self) -> int: ...

    def run(self, progress: Progress | None) -> None: ...

    def survey(self) -> Survey: ...

    def record(self) -> RunRecord: ...


class Trial(NamedTuple):
    last: Pass
    doubt: str | None
    is_steady: bool


def try_jumps(
    new_pass: Callable[[Jumps], Pass], machine: Machine, ranks: int, trusted: bool, progress: Progress | None
) -> Trial:
    """In the first pass each rank jumps at the pace of its window. Others follow until the jumps obey the rule.

    The loops of a `trusted` job are known not to get in each other's way.
    """
    jumps = Jumps.none(ranks)
    for _ in range(_MOST_PASSES):
        current = new_pass(jumps)
        current.run(progress)
        survey = current.survey()
        jumps, were_taken, is_steady, is_in_step = judge(survey, ranks, current.events > MANY_EVENTS)
        if were_taken:
            break
    doubt = None
    if not (is_in_step and were_taken):
        doubt = "the comm.steps loops have not settled: their ranks have yet to fall into step"
    elif not trusted and (rank := unseen_contention(survey, machine.node.ranks)) is not None:
        doubt = f"a comm.steps loop on rank {rank} shares a link or a lock for only part of its time"
    return Trial(current, doubt, is_steady)


class Execution:
    """A `Pass` under simpy, with so many `middle` turns."""

    def __init__(self, job: Job, machine: Machine, ranks: int, cost_only: bool, middle: int, jumps: Jumps) -> None:
        self._job, self._notebook = job, Notebook(Operations(), middle, jumps)
        self._simulation = Simulation(machine, ranks, cost_only, partial(SampledRank, self._notebook))
        self._tapes = [rank.tape for rank in self._simulation.ranks if isinstance(rank, SampledRank)]

    @property
    def events(self) -> int:
        return self._notebook.events

    def run(self, progress: Progress | None) -> None:
        try:
            self._record = self._simulation.run(self._job, progress).run
        except RunError:
            if isinstance(cause := self._simulation.host.cause, MemoryError):
                raise cause from None
            if any(tape.cuts for tape in self._tapes):
                raise FailsCutShort from None
            raise

    def survey(self) -> Survey:
        return self._notebook.survey()

    def record(self) -> RunRecord:
        return self._record

    def recording(self) -> Recording:
        """Not for a replay, but to show whether the loops keep their promise."""
        return Recording(self._notebook.operations, self._tapes, self._notebook.middle, self._record.unreceived)
