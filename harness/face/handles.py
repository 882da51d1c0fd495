"""What mpi4py's objects have in common: each is a handle on something, or is null."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, ClassVar, Self

from scanwave.harness.errors import misuse
from scanwave.harness.face.errors import translating
from scanwave.harness.face.process import current, refuse
from scanwave.harness.face.refusals import C_HANDLES, lacking


class Translating:
    """The public methods of its subclasses raise mpi4py's errors."""

    def __init_subclass__(cls) -> None:
        for name, member in list(vars(cls).items()) if cls.__module__.startswith(__package__) else ():
            if name.startswith("_"):
                continue
            if isinstance(member, FunctionType):
                setattr(cls, name, translating(member))
            elif isinstance(member, classmethod | staticmethod):
                setattr(cls, name, type(member)(translating(member.__func__)))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(translating(member.fget)))


@lacking(C_HANDLES, "toint fromint py2f f2py fromhandle")
class Handle(Translating):
    """Copies of a handle are equal, and share their `_notes`. One that MPI names pickles as that name."""

    _kind: ClassVar[str]  # as in MPI_ERR_COMM and MPI_COMM_NULL
    _held: Any = None
    _notes: dict[str, Any]
    _predefined = False  # true of the very object that has the name

    def __new__(cls, *given: Any, **keywords: Any) -> Self:
        if (original := next(iter([*given, *keywords.values()]), None)) is None:
            return cls._of(None)
        if getattr(original, "_kind", None) != cls._kind or not cls._can_hold(original._held):
            raise TypeError(f"expected a {cls.__name__}, not {type(original).__name__}")
        handle = cls._of(original._held)
        handle._notes = original._notes
        return handle

    @classmethod
    def _blank(cls, held: Any) -> Self:
        return object.__new__(cls)

    @classmethod
    def _can_hold(cls, held: Any) -> bool:
        return True

    @classmethod
    def _of(cls, held: Any, **notes: Any) -> Self:
        handle = cls._blank(held)
        handle._held, handle._notes = held, notes
        return handle

    @classmethod
    def _named(cls, constant: str, held: Any = None, **notes: Any) -> Self:
        handle = cls._of(held, **{"constant": constant, "name": f"MPI_{constant}", **notes})
        handle._predefined = True
        return handle

    @property
    def _it(self) -> Any:
        if self._held is None:
            raise misuse(
                self._kind.replace("MESSAGE", "REQUEST"), f"this {type(self).__name__} is null, or has been freed"
            )
        return self._held

    @property
    def handle(self) -> int:
        refuse(f"MPI.{type(self).__name__}.handle", C_HANDLES)

    def Free(self) -> None:
        self._it  # noqa: B018
        if not self._predefined:
            self._held, self._notes = None, {}

    def free(self) -> None:
        if self and "constant" not in self._notes:
            self.Free()

    def __repr__(self) -> str:
        return f"<mpi4py.MPI.{type(self).__name__} object at {id(self):#x}>"

    def __bool__(self) -> bool:
        return self._held is not None

    def __eq__(self, other: Any) -> bool:
        if getattr(other, "_kind", None) != self._kind:
            return NotImplemented
        return self._held is other._held or not (self or other)

    def __reduce__(self) -> Any:
        if self and "constant" not in self._notes:
            raise ValueError(f"cannot serialize this {type(self).__name__}: it means nothing to another rank")
        return (_constant, (self._notes["constant"],)) if self._predefined else (type(self), (self._original(),))

    def _original(self) -> Any:
        return _constant(self._notes["constant"]) if self else None


class Named(Handle):
    def Get_name(self) -> str:
        return self._notes.get("name", "")

    def Set_name(self, name: str) -> None:
        self._notes["name"] = name

    name = property(Get_name, Set_name)


def _constant(name: str) -> Any:
    return current().names[name]


def passed_on(name: str) -> Callable[..., Any]:
    """A method that is just that of what the handle holds."""

    def method(handle: Handle, *args: Any, **keywords: Any) -> Any:
        return getattr(handle._it, name)(*args, **keywords)

    method.__name__ = name
    return method
