"""What a program's run gives back."""

import json
import math
from dataclasses import asdict, dataclass, is_dataclass
from typing import Any

import numpy as np

from scanwave.harness.records import FORMAT_VERSION, RunRecord


@dataclass(frozen=True)
class RunResult:
    """What each rank returned, in rank order, and the record of the run."""

    returns: list[Any]
    run: RunRecord

    def to_json(self) -> str:
        document = {"version": FORMAT_VERSION, "returns": plain(self.returns), "run": self.run.to_dict()}
        return json.dumps(document, indent=2) + "\n"

    def to_text(self) -> str:
        lines = [f"rank {rank}: {value}" for rank, value in enumerate(self.returns) if value is not None]
        return "\n".join([*lines, self.run.to_text()]) + "\n"


def plain(value: Any) -> Any:
    """The nearest thing that JSON can hold. What it has no form for, such as infinity, becomes its text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset | range):
        return [plain(item) for item in value]
    if value is None or isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return repr(value)
