"""What the benchmarks share: their data, their way of timing, and their findings."""

import os
import platform
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from scanwave.algorithms import Record, read_sequence
from scanwave.harness import InputError


class Finding(NamedTuple):
    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def missed(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return too_low or (self.at_most is not None and self.value > self.at_most)

    def __str__(self) -> str:
        line = f"  {self.what:<62} {self.value:>12,.{0 if self.value >= 1000 else 2}f} {self.unit:<11}"
        if self.at_least is None and self.at_most is None:
            return line.rstrip()
        target = f"at least {self.at_least:g}" if self.at_most is None else f"at most {self.at_most:g}"
        return f"{line} {'MISSED' if self.missed else 'met'}: {target}"


def data(name: str) -> Record:
    if "SCANWAVE_DATA" not in os.environ:
        raise InputError(f"set SCANWAVE_DATA to a folder that holds {name}: see docs/benchmarks.md")
    return read_sequence(Path(os.environ["SCANWAVE_DATA"]) / name)


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return found[1] if found else platform.processor()


def stopwatch(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def interleaved_medians(trials: dict[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """Each trial returns its seconds. They take turns, so that drift favours none."""
    rounds = [{name: trial() for name, trial in trials.items()} for _ in range(repeats)]
    return {name: statistics.median(seconds[name] for seconds in rounds) for name in trials}
