"""What a run leaves behind: its ranks' return values, and where their time went."""

import json
import math
from dataclasses import asdict, dataclass, field, is_dataclass
from typing import Any

import numpy as np

FORMAT_VERSION = 1
NO_PHASE = "other"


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
class RankRecord:
    seconds: float
    phases: dict[str, PhaseRecord]
    work: dict[str, WorkRecord]


@dataclass(frozen=True)
class RunRecord:
    """`machine` names the model, and is None for a measured run."""

    per_rank: list[RankRecord] = field(repr=False)
    machine: str | None = None
    oversubscribed: bool = False  # some host had more ranks than cores
    host_timed: tuple[str, ...] = ()  # kinds of work that the model charged by the host's clock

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
    def caveats(self) -> list[str]:
        """What a reader must know before trusting these times."""
        caveats = []
        if self.oversubscribed:
            caveats.append("there were more ranks than cores, so these times say nothing about speedup")
        if self.host_timed:
            caveats.append(
                f"{self.machine} has no cost for {', '.join(self.host_timed)}: "
                "that work was charged by this host's clock, and its time will vary"
            )
        return caveats

    def to_dict(self) -> dict[str, Any]:
        summary = ("ranks", "machine", "seconds", "phases", "messages", "bytes", "oversubscribed")
        return {
            **{name: getattr(self, name) for name in summary},
            "host_timed": list(self.host_timed),
            "per_rank": [asdict(rank) for rank in self.per_rank],
        }

    def to_text(self) -> str:
        how = "measured" if self.machine is None else f"simulated on {self.machine}"
        lines = [
            f"{self.seconds:.6g} s {how}, {self.ranks:,} rank{'s' * (self.ranks != 1)}, "
            f"{self.messages:,} messages, {self.bytes:,} bytes"
        ]
        width = max(map(len, self.phases), default=0)
        for name, seconds in self.phases.items():
            shares = [rank.phases[name] for rank in self.per_rank if name in rank.phases]
            total = sum(share.seconds for share in shares)
            split = ", ".join(
                f"{sum(getattr(share, use) for share in shares) / total:4.0%} {use}"
                for use in ("computing", "communicating", "waiting")
                if total
            )
            lines.append(f"  {name:<{width}} {seconds:10.6f} s  {split}".rstrip())
        return "\n".join(lines)


@dataclass(frozen=True)
class RunResult:
    """What each rank returned, in rank order, and the record of the run."""

    returns: list[Any]
    run: RunRecord

    def to_json(self) -> str:
        document = {"version": FORMAT_VERSION, "returns": _plain(self.returns), "run": self.run.to_dict()}
        return json.dumps(document, indent=2) + "\n"

    def to_text(self) -> str:
        lines = [f"rank {rank}: {value}" for rank, value in enumerate(self.returns) if value is not None]
        return "\n".join([*lines, self.run.to_text()]) + "\n"


def _plain(value: Any) -> Any:
    """The nearest thing that JSON can hold. What it has no form for, such as infinity, becomes its text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset | range):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return repr(value)
