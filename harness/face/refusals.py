"""Stand-ins for what can't be simulated. A script may mention one, but using it ends the run."""

from collections.abc import Callable
from typing import Any, NoReturn

from scanwave.harness.face.process import refuse

NEW_RANKS = "ranks that start or connect during a run can't be simulated"
INTERCOMMUNICATORS = "intercommunicators can't be simulated"
C_HANDLES = "a simulation has no MPI library, and so no handles for C or Fortran"
UNSUPPORTED = "a simulation does not have it"


class _Refusing(type):
    why: str

    def __call__(cls, *args: Any, **keywords: Any) -> NoReturn:
        refuse(cls.__qualname__, cls.why)

    def __getattr__(cls, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        refuse(f"{cls.__qualname__}.{name}", cls.why)


def refused(prefix: str, why: str, names: str) -> dict[str, Any]:
    """For a module's functions and classes."""
    return {name: _Refusing(name, (), {"__qualname__": f"{prefix}.{name}", "why": why}) for name in names.split()}


def lacking(why: str, names: str) -> Callable[[type], Any]:
    """Gives a class these methods."""

    def stand_in(name: str) -> Any:
        return classmethod(lambda kind, *args, **keywords: refuse(f"MPI.{kind.__name__}.{name}", why))

    def decorate(kind: type) -> type:
        for name in names.split():
            setattr(kind, name, stand_in(name))
        return kind

    return decorate
