"""Hints, which a simulation keeps but does not act on, and the handlers of errors."""

from collections.abc import Iterator, MutableMapping
from typing import Any, Self

from scanwave.harness.face.handles import Handle
from scanwave.harness.face.refusals import UNSUPPORTED, lacking


@lacking(UNSUPPORTED, "Create_env")
class Info(Handle, MutableMapping[str, str]):
    _kind = "INFO"

    @classmethod
    def Create(cls, items: Any = None) -> Self:
        return cls._of(dict(items or ()))

    def Dup(self) -> Self:
        return self._of(dict(self._it))

    def copy(self) -> Self:
        return self.Dup() if self else type(self)()

    def Get(self, key: str) -> str | None:
        return self._it.get(key)

    def Set(self, key: str, value: str) -> None:
        self._it[key] = value

    def Delete(self, key: str) -> None:
        del self._it[key]

    def Get_nkeys(self) -> int:
        return len(self._it)

    def Get_nthkey(self, n: int) -> str:
        return list(self._it)[n]

    def keys(self) -> Any:
        return list(self)

    def values(self) -> Any:
        return [self[key] for key in self]

    def items(self) -> Any:
        return [(key, self[key]) for key in self]

    __setitem__, __delitem__ = Set, Delete

    def __getitem__(self, key: str) -> str:
        return (self._held or {})[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._held or ())

    def __len__(self) -> int:
        return len(self._held or ())

    def __reduce__(self) -> Any:
        return (Info.Create, (self._held,)) if self and not self._predefined else super().__reduce__()


class Errhandler(Handle):
    _kind = "ERRHANDLER"


INFO_NULL = Info._named("INFO_NULL")
HANDLERS = {name: Errhandler._named(name, name) for name in ("ERRORS_RETURN", "ERRORS_ABORT", "ERRORS_ARE_FATAL")}


@lacking(UNSUPPORTED, "Create_errhandler Call_errhandler")
class Hinted(Handle):
    """A communicator, a window or a file."""

    def Get_info(self) -> Info:
        return Info.Create(self._notes.get("info"))

    def Set_info(self, info: Info) -> None:
        self._notes["info"] = {**self._notes.get("info", {}), **info}

    info = property(Get_info, Set_info)

    def Get_errhandler(self) -> Errhandler:
        return Errhandler(HANDLERS[self._notes.get("errhandler", "ERRORS_RETURN")])

    def Set_errhandler(self, errhandler: Errhandler) -> None:
        self._notes["errhandler"] = errhandler._it
