"""A rank's own standard streams, which it may replace, close or redirect without the others noticing."""

import fcntl
import io
import os
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar
from weakref import WeakValueDictionary, finalize

from scanwave.harness.process.patching import StandIn, extended, replace
from scanwave.harness.process.settings import Attribute
from scanwave.harness.process.table import ProcessTable, claim

_NAMES = ("stdin", "stdout", "stderr")  # in the order of their descriptors

_reopened: list[object] = []  # files on those descriptors, each of which would close its own if it were collected


class _OpenFile:
    """Keeps open what a descriptor stands for. Ranks that all point at one file use one descriptor between them."""

    _known: ClassVar[WeakValueDictionary[tuple[int, ...], "_OpenFile"]] = WeakValueDictionary()

    def __init__(self, descriptor: int) -> None:
        self.copy = os.dup(descriptor)
        finalize(self, os.close, self.copy)

    @classmethod
    def behind(cls, descriptor: int) -> "_OpenFile | None":
        try:
            status = os.fstat(descriptor)
        except OSError:
            return None
        key = status.st_dev, status.st_ino, fcntl.fcntl(descriptor, fcntl.F_GETFL)
        return cls._known.get(key) or cls._known.setdefault(key, cls(descriptor))


@dataclass(frozen=True)
class _Descriptor:
    number: int

    def get(self) -> _OpenFile | None:
        return _OpenFile.behind(self.number)

    def set(self, file: _OpenFile | None) -> None:
        """One that the rank has closed is left as the others have it, or the next file opened would take its place."""
        if file:
            os.dup2(file.copy, self.number)


def _claim_descriptor(number: int) -> None:
    if number in range(len(_NAMES)):
        for name in _NAMES[1:]:
            _Standard.current[name].callers.flush()
        claim(_Descriptor(number))


def _dup2(table: ProcessTable, fd: int, fd2: int, inheritable: bool = True) -> int:
    _claim_descriptor(fd2)
    return _DUP2.original(fd, fd2, inheritable)


def _close(table: ProcessTable, fd: int) -> None:
    _claim_descriptor(fd)
    _CLOSE.original(fd)


STAND_INS = _DUP2, _CLOSE = [StandIn("os:dup2", _dup2), StandIn("os:close", _close)]


class _Lines(io.BufferedIOBase):
    """Passes on what a rank writes in whole lines, and the rest when it flushes."""

    def __init__(self, table: ProcessTable, stream: Any, descriptor: int) -> None:
        self._table, self._stream, self._descriptor = table, stream, _Descriptor(descriptor)
        self._claims = table.claims
        self._rest = bytearray()
        self.name = f"<{_NAMES[descriptor]}>"

    def write(self, data: Any) -> int:
        if self.closed:
            raise ValueError("I/O operation on closed file.")
        held = len(self._rest)
        self._rest += memoryview(data).tobytes()
        written = len(self._rest) - held
        if end := self._rest.rfind(b"\n", held) + 1:
            self._pass_on(end)
        return written

    def flush(self) -> None:
        if self._rest:
            self._pass_on(len(self._rest))
        self._stream.flush()

    def __del__(self) -> None:
        """It has been flushed as its rank ended, and the caller's stream may be gone by now."""

    def fileno(self) -> int:
        _claim_descriptor(self._descriptor.number)  # a file that is opened on it will close it
        return self._descriptor.number

    def isatty(self) -> bool:
        return self._stream.isatty()

    def writable(self) -> bool:
        return True

    def _pass_on(self, count: int) -> None:
        data, stream = self._rest[:count], self._stream
        del self._rest[:count]
        if self._claims and self._descriptor in self._claims and self._table.has_changed(self._descriptor):
            with open(self._descriptor.number, "wb", closefd=False) as file:
                file.write(data)
            return
        try:
            stream.write(data.decode(_encoding(stream), "strict" if hasattr(stream, "buffer") else "replace"))
        except UnicodeError:
            stream.flush()
            stream.buffer.write(data)


