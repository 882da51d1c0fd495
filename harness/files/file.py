"""`File`: a file that the ranks of a group have opened together."""

import os
import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

import numpy as np

from scanwave.harness.calls.status import Status
from scanwave.harness.comm import Comm
from scanwave.harness.errors import misuse
from scanwave.harness.files import storage
from scanwave.harness.files.view import View
from scanwave.harness.messages.buffers import Buffer, as_bytes, lend, unpack_into
from scanwave.harness.messages.datatypes import layout_of

_WORK = "io"


class File:
    """Each rank reads and writes the host's file by itself, as work of the kind "io", whose units are bytes.

    A collective access is the same, and then a barrier. Calls take mpi4py's arguments, but for `info`.
    """

    MODE_CREATE, MODE_RDONLY, MODE_WRONLY, MODE_RDWR, MODE_DELETE_ON_CLOSE = 1, 2, 4, 8, 16
    MODE_UNIQUE_OPEN, MODE_EXCL, MODE_APPEND, MODE_SEQUENTIAL = 32, 64, 128, 256
    SEEK_SET, SEEK_CUR, SEEK_END = 600, 602, 604

    def __init__(self, comm: Comm, path: str, amode: int, token: str) -> None:
        self.comm, self.amode, self._path = comm, amode, path
        folder, name = os.path.split(path)
        self._pointer_path = os.path.join(folder, f".{name}.{token}")  # made only if the shared pointer is used
        self._view = View(0, 1, layout_of(np.uint8))
        self._position = self._shared_start = self.Get_size() if amode & self.MODE_APPEND else 0

    @classmethod
    def Open(cls, comm: Comm, filename: Any, amode: int = MODE_RDONLY) -> Self:
        """Rank 0 tries first, and all raise what it meets."""
        access = amode & (cls.MODE_RDONLY | cls.MODE_WRONLY | cls.MODE_RDWR)
        flags = {cls.MODE_RDONLY: os.O_RDONLY, cls.MODE_WRONLY: os.O_WRONLY, cls.MODE_RDWR: os.O_RDWR}.get(access)
        if flags is None or (access == cls.MODE_RDONLY and amode & (cls.MODE_CREATE | cls.MODE_EXCL)):
            raise misuse("AMODE", "amode needs one of MODE_RDONLY, MODE_WRONLY and MODE_RDWR, and can't create to read")
        flags |= os.O_CREAT * bool(amode & cls.MODE_CREATE) | os.O_EXCL * bool(amode & cls.MODE_EXCL)
        comm, name = comm.Dup(), os.fsdecode(filename)
        outcome: Any = None
        if comm.rank == 0:
            try:
                with storage.opened(name, flags):
                    outcome = secrets.token_hex(4)
            except ValueError as error:
                outcome = error
        if isinstance(outcome := comm.bcast(outcome), ValueError):
            raise outcome
        file = cls(comm, os.path.abspath(name), amode, outcome)
        if amode & cls.MODE_APPEND:
            comm.barrier()  # all have seen the same end
        return file

    @staticmethod
    def Delete(filename: Any) -> None:
        try:
            os.remove(filename)
        except OSError as error:
            raise storage.fault(os.fsdecode(filename), error) from None

    def Close(self) -> None:
        self._once(self._tidy)

    def Sync(self) -> None:
        """All that has been written is in the host's file already."""

    def Get_size(self) -> int:
        with storage.opened(self._path, os.O_WRONLY if self.amode & self.MODE_WRONLY else os.O_RDONLY) as descriptor:
            return os.fstat(descriptor).st_size

    def Set_size(self, size: int) -> None:
        self._check_mode(self.MODE_RDONLY)
        self._once(lambda: os.truncate(self._path, size))

    def Preallocate(self, size: int) -> None:
        self._check_mode(self.MODE_RDONLY)
        self._once(lambda: os.truncate(self._path, max(size, self.Get_size())))

    def Set_view(self, disp: int = 0, etype: Any = "B", filetype: Any = None) -> None:
        self._view = View(int(disp), layout_of(etype).size, layout_of(etype if filetype is None else filetype))
        self._position = self._shared_start = 0
        self._once(self._forget_pointer)

    def Seek(self, offset: int, whence: int = SEEK_SET) -> None:
        self._position = self._sought(offset, whence, self._position)

    def Get_position(self) -> int:
        return self._position

    def Get_byte_offset(self, offset: int) -> int:
        return self._view.runs(offset, 1)[0][0]

    def Read_at(self, offset: int, buf: Buffer, status: Status | None = None) -> None:
        """At the file's end it reads less than the buffer holds."""
        self._check_mode(self.MODE_WRONLY)
        room = lend(buf)
        with self.comm.work(_WORK, room[1]):
            data = storage.read(self._path, self._runs(offset, room[1]))
            unpack_into(room, (data, len(data), room[2]))
        if status is not None:
            status.count = len(data)

    def Write_at(self, offset: int, buf: Buffer, status: Status | None = None) -> None:
        self._check_mode(self.MODE_RDONLY)
        data, nbytes, _ = lend(buf)
        with self.comm.work(_WORK, nbytes):
            storage.write(self._path, self._runs(offset, nbytes), as_bytes(data))
        if status is not None:
            status.count = nbytes

    def Read(self, buf: Buffer, status: Status | None = None) -> None:
        status = status or Status()
        self.Read_at(self._position, buf, status)
        self._position += status.count // self._view.unit

    def Write(self, buf: Buffer, status: Status | None = None) -> None:
        self.Write_at(self._position, buf, status)
        self._position += self._units(buf)

    def Read_at_all(self, offset: int, buf: Buffer, status: Status | None = None) -> None:
        self.Read_at(offset, buf, status)
        self.comm.barrier()

    def Write_at_all(self, offset: int, buf: Buffer, status: Status | None = None) -> None:
        self.Write_at(offset, buf, status)
        self.comm.barrier()

    def Read_all(self, buf: Buffer, status: Status | None = None) -> None:
        self.Read(buf, status)
        self.comm.barrier()

    def Write_all(self, buf: Buffer, status: Status | None = None) -> None:
        self.Write(buf, status)
        self.comm.barrier()

    def Read_shared(self, buf: Buffer, status: Status | None = None) -> None:
        self.Read_at(self._advance_shared(self._units(buf)), buf, status)

    def Write_shared(self, buf: Buffer, status: Status | None = None) -> None:
        self.Write_at(self._advance_shared(self._units(buf)), buf, status)

    def Read_ordered(self, buf: Buffer, status: Status | None = None) -> None:
        self.Read_at_all(self._advance_in_order(self._units(buf)), buf, status)

    def Write_ordered(self, buf: Buffer, status: Status | None = None) -> None:
        self.Write_at_all(self._advance_in_order(self._units(buf)), buf, status)

    def Get_position_shared(self) -> int:
        return self._advance_shared(0) if os.path.exists(self._pointer_path) else self._shared_start

    def Seek_shared(self, offset: int, whence: int = SEEK_SET) -> None:
        self.comm.barrier()
        position = None if self.comm.rank else self._sought(offset, whence, self.Get_position_shared())
        if self.comm.rank == 0:
            self._forget_pointer()
        self._shared_start = self.comm.bcast(position)

    def _advance_shared(self, units: int) -> int:
        self.comm._endpoint.serve()  # so that simulated ranks take their turns in the order of their clocks
        return self._shared_start + storage.change_number(self._pointer_path, lambda moved: moved + units)

    def _advance_in_order(self, units: int) -> int:
        end, last = self.comm.scan(units), self.comm.size - 1
        return self.comm.bcast(self._advance_shared(end) if self.comm.rank == last else None, last) + end - units

    def _sought(self, offset: int, whence: int, current: int) -> int:
        if whence not in (self.SEEK_SET, self.SEEK_CUR, self.SEEK_END):
            raise misuse("ARG", f"whence is {whence}: give MPI's SEEK_SET, SEEK_CUR or SEEK_END")
        start = self._view.offset_of_end(self.Get_size()) if whence == self.SEEK_END else 0
        return _checked(int(offset) + (current if whence == self.SEEK_CUR else start))

    def _runs(self, offset: int, nbytes: int) -> list[tuple[int, int]]:
        return self._view.runs(_checked(int(offset)), nbytes)

    def _units(self, buf: Buffer) -> int:
        return lend(buf)[1] // self._view.unit

    def _check_mode(self, forbidding: int) -> None:
        if self.amode & forbidding:
            is_reading = forbidding == self.MODE_RDONLY
            words = f"{self._path} is open for {'reading' if is_reading else 'writing'} only"
            raise misuse("READ_ONLY" if is_reading else "ACCESS", words)

    def _once(self, action: Callable[[], None]) -> None:
        """Rank 0 does it, after all have come and before any goes on."""
        self.comm.reduce(0)
        if self.comm.rank == 0:
            action()
        self.comm.bcast(0)

    def _forget_pointer(self) -> None:
        with suppress(OSError):
            os.remove(self._pointer_path)

    def _tidy(self) -> None:
        self._forget_pointer()
        if self.amode & self.MODE_DELETE_ON_CLOSE:
            self.Delete(self._path)


def _checked(offset: int) -> int:
    if offset < 0:
        raise misuse("ARG", f"the offset is {offset}, which lies before the file's start")
    return offset
