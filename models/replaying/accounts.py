"""The ranks' clocks and ledgers, for compiled code. The rules are those of `RankClock` and `Ledger`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, new_table
from scanwave.harness.records import PhaseRecord, RankRecord, WorkRecord
from scanwave.models.units import TICKS_PER_SECOND

_ELAPSED, _COMMUNICATING, _WAITING, _MESSAGES, _BYTES = range(5)
_CALLS, _UNITS, _TICKS = range(3)
_OF_A_PHASE, _OF_A_KIND = 5, 3


class Runner(Struct):
    """All that is known of a rank in a replay."""

    clock: float
    since: float  # when its phase's elapsed time was last brought up to date
    stalled: float  # so far
    caught_up: float  # the time of its last alarm
    crowding: float
    account: int  # where its phase's totals are
    at: int  # on the tape
    stop: int
    rank: Index
    stage: Index  # of the collective that it is in
    round: Index  # of that stage
    begun: Index  # its requests that are the collective's, and so the newest
    requests: Index  # all that are open
    blocks: Index  # of work, so far
    awaited: Index  # a flight, if it is stopped
    outgoing: Index  # the flights that its last operation has yet to complete
    incoming: Index
    first_request: Index
    last_request: Index
    depth: Index  # in loops
    visit: Index  # the innermost one
    visits: Index  # so far
    watched: Index  # how far into that visit it is


def new_runners(starts: np.ndarray, width: int, crowding: Sequence[float]) -> Any:
    ranks, nothing = np.arange(len(crowding)), ("awaited", "outgoing", "incoming", "first_request", "visit")
    places = {"rank": ranks, "account": ranks * width, "at": starts[:-1], "stop": starts[1:]}
    return new_table(Runner, len(ranks), caught_up=-1, crowding=crowding, **places, **dict.fromkeys(nothing, NONE))


class Accounts(Struct):
    """A rank has a row of totals: those of each phase, and then those of each kind of work."""

    totals: Table[float]
    snapshots: Table[float]  # by rank and depth
    phases: int
    width: int
    depths: int

    def __init__(self, ranks: int, phases: int, kinds: int, depths: int) -> None:
        width = _OF_A_PHASE * phases + _OF_A_KIND * kinds
        super().__init__(phases=phases, width=width, depths=depths)
        self.totals, self.snapshots = new_table(float, ranks * width), new_table(float, ranks * depths * width)

    def enter(self, runner: Runner, phase: int) -> None:
        self.bring_up_to_date(runner)
        runner.account = runner.rank * self.width + _OF_A_PHASE * phase

    def bring_up_to_date(self, runner: Runner) -> None:
        self.totals[runner.account + _ELAPSED] += runner.clock - runner.since
        runner.since = runner.clock

    def add_work(self, runner: Runner, kind: int, units: float, ticks: float) -> None:
        account = runner.rank * self.width + _OF_A_PHASE * self.phases + _OF_A_KIND * kind
        self.totals[account + _CALLS] += 1
        self.totals[account + _UNITS] += units
        self.totals[account + _TICKS] += ticks
        runner.clock += ticks

    def add_message(self, runner: Runner, size: float) -> None:
        self.totals[runner.account + _MESSAGES] += 1
        self.totals[runner.account + _BYTES] += size

    def use_cpu(self, runner: Runner, ticks: float) -> None:
        self.totals[runner.account + _COMMUNICATING] += ticks
        runner.clock += ticks

    def sit_through(self, runner: Runner, start: float, end: float) -> None:
        if end > runner.clock:
            moving = max(start, runner.clock)
            self.totals[runner.account + _WAITING] += moving - runner.clock
            self.totals[runner.account + _COMMUNICATING] += end - moving
            runner.clock = end

    def snapshot(self, runner: Runner) -> None:
        self.bring_up_to_date(runner)
        row, copy = runner.rank * self.width, (runner.rank * self.depths + runner.depth - 1) * self.width
        for column in range(self.width):
            self.snapshots[copy + column] = self.totals[row + column]

    def repeat(self, runner: Runner, times: float, ticks: float) -> None:
        self.bring_up_to_date(runner)
        gains, spare = self.snapshots, -ticks
        row, copy = runner.rank * self.width, (runner.rank * self.depths + runner.depth - 1) * self.width
        for column in range(self.width):
            gains[copy + column] = np.rint((self.totals[row + column] - gains[copy + column]) * times)
        for phase in range(self.phases):
            spare += gains[copy + _OF_A_PHASE * phase + _ELAPSED]
        for use in (_WAITING, _COMMUNICATING):
            total = 0.0
            for phase in range(self.phases):
                total += gains[copy + _OF_A_PHASE * phase + use]
            share = min(1.0, spare / total) if total and (spare > 0 or use == _WAITING) else 0.0
            for phase in range(self.phases):
                cut = share * gains[copy + _OF_A_PHASE * phase + use]
                gains[copy + _OF_A_PHASE * phase + use] -= cut
                gains[copy + _OF_A_PHASE * phase + _ELAPSED] -= cut
                spare -= cut
        for column in range(self.width):
            self.totals[row + column] += gains[copy + column]
        self.totals[runner.account + _ELAPSED] -= spare
        self.totals[runner.account + _WAITING] -= min(0.0, spare)
        runner.since = runner.clock = runner.clock + ticks


def records(
    accounts: Any, clocks: np.ndarray, phases: list[str], kinds: list[str], entered: Sequence[Sequence[str]]
) -> list[RankRecord]:
    """`entered` has each rank's phases."""
    ranks, second, numbers = len(clocks), float(TICKS_PER_SECOND), {name: k for k, name in enumerate(phases)}
    by_phase, by_kind = np.split(accounts.totals.reshape(ranks, -1), [_OF_A_PHASE * len(phases)], 1)
    by_phase, by_kind = by_phase.reshape(ranks, -1, _OF_A_PHASE).copy(), by_kind.reshape(ranks, len(kinds), _OF_A_KIND)
    by_phase[..., _ELAPSED] = by_phase[..., _ELAPSED] - by_phase[..., _COMMUNICATING] - by_phase[..., _WAITING]
    by_phase[..., :_MESSAGES] = np.maximum(0, by_phase[..., :_MESSAGES] / second)

    def phase(computing: float, communicating: float, waiting: float, messages: float, size: float) -> PhaseRecord:
        return PhaseRecord(computing, communicating, waiting, int(messages), int(size))

    def work(calls: float, units: float, ticks: float) -> WorkRecord:
        return WorkRecord(int(calls), int(units) if units.is_integer() else units, ticks / second)

    return [
        RankRecord(
            clock / second,
            {name: phase(*times[numbers[name]]) for name in names},
            {kind: work(*totals) for kind, totals in zip(kinds, done, strict=True) if totals[_CALLS]},
        )
        for clock, names, times, done in zip(
            clocks.tolist(), entered, map(np.ndarray.tolist, by_phase), map(np.ndarray.tolist, by_kind), strict=True
        )
    ]
