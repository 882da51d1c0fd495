"""A script as a job that a back end can run."""

import shlex
from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import dataclass

from scanwave.harness.comm import Comm
from scanwave.harness.errors import Exited
from scanwave.harness.job import Job
from scanwave.harness.process.isolating import Start
from scanwave.harness.process.table import ProcessTable
from scanwave.harness.scripts.source import Script


class Runner(ABC):
    """The job's program. It is set up once in a process, and then called in each of that process's ranks."""

    def __init__(self, script: Script) -> None:
        self.script = script
        self.__name__ = shlex.join(script.argv)

    @abstractmethod
    def set_up(self, table: ProcessTable, ranks: int, undo: ExitStack) -> None: ...

    @abstractmethod
    def __call__(self, comm: Comm) -> Exited | None: ...


@dataclass(frozen=True)
class ScriptJob(Job):
    program: Runner

    calls_mpi = True

    @property
    def start(self) -> Start:
        return Start(self.program.script.argv, (), False, self.program.set_up)
