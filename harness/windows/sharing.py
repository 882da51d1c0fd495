"""Memory that several ranks of one node all have."""

import mmap
import sys
import tempfile
from weakref import WeakValueDictionary

import numpy as np

from scanwave.harness.comm import Comm
from scanwave.harness.errors import misuse, programs_line

_offered: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()  # to the other simulated ranks, by id


def shared_bytes(comm: Comm, nbytes: int, nodes: int) -> np.ndarray:
    """Simulated ranks are handed one array. Real ones map one file, which has no name once they all have it."""
    words = f"Allocate_shared is given ranks of {nodes} nodes, which can't share memory: use Split_type"
    if nodes > 1 and not comm._endpoint.shares_process:
        raise misuse("RMA_SHARED", words)
    if nodes > 1 and comm.rank == 0:
        print(f"warning: {programs_line()}: {words}. The simulation goes on as if they could", file=sys.stderr)
    if comm.size == 1 or not nbytes:
        return np.zeros(nbytes, np.uint8)
    if comm._endpoint.shares_process:
        memory = np.zeros(0 if comm.rank else nbytes, np.uint8)
        _offered[id(memory)] = memory
        first = _offered[comm.bcast(id(memory))]
        comm.barrier()
        return first
    if comm.rank == 0:
        with tempfile.NamedTemporaryFile(prefix="scanwave-window-") as file:
            file.truncate(nbytes)
            return _mapped(comm, comm.bcast(file.name), nbytes)
    return _mapped(comm, comm.bcast(), nbytes)


def _mapped(comm: Comm, path: str, nbytes: int) -> np.ndarray:
    with open(path, "r+b") as file:
        memory = mmap.mmap(file.fileno(), nbytes)
    comm.barrier()
    return np.frombuffer(memory, np.uint8)
