"""One rank's running account of its time, in the ticks of its own clock."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from scanwave.harness.records import NO_PHASE, PhaseRecord, RankRecord, SharedMemoryRecord, WorkRecord

Progress = Callable[[str, float], None]  # told a phase's name and the share of it that is done
Entry = tuple[str, str, str]  # "phase", "work" or "shared"; which one; and which of its totals

_PHASE_TOTALS = ("elapsed", "communicating", "waiting", "messages", "bytes")
_PROGRESS_STEP = 0.001  # of a phase


@dataclass(slots=True)
class PhaseAccount:
    name: str
    elapsed: int = 0
    communicating: int = 0
    waiting: int = 0
    messages: int = 0
    bytes: int = 0
    units_expected: float = 0
    units_done: float = 0
    next_news: float = 0  # the units at which progress is told again


@dataclass(slots=True)
class WorkAccount:
    calls: int = 0
    units: float = 0
    ticks: int = 0


@dataclass(slots=True)
class SharedAccount:
    """`counts` has the keys of `SharedMemoryRecord`'s counters, and `ticks` those of its times."""

    counts: Counter[str] = field(default_factory=Counter)
    ticks: Counter[str] = field(default_factory=Counter)


class Ledger:
    """Back ends add communicating and waiting to `phase`. Whatever else elapses is computing."""

    def __init__(self, ticks_per_second: int) -> None:
        self.phase = PhaseAccount(NO_PHASE)
        self.progress: Progress | None = None
        self.shared: SharedAccount | None = None
        self._ticks_per_second = ticks_per_second
        self._phases = {NO_PHASE: self.phase}
        self._work: defaultdict[str, WorkAccount] = defaultdict(WorkAccount)
        self._since = 0

    def enter(self, name: str, now: int) -> None:
        self.phase.elapsed += now - self._since
        self._since = now
        if name not in self._phases:
            self._phases[name] = PhaseAccount(name)
        self.phase = self._phases[name]

    def add_work(self, kind: str, units: float, ticks: int) -> None:
        account = self._work[kind]
        account.calls += 1
        account.units += units
        account.ticks += ticks
        if self.progress and (phase := self.phase).units_expected:
            phase.units_done += units
            if phase.units_done >= phase.next_news:
                phase.next_news = min(phase.units_done + _PROGRESS_STEP * phase.units_expected, phase.units_expected)
                self.progress(phase.name, min(1.0, phase.units_done / phase.units_expected))

    def totals(self, now: int) -> dict[Entry, float]:
        """Every running total, for `extend`."""
        self.enter(self.phase.name, now)
        totals: dict[Entry, float] = {}
        for name, phase in self._phases.items():
            totals |= {("phase", name, key): getattr(phase, key) for key in _PHASE_TOTALS}
        for kind, account in self._work.items():
            totals |= {("work", kind, key): getattr(account, key) for key in account.__slots__}
        for table in ("counts", "ticks") if self.shared else ():
            totals |= {("shared", table, key): value for key, value in getattr(self.shared, table).items()}
        return totals

    def extend(self, amounts: dict[Entry, int]) -> int:
        """Add to the totals what was never run. Returns the ticks that it takes, by which the clock must advance."""
        for (book, name, key), amount in amounts.items():
            if book == "shared":
                getattr(self.shared, name)[key] += amount
            else:
                account = self._phases[name] if book == "phase" else self._work[name]
                setattr(account, key, getattr(account, key) + amount)
        ticks = sum(amount for (_, _, key), amount in amounts.items() if key == "elapsed")
        self._since += ticks
        return ticks

    def close(self, now: int) -> RankRecord:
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

    def _close_shared(self, now: int) -> SharedMemoryRecord | None:
        if self.shared is None:
            return None
        not_computing = sum(phase.communicating + phase.waiting for phase in self._phases.values())
        synchronising = self.shared.ticks["lock_and_cv"], self.shared.ticks["barrier"]
        ticks = now - not_computing, not_computing - sum(synchronising), *synchronising
        computing, communication, lock_and_cv, barrier = (each / self._ticks_per_second for each in ticks)
        return SharedMemoryRecord(computing, communication, lock_and_cv, barrier, **self.shared.counts)
