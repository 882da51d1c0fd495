"""What only a run on real ranks has to record."""

from dataclasses import dataclass, field

from scanwave.harness.records import RunRecord


@dataclass(frozen=True)
class MeasuredRecord(RunRecord):
    processors: tuple[str, ...] = field(default=(), repr=False)  # each model that some rank ran on
