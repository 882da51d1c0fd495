"""Refusing at once what could never fit in memory. Each figure is near the least that was measured."""

import os
import resource

from scanwave.harness import InputError
from scanwave.harness.host import cgroups

_SIMULATED_RANK_BYTES = 8000  # once it has waited for a message
_EST_BYTES = 200  # besides its letters
_GENERATED_LETTER_BYTES = 32
_PLANNED_RUN_BYTES = 500


def check_simulation(ranks: int) -> None:
    _check(f"{ranks:,} simulated ranks", ranks * _SIMULATED_RANK_BYTES)


def check_generated_ests(count: int, length: int = 500, copies: int = 1) -> None:
    _check(f"{count:,} ESTs", count * (_EST_BYTES + copies * length))


def check_generated_pair(longer: int) -> None:
    _check(f"{longer:,} generated letters", longer * _GENERATED_LETTER_BYTES)


def check_planned_runs(count: int) -> None:
    _check(f"{count:,} runs", count * _PLANNED_RUN_BYTES)


def _check(things: str, needed: int) -> None:
    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > (most := min(limit for limit in (installed, cgroups.memory_limit() or 0, *caps) if limit > 0)):
        tenths = -(-needed // 10**8)  # an absurd number is too large for a float
        raise InputError(
            f"{things} need {tenths // 10:,}.{tenths % 10} GB of memory or more, "
            f"and this process may have {most / 1e9:,.1f} GB"
        )
