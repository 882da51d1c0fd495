"""Where a run's time went, by rank and by phase."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, field
from typing import Any, Self

from scanwave.harness.messages.envelopes import NAMES_BY_TAG, Envelope

FORMAT_VERSION = 1
NO_PHASE = "other"
SCRIPT = "script"  # the phase and the kind of work of an mpi4py script between its calls


@dataclass(frozen=True)
class PhaseRecord:
    """One rank's seconds in one phase, and what it sent meanwhile."""

    computing: float
    communicating: float
    waiting: float
    messages: int
    bytes: int

    @property
    def seconds(self) -> float:
        return self.computing + self.communicating + self.waiting


@dataclass(frozen=True)
class WorkRecord:
    """One rank's `comm.work` blocks of one kind."""

    calls: int
    units: float
    seconds: float


@dataclass(frozen=True)
class SharedMemoryRecord:
    """Seconds, split as in Melo's Figure 5, and the protocol's traffic.

    Flushing diffs, and serving others, count towards the lock or barrier during which they happen.
    """

    computing: float
    communication: float  # faults, evictions, serving others, and plain messages
    lock_and_cv: float
    barrier: float
    read_faults: int = 0
    write_faults: int = 0
    pages_fetched: int = 0
    diffs: int = 0
    diff_bytes: int = 0
    evictions: int = 0
    invalidations: int = 0
    lock_acquires: int = 0
    lock_messages: int = 0
    cv_messages: int = 0
    barriers: int = 0

    def to_text(self) -> str:
        times = {"computing": self.computing, "communication": self.communication}
        times |= {"lock and cv": self.lock_and_cv, "barrier": self.barrier}
        split = ", ".join(f"{seconds / (sum(times.values()) or 1):.0%} {name}" for name, seconds in times.items())
        return (
            f"  shared memory: {split}\n"
            f"  {self.read_faults:,} read faults, {self.write_faults:,} write faults, {self.diffs:,} diffs of "
            f"{self.diff_bytes:,} bytes, {self.lock_messages:,} lock and {self.cv_messages:,} cv messages"
        )


@dataclass(frozen=True)
class RankRecord:
    seconds: float
    phases: dict[str, PhaseRecord]
    work: dict[str, WorkRecord]
    shared_memory: SharedMemoryRecord | None = None


@dataclass(frozen=True)
class Unreceived:
    """How many messages no receive took, and which is the first of the lowest rank that has any."""

    messages: int
    first: str

    @classmethod
    def of(cls, by_rank: Sequence[Sequence[Envelope]]) -> Self | None:
        for rank, envelopes in enumerate(by_rank):
            for _, sender, tag in envelopes:
                which = f"in {NAMES_BY_TAG[tag]}" if tag in NAMES_BY_TAG else f"with tag {tag}"
                return cls(sum(map(len, by_rank)), f"from rank {sender} to rank {rank} {which}")
        return None

    def to_text(self) -> str:
        if self.messages == 1:
            return f"a message was never received: {self.first}"
        return f"{self.messages:,} messages were never received, such as one {self.first}"


@dataclass(frozen=True)
class RunRecord:
    """`machine` names the model, and is None for a measured run."""

    per_rank: list[RankRecord] = field(repr=False)
    machine: str | None = None
    oversubscribed: bool = False  # some host had more ranks than cores
    host_timed: tuple[str, ...] = ()  # kinds of work that the model charged by the host's clock
    unreceived: Unreceived | None = None
    processors: tuple[str, ...] = field(default=(), repr=False)  # each model that some rank of an MPI job ran on
    counted: bool = True  # False if its messages were not, as a script sent them through the real mpi4py

    @property
    def ranks(self) -> int:
        return len(self.per_rank)

    @property
    def seconds(self) -> float:
        """From when all ranks were ready until the last one finished."""
        return max(rank.seconds for rank in self.per_rank)

    @property
    def phases(self) -> dict[str, float]:
        """The longest time that any rank spent in each named phase."""
        longest: dict[str, float] = {}
        for rank in self.per_rank:
            for name, phase in rank.phases.items():
                if name != NO_PHASE:
                    longest[name] = max(longest.get(name, 0.0), phase.seconds)
        return longest

    @property
    def messages(self) -> int:
        return sum(phase.messages for rank in self.per_rank for phase in rank.phases.values())

    @property
    def bytes(self) -> int:
        return sum(phase.bytes for rank in self.per_rank for phase in rank.phases.values())

    @property
    def shared_memory(self) -> SharedMemoryRecord | None:
        """Summed over the ranks; None if the program used none."""
        rows = [astuple(rank.shared_memory) for rank in self.per_rank if rank.shared_memory]
        return SharedMemoryRecord(*map(sum, zip(*rows, strict=True))) if rows else None

    @property
    def caveats(self) -> list[str]:
        """What a reader must know before trusting this run."""
        caveats = []
        if self.oversubscribed:
            caveats.append("there were more ranks than cores, so these times say nothing about speedup")
        if SCRIPT in self.host_timed:
            caveats.append(
                "the script's computing was host-timed, a rank at a time: it will vary, "
                "and leaves out the contest for a node's memory and caches"
            )
        if unpriced := [kind for kind in self.host_timed if kind != SCRIPT]:
            caveats.append(
                f"{self.machine} has no cost for {', '.join(unpriced)}: "
                "that work was charged by this host's clock, and its time will vary"
            )
        if self.unreceived:
            caveats.append(self.unreceived.to_text())
        return caveats

    def to_dict(self) -> dict[str, Any]:
        summary = ("ranks", "machine", "seconds", "phases", "messages", "bytes", "oversubscribed")
        return {
            **{name: getattr(self, name) for name in summary},
            **({} if self.counted else {"messages": None, "bytes": None}),
            "host_timed": list(self.host_timed),
            "unreceived": asdict(self.unreceived) if self.unreceived else None,
            "shared_memory": asdict(shared) if (shared := self.shared_memory) else None,
            "per_rank": [asdict(rank) for rank in self.per_rank],
        }

    def to_text(self) -> str:
        how = "measured" if self.machine is None else f"simulated on {self.machine}"
        traffic = f", {self.messages:,} messages, {self.bytes:,} bytes" * self.counted
        lines = [f"{self.seconds:.6g} s {how}, {self.ranks:,} rank{'s' * (self.ranks != 1)}{traffic}"]
        width = max(map(len, self.phases), default=0)
        for name, seconds in self.phases.items():
            shares = [rank.phases[name] for rank in self.per_rank if name in rank.phases]
            total = sum(share.seconds for share in shares)
            split = ", ".join(
                f"{sum(getattr(share, use) for share in shares) / total:4.0%} {use}"
                for use in ("computing", "communicating", "waiting")
                if total and self.counted
            )
            lines.append(f"  {name:<{width}} {seconds:10.6f} s  {split}".rstrip())
        if shared := self.shared_memory:
            lines.append(shared.to_text())
        return "\n".join(lines)
