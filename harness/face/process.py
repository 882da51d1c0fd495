"""What the face keeps for the rank that is running. Its classes are common to all ranks."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import numpy as np

from scanwave.harness.comm import Comm
from scanwave.harness.errors import RankFailed, programs_line
from scanwave.harness.process.table import ProcessTable


@dataclass
class Run:
    """What the ranks share. They know of each other only so that mistakes can be named, which costs no messages."""

    processes: dict[int, "Process"] = field(default_factory=dict)
    collectives: dict[tuple[int, int, int], list[Any]] = field(default_factory=dict)  # that some have yet to call
    scratch: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))  # that copies are timed on


_runs: WeakValueDictionary[int, Run] = WeakValueDictionary()  # by the id of their table


@dataclass
class Rc:
    """`mpi4py.rc`."""

    initialize: Any = True
    threads: bool = True
    thread_level: str = "multiple"
    finalize: bool | None = None
    fast_reduce: bool = True
    recv_mprobe: bool = True
    irecv_bufsz: int = 32768  # the longest pickle that irecv takes, unless it is given a buffer
    errors: str = "exception"

    def __call__(self, **settings: Any) -> None:
        vars(self).update(settings)


class Process:
    def __init__(self, world: Comm, names: dict[str, Any], rc: Rc) -> None:
        """`names` are those of its `mpi4py.MPI`."""
        table = ProcessTable.active
        assert table
        self.world, self.endpoint, self.names, self.rc = world, world._endpoint, names, rc
        self.table, self.run = table, _runs.setdefault(id(table), Run())
        self.run.processes[world.rank] = table.belongings[Process] = self
        self.collectives: Counter[int] = Counter()  # so far, by context
        self.sends: dict[tuple[int, int], str] = {}  # the latest lines, by tag and bytes
        self.unfinished: dict[Any, Any] = {}  # its requests that fill a buffer
        self.operators = 0  # of its own, that it has not freed
        self.keys: dict[int, Any] = {}  # of attributes
        self.state: dict[str, Any] = {}  # what MPI's functions have been told


def running() -> Process | None:
    table = ProcessTable.active
    return table.belongings.get(Process) if table and table.running else None


def current() -> Process:
    if (process := running()) is None:
        raise RuntimeError("MPI is called outside the simulated rank that imported it")
    return process


def fail(words: str, status: int = 1) -> NoReturn:
    """End the run, in a way that the script can't catch."""
    failure = RankFailed(words)
    failure.status = status
    current().endpoint.abort(failure)


def refuse(what: str, why: str = "it can't be simulated") -> NoReturn:
    fail(f"rank {current().world.rank} uses {what}, at {programs_line()}: {why}")
