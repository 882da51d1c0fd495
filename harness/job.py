"""What a back end is asked to run."""

import copy
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Self

from scanwave.harness.comm import world
from scanwave.harness.endpoint import Endpoint
from scanwave.harness.errors import InputError
from scanwave.harness.process.exits import is_success, run_exit_handlers
from scanwave.harness.process.imports import loading
from scanwave.harness.process.isolating import Start, real_process
from scanwave.harness.process.table import ProcessTable
from scanwave.harness.shipping import PROGRAM_MODULE
from scanwave.harness.tracing import Tracer

COLLECTIVES = ("portable", "library")


@dataclass(frozen=True)
class ProgramFile:
    """A user's file that defines `main(comm)`. It carries its text, so other hosts need not see the file."""

    path: Path
    source: bytes
    argv: tuple[str, ...] = ()  # its path as it was given, and its arguments

    needs_main = True

    @classmethod
    def read(cls, given: str | os.PathLike[str], arguments: Iterable[object] = ()) -> Self:
        argv = tuple(os.fsdecode(word) if isinstance(word, bytes) else str(word) for word in (given, *arguments))
        path = Path(given)
        try:
            program = cls(path.absolute(), path.read_bytes(), argv)
            names = program.code.co_names
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (SyntaxError, ValueError) as error:
            line = getattr(error, "lineno", None)
            raise InputError(f"{path}{f', line {line}' if line else ''}: {error.args[0]}") from None
        if cls.needs_main and "main" not in names:
            raise InputError(f"{path}: it defines no main(comm)")
        return program

    @cached_property
    def code(self) -> CodeType:
        return compile(self.source, str(self.path), "exec", dont_inherit=True)

    def load(self, table: ProcessTable) -> ModuleType:
        """A fresh copy of the module: each rank has its own globals, as it would in its own process."""
        if str(self.path.parent) not in sys.path:
            sys.path.insert(0, str(self.path.parent))
        module = sys.modules[PROGRAM_MODULE] = ModuleType(PROGRAM_MODULE)
        module.__file__ = str(self.path)
        with loading(table, module):
            exec(self.code, module.__dict__)
        return module


@dataclass(frozen=True)
class Job:
    """Every rank calls `program(comm, *args)`. Rank 0 is given `root_args` as well, after the others."""

    program: Callable[..., Any] | ProgramFile
    args: tuple[Any, ...] = ()
    root_args: tuple[Any, ...] = ()
    warm_up: Callable[[], object] | None = None  # loads compiled code, once a process, before the clock starts
    prints_to_stderr: bool = False  # keeps standard output for a result that a program will read
    traced: bool = False  # then each rank returns its value and its timeline
    callers_argv: tuple[str, ...] = field(default_factory=lambda: tuple(sys.argv))  # which a function's ranks have
    heard: list[bytes] = field(default_factory=list)  # the standard input that simulations of the job have used up
    collectives: str = "portable"

    calls_mpi = False  # by itself, and not through `Comm`

    def __post_init__(self) -> None:
        if self.collectives not in COLLECTIVES:
            raise InputError(f"--collectives must be one of {', '.join(COLLECTIVES)}, not {self.collectives!r}")

    @property
    def start(self) -> Start | None:
        """None for a program of our own, which touches nothing of its process."""
        if isinstance(self.program, ProgramFile):
            return Start(self.program.argv, (), callers_logging=False)
        if str(getattr(self.program, "__module__", "")).startswith("scanwave."):
            return None
        return Start(self.callers_argv, (self.program, *self.args), callers_logging=True)

    def without_root_args(self) -> "Job":
        return replace(self, root_args=())

    @contextmanager
    def prepared(self, endpoint: Endpoint) -> Iterator[Callable[[], Any]]:
        """The call that a real rank is timed on. The process is the rank's until the block ends."""
        with nullcontext(ProcessTable()) if self.start is None else real_process(endpoint, self.start) as table:
            yield self.load(endpoint, table)

    def load(self, endpoint: Endpoint, table: ProcessTable) -> Callable[[], Any]:
        """The same for a rank that is already running in the table. It has its own copy of `args`."""
        endpoint.uses_library = self.collectives == "library"
        try:
            main = self.program.load(table).main if isinstance(self.program, ProgramFile) else self.program
        except SystemExit as leaving:
            main = partial(_exit, leaving)
        if inspect.isgeneratorfunction(main) or inspect.iscoroutinefunction(main):
            raise TypeError("a program is an ordinary blocking function, with no yield and no await")
        args = copy.deepcopy(self.args) + (self.root_args if endpoint.rank == 0 else ())

        tracer = Tracer(endpoint) if self.traced else None

        def run() -> Any:
            try:
                value = main(world(endpoint), *args)
            except (Exception, SystemExit) as leaving:
                if not is_success(leaving):
                    endpoint.working = True  # so that no handler can wait for a message, and hide the failure
                    run_exit_handlers(table)
                    raise
                value = None
            run_exit_handlers(table)
            for closing in endpoint.at_exit:
                closing()
            return (value, tracer.close()) if tracer else value

        return run


def _exit(leaving: SystemExit, *args: object) -> None:
    """The `main` of a file that has exited at its top level."""
    raise leaving
