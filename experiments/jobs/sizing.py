"""Refusing at once what could never fit in memory. Each figure is near the least that was measured."""

from scanwave.harness.host.memory import check_memory

_SIMULATED_RANK_BYTES = 8000  # once it has waited for a message
_EST_BYTES = 200  # besides its letters
_GENERATED_LETTER_BYTES = 32
_PLANNED_RUN_BYTES = 500


def check_simulation(ranks: int) -> None:
    check_memory(f"{ranks:,} simulated ranks", ranks * _SIMULATED_RANK_BYTES)


def check_generated_ests(count: int, length: int = 500, copies: int = 1) -> None:
    check_memory(f"{count:,} ESTs", count * (_EST_BYTES + copies * length))


def check_generated_pair(longer: int) -> None:
    check_memory(f"{longer:,} generated letters", longer * _GENERATED_LETTER_BYTES)


def check_planned_runs(count: int) -> None:
    check_memory(f"{count:,} runs", count * _PLANNED_RUN_BYTES)
