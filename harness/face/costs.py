"""What a call does on the rank's own core. No machine file prices it, so the host times it, as it does the script."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from scanwave.harness.face.process import current
from scanwave.harness.messages.buffers import as_bytes
from scanwave.harness.messages.parcels import Parcel

T = TypeVar("T")

_LEAST_COPY = 2**14  # bytes. Less is copied in less time than the clock takes to read


def charged(function: Callable[..., T], /, *args: Any) -> T:
    return current().table.counting(function, *args)


def charge_copy(parcel: Parcel) -> None:
    """For data that a rank gives to itself. The copy that is timed is a spare one, free of our own work."""
    memory, nbytes, _ = parcel
    if nbytes >= _LEAST_COPY and type(memory) is np.ndarray:
        run = current().run
        if len(run.scratch) < nbytes:
            run.scratch = np.ones(nbytes, np.uint8)
        charged(np.copyto, run.scratch[:nbytes], as_bytes(memory))
