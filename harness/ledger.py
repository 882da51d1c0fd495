"""One rank's running account of its time, in the ticks of its own clock."""

from collections import Counter, defaultdict
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field

from scanwave.harness.records import NO_PHASE, PhaseRecord, RankRecord, SharedMemoryRecord, WorkRecord

Progress = Callable[[str, float], None]  # told a phase's name and the share of it that is done

_PROGRESS_STEP = 0.001  # of a phase


@dataclass(slots=True)
class PhaseAccount:
    TOTALS = ("elapsed", "communicating", "waiting", "messages", "bytes")

    name: str
    elapsed: float = 0
    communicating: float = 0
    waiting: float = 0
    messages: int = 0
    bytes: int = 0
    units_expected: float = 0
    units_done: float = 0
    next_news: float = 0  # the units at which progress is told again


@dataclass(slots=True)
class WorkAccount:
    TOTALS = ("calls", "units", "ticks")

    calls: int = 0
    units: float = 0
    ticks: float = 0


@dataclass(slots=True)
class SharedAccount:
    """`counts` has the keys of `SharedMemoryRecord`'s counters, and `ticks` those of its times."""

    counts: Counter[str] = field(default_factory=Counter)
    ticks: defaultdict[str, float] = field(default_factory=lambda: defaultdict(int))


class Ledger:
    """Back ends add communicating and waiting to `phase`. Whatever else elapses is computing."""

    def __init__(self, ticks_per_second: int) -> None:
        self.phase = PhaseAccount(NO_PHASE)
        self.progress: Progress | None = None
        self.shared: SharedAccount | None = None
        self._ticks_per_second = ticks_per_second
        self._phases = {NO_PHASE: self.phase}
        self._work: defaultdict[str, WorkAccount] = defaultdict(WorkAccount)
        self._since: float = 0

    def enter(self, name: str, now: float) -> None:
        self.phase.elapsed += now - self._since
        self._since = now
        if name not in self._phases:
            self._phases[name] = PhaseAccount(name)
        self.phase = self._phases[name]

    def add_work(self, kind: str, units: float, ticks: float) -> None:
        account = self._work[kind]
        account.calls += 1
        account.units += units
        account.ticks += ticks
        if self.progress and (phase := self.phase).units_expected:
            phase.units_done += units
            if phase.units_done >= phase.next_news:
                phase.next_news = min(phase.units_done + _PROGRESS_STEP * phase.units_expected, phase.units_expected)
                self.progress(phase.name, min(1.0, phase.units_done / phase.units_expected))

    def forget_empty_phases(self) -> None:
        kept = self._phases.items()
        self._phases = {name: phase for name, phase in kept if phase.elapsed or phase.messages or name == NO_PHASE}

    def phase_names(self) -> tuple[str, ...]:
        return tuple(self._phases)

    def snapshot(self, now: float) -> "Ledger":
        """A copy of the accounts so far, for `repeat`."""
        self.enter(self.phase.name, now)
        copy = Ledger(self._ticks_per_second)
        copy._phases, copy._work, copy.shared = deepcopy((self._phases, self._work, self.shared))
        return copy

    def repeat(self, since: "Ledger", now: float, times: float, ticks: float) -> None:
        """Add what has happened since a snapshot so many times more, in `ticks` by which the clock must then move.

        If that is less than it would have taken, the difference comes off its waiting, and then its communicating.
        If it is more, the difference is waiting.
        """
        self.enter(self.phase.name, now)
        self._since += ticks
        for kind, account in self._work.items():
            _add(account, _gain(account, since._work[kind], times))
        gains = {name: _gain(each, since._phases.get(name), times) for name, each in self._phases.items()}
        spare = sum(gain["elapsed"] for gain in gains.values()) - ticks
        for use in ("waiting", "communicating"):
            total = sum(gain[use] for gain in gains.values())
            share = min(1, spare / total) if total and (spare > 0 or use == "waiting") else 0
            for gain in gains.values():
                cut = share * gain[use]
                gain[use], gain["elapsed"], spare = gain[use] - cut, gain["elapsed"] - cut, spare - cut
        for name, gain in gains.items():
            _add(self._phases[name], gain)
        self.phase.elapsed -= spare
        self.phase.waiting -= min(0, spare)
        if self.shared:
            earlier = since.shared or SharedAccount()
            for key, count in self.shared.counts.items():
                self.shared.counts[key] += round((count - earlier.counts[key]) * times)
            for key, total in self.shared.ticks.items():
                self.shared.ticks[key] += round((total - earlier.ticks[key]) * times)

    def close(self, now: float) -> RankRecord:
        self.enter(NO_PHASE, now)
        second = self._ticks_per_second
        phases = {
            name: PhaseRecord(
                (phase.elapsed - phase.communicating - phase.waiting) / second,
                phase.communicating / second,
                phase.waiting / second,
                phase.messages,
                phase.bytes,
            )
            for name, phase in self._phases.items()
        }
        work = {kind: WorkRecord(done.calls, done.units, done.ticks / second) for kind, done in self._work.items()}
        return RankRecord(now / second, phases, work, self._close_shared(now))

    def _close_shared(self, now: float) -> SharedMemoryRecord | None:
        if self.shared is None:
            return None
        not_computing = sum(phase.communicating + phase.waiting for phase in self._phases.values())
        synchronising = self.shared.ticks["lock_and_cv"], self.shared.ticks["barrier"]
        ticks = now - not_computing, not_computing - sum(synchronising), *synchronising
        computing, communication, lock_and_cv, barrier = (each / self._ticks_per_second for each in ticks)
        return SharedMemoryRecord(computing, communication, lock_and_cv, barrier, **self.shared.counts)


def _gain(account: PhaseAccount | WorkAccount, earlier: object, times: float) -> dict[str, float]:
    return {key: round((getattr(account, key) - getattr(earlier, key, 0)) * times) for key in account.TOTALS}


def _add(account: PhaseAccount | WorkAccount, gain: dict[str, float]) -> None:
    for key, amount in gain.items():
        setattr(account, key, getattr(account, key) + amount)
