"""What a back end is asked to run."""

import copy
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from scanwave.harness.comm import world
from scanwave.harness.endpoint import Endpoint
from scanwave.harness.errors import InputError
from scanwave.harness.shipping import PROGRAM_MODULE
from scanwave.harness.tracing import Tracer


@dataclass(frozen=True)
class ProgramFile:
    """A user's file that defines `main(comm)`. It carries its text, so other hosts need not see the file."""

    path: Path
    source: bytes
    argv: tuple[str, ...] = ()  # its path as it was given, and its arguments

    @classmethod
    def read(cls, path: Path, arguments: Iterable[object] = ()) -> "ProgramFile":
        if isinstance(arguments, str | bytes):
            raise InputError(f"a program's arguments are a list of words, not one string: {arguments!r}")
        argv = tuple(os.fsdecode(word) if isinstance(word, bytes) else str(word) for word in (path, *arguments))
        try:
            program = cls(path.absolute(), path.read_bytes(), argv)
            names = program.code.co_names
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (SyntaxError, ValueError) as error:
            line = getattr(error, "lineno", None)
            raise InputError(f"{path}{f', line {line}' if line else ''}: {error.args[0]}") from None
        if "main" not in names:
            raise InputError(f"{path}: it defines no main(comm)")
        return program

    @cached_property
    def code(self) -> CodeType:
        return compile(self.source, str(self.path), "exec", dont_inherit=True)

    def load(self) -> ModuleType:
        """A fresh copy of the module: each rank has its own globals, as it would in its own process."""
        if str(self.path.parent) not in sys.path:
            sys.path.insert(0, str(self.path.parent))
        module = sys.modules[PROGRAM_MODULE] = ModuleType(PROGRAM_MODULE)
        module.__file__ = str(self.path)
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

    def without_root_args(self) -> "Job":
        return replace(self, root_args=())

    def prepare(self, endpoint: Endpoint) -> Callable[[], Any]:
        """The call that a rank is timed on. It has its own copy of `args`."""
        main = self.program.load().main if isinstance(self.program, ProgramFile) else self.program
        if inspect.isgeneratorfunction(main) or inspect.iscoroutinefunction(main):
            raise TypeError("a program is an ordinary blocking function, with no yield and no await")
        args = copy.deepcopy(self.args) + (self.root_args if endpoint.rank == 0 else ())

        tracer = Tracer(endpoint) if self.traced else None

        def run() -> Any:
            value = main(world(endpoint), *args)
            for closing in endpoint.at_exit:
                closing()
            return (value, tracer.close()) if tracer else value

        return run
