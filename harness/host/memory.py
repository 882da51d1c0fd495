"""How much memory this process has, and may have."""

import os
import resource
from contextlib import suppress
from pathlib import Path

from scanwave.harness.errors import InputError
from scanwave.harness.host import cgroups


def check_memory(things: str, needed: int) -> None:
    """Refuse what could never fit."""
    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > (most := min(limit for limit in (installed, cgroups.memory_limit() or 0, *caps) if limit > 0)):
        tenths = -(-needed // 10**8)  # an absurd number is too large for a float
        raise InputError(
            f"{things} need {tenths // 10:,}.{tenths % 10} GB of memory or more, "
            f"and this process may have {most / 1e9:,.1f} GB"
        )


def release_freed_memory() -> None:
    """glibc keeps small blocks that were freed, and large arrays never reuse them. Elsewhere this does nothing."""
    import ctypes

    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def resident_bytes() -> int:
    """0 where the system doesn't tell."""
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text("ascii").split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0
