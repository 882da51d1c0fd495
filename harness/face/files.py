"""`MPI.File`, over `File`."""

from collections.abc import Callable
from typing import Any, Self

from scanwave.harness.calls import requests as calls
from scanwave.harness.errors import misuse
from scanwave.harness.face import checks
from scanwave.harness.face.comms import Comm
from scanwave.harness.face.constants import DISPLACEMENT_CURRENT
from scanwave.harness.face.datatypes import Datatype
from scanwave.harness.face.groups import Group
from scanwave.harness.face.handles import Handle, passed_on
from scanwave.harness.face.info import INFO_NULL, Hinted, Info
from scanwave.harness.face.predefined import DATATYPES
from scanwave.harness.face.requests import Request, Status
from scanwave.harness.files import file
from scanwave.harness.messages.buffers import Buffer

_BYTE = DATATYPES["BYTE"]


def _collective(name: str) -> Callable[..., Any]:
    def call(self: Handle, *args: Any, **keywords: Any) -> Any:
        checks.attend(self._it.comm, f"File.{name}")
        return getattr(self._it, name)(*args, **keywords)

    return call


def _started(name: str) -> Callable[..., Request]:
    """The access is made at once."""

    def start(self: Handle, *args: Any, **keywords: Any) -> Request:
        getattr(self._it, name)(*args, **keywords, status=(status := Status()))
        return Request._of(calls.completed(self._it.comm._group, status.count))

    return start


def _split(name: str) -> tuple[Callable[..., None], ...]:
    """The same for the two halves of a split collective."""

    def begin(self: Handle, *args: Any, **keywords: Any) -> None:
        _collective(name)(self, *args, **keywords, status=self._notes.setdefault("status", Status()))

    def end(self: Handle, buf: Buffer, status: Status | None = None) -> None:
        (status or Status()).count = self._notes.pop("status").count

    return begin, end


class File(Hinted):
    _kind = "FILE"

    @classmethod
    def Open(cls, comm: Comm, filename: Any, amode: int = file.File.MODE_RDONLY, info: Info = INFO_NULL) -> Self:
        opened = file.File.Open(comm._attending("File.Open", amode=amode), filename, amode)
        return cls._of(opened, view=(0, _BYTE, _BYTE, "native"), info=dict(info))

    @classmethod
    def Delete(cls, filename: Any, info: Info = INFO_NULL) -> None:
        file.File.Delete(filename)

    def Close(self) -> None:
        _collective("Close")(self)
        super().Free()

    Free = Close

    def Set_view(
        self,
        disp: int = 0,
        etype: Datatype = _BYTE,
        filetype: Datatype | None = None,
        datarep: str = "native",
        info: Info = INFO_NULL,
    ) -> None:
        if datarep.lower() not in ("native", "internal"):
            raise misuse("UNSUPPORTED_OPERATION", f"the representation {datarep!r} is not supported: use 'native'")
        if disp == DISPLACEMENT_CURRENT:
            disp = self._it.Get_byte_offset(self._it.Get_position_shared())
        _collective("Set_view")(self, disp, etype, filetype)
        self._notes["view"] = int(disp), Datatype(etype), Datatype(filetype or etype), datarep

    def Get_view(self) -> tuple[int, Datatype, Datatype, str]:
        disp, etype, filetype, datarep = self._notes["view"]
        return disp, Datatype(etype), Datatype(filetype), datarep

    def Get_amode(self) -> int:
        return self._it.amode

    def Get_group(self) -> Group:
        return Group._of(self._it.comm.Get_group())

    def Get_type_extent(self, datatype: Datatype) -> int:
        return datatype.extent

    def Get_atomicity(self) -> bool:
        return self._notes.get("atomicity", False)

    def Set_atomicity(self, flag: bool) -> None:
        """Simulated ranks take turns, so every access is atomic."""
        self._notes["atomicity"] = bool(flag)

    Read, Read_at, Read_shared = map(passed_on, ("Read", "Read_at", "Read_shared"))
    Write, Write_at, Write_shared = map(passed_on, ("Write", "Write_at", "Write_shared"))
    Seek, Get_position, Get_position_shared = map(passed_on, ("Seek", "Get_position", "Get_position_shared"))
    Get_size, Get_byte_offset = map(passed_on, ("Get_size", "Get_byte_offset"))

    Read_all, Read_at_all, Read_ordered = map(_collective, ("Read_all", "Read_at_all", "Read_ordered"))
    Write_all, Write_at_all, Write_ordered = map(_collective, ("Write_all", "Write_at_all", "Write_ordered"))
    Set_size, Preallocate, Seek_shared = map(_collective, ("Set_size", "Preallocate", "Seek_shared"))
    Sync = passed_on("Sync")

    Iread, Iread_at, Iread_shared = map(_started, ("Read", "Read_at", "Read_shared"))
    Iwrite, Iwrite_at, Iwrite_shared = map(_started, ("Write", "Write_at", "Write_shared"))
    Iread_all, Iread_at_all, Iwrite_all, Iwrite_at_all = Iread, Iread_at, Iwrite, Iwrite_at

    Read_all_begin, Read_all_end = _split("Read_all")
    Read_at_all_begin, Read_at_all_end = _split("Read_at_all")
    Read_ordered_begin, Read_ordered_end = _split("Read_ordered")
    Write_all_begin, Write_all_end = _split("Write_all")
    Write_at_all_begin, Write_at_all_end = _split("Write_at_all")
    Write_ordered_begin, Write_ordered_end = _split("Write_ordered")

    size, amode, group = property(Get_size), property(Get_amode), property(Get_group)
    group_size = property(lambda self: self.group.size)
    group_rank = property(lambda self: self.group.rank)
    atomicity = property(Get_atomicity, Set_atomicity)


FILE_NULL = File._named("FILE_NULL")