class _Input(io.RawIOBase):
    """Takes lines from the caller's standard input only as they are needed. `heard` are those of an earlier run."""

    name = "<stdin>"

    def __init__(self, stream: Any, heard: list[bytes] | None) -> None:
        self._stream, self._lines, self._line = stream, self._read_lines(heard), memoryview(b"")

    def readinto(self, buffer: Any) -> int:
        self._line = self._line or memoryview(next(self._lines, b""))
        count = min(len(buffer), len(self._line))
        buffer[:count], self._line = self._line[:count], self._line[count:]
        return count

    def fileno(self) -> int:
        _claim_descriptor(0)
        return 0

    def isatty(self) -> bool:
        return self._stream.isatty()

    def readable(self) -> bool:
        return True

    def _read_lines(self, heard: list[bytes] | None) -> Iterator[bytes]:
        yield from heard or ()
        while line := getattr(self._stream, "buffer", self._stream).readline():
            line = line.encode(_encoding(self._stream)) if isinstance(line, str) else line
            if heard is not None:
                heard.append(line)
            yield line


class _Standard:
    """What `sys.stdout` and its like are during a run. Whoever keeps one finds in it the running rank's own stream."""

    current: ClassVar[dict[str, "_Standard"]] = {}

    def __init__(self, name: str, heard: list[bytes] | None) -> None:
        callers = getattr(sys, name)
        descriptor = 2 if name == "stdout" and callers is sys.stderr else _NAMES.index(name)
        callers = callers._own() if isinstance(callers, _Standard) else callers
        vars(self).update(callers=callers or io.StringIO(), _name=name, _heard=heard, _descriptor=descriptor)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own(), name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._own(), name, value)

    def __iter__(self) -> Iterator[str]:
        return iter(self._own())

    def __next__(self) -> str:
        return next(self._own())

    def __enter__(self) -> Any:
        return self._own().__enter__()

    def __exit__(self, *raised: object) -> None:
        self._own().__exit__(*raised)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (f"sys:{self._name}",)

    def _own(self) -> Any:
        if not (table := ProcessTable.calling()):
            return self.callers
        return table.belongings.get(self._name) or table.own(self._name, partial(self.current[self._name]._open, table))

    def _open(self, table: ProcessTable) -> Any:
        callers, encoding = self.callers, _encoding(self.callers)
        errors = getattr(callers, "errors", None)
        if self._name != "stdin":
            return io.TextIOWrapper(_Lines(table, callers, self._descriptor), encoding, errors, write_through=True)
        if table.rank > 0 and self._heard is not None:
            return io.TextIOWrapper(io.BytesIO(), encoding)
        return io.TextIOWrapper(io.BufferedReader(_Input(callers, self._heard)), encoding, errors, newline="\n")


io.TextIOBase.register(_Standard)


def _encoding(stream: object) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def _owns_standard_descriptor(stream: Any) -> bool:
    """As `os.fdopen(sys.stdout.fileno(), "w")` does."""
    raw = getattr(stream.buffer, "raw", stream.buffer) if type(stream) is io.TextIOWrapper else None
    return type(raw) is io.FileIO and not raw.closed and raw.closefd and raw.fileno() < len(_NAMES)


def part_streams(heard: list[bytes] | None, undo: ExitStack) -> None:
    """Given `heard`, rank 0 alone has the standard input, and what it reads is kept there for the next run."""

    def assign(module: Any, name: str, value: object) -> None:
        if name in _NAMES:
            claim(Attribute(sys, name))
            if _owns_standard_descriptor(value):
                _reopened.append(value)
        plain_assign(module, name, value)

    replace(_Standard, "current", {name: _Standard(name, heard) for name in _NAMES}, undo)
    for name, stream in _Standard.current.items():
        replace(sys, name, stream, undo)
        if isinstance(stream.callers, io.TextIOWrapper):  # another kind may itself write to sys.__stdout__
            replace(sys, f"__{name}__", stream, undo)
    plain_assign = type(sys).__setattr__
    replace(sys, "__class__", extended(sys, __setattr__=assign), undo)


def callers_terminal() -> tuple[Any, Any]:
    """The caller's standard input, which is read only a line at a time, and its standard output."""
    keyboard, screen = (_Standard.current[name].callers for name in _NAMES[:2])
    return io.TextIOWrapper(io.BufferedReader(_Input(keyboard, None)), _encoding(keyboard)), screen


def flush_streams(table: ProcessTable) -> None:
    """As the interpreter does when it ends."""
    for name in _NAMES[1:]:
        replaced = bool(table.claims) and Attribute(sys, name) in table.claims
        for stream in (getattr(sys, name) if replaced else None, table.belongings.get(name)):
            if stream is not None:
                with suppress(ValueError, AttributeError):  # it is closed, or no stream at all
                    stream.flush()
