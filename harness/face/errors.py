"""`MPI.Exception`, and what becomes of the errors that `Comm` raises."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from scanwave.harness.errors import programs_line
from scanwave.harness.face.constants import ERROR_CLASSES, SUCCESS
from scanwave.harness.face.process import current, fail, refuse

_NAMES = {SUCCESS: "MPI_SUCCESS"} | {code: f"MPI_ERR_{name}" for name, code in ERROR_CLASSES.items()}


def Get_error_class(errorcode: int) -> int:
    return int(errorcode)


def Get_error_string(errorcode: int) -> str:
    return _NAMES.get(errorcode, f"error {errorcode}")


class MpiError(RuntimeError):
    error_code = error_class = SUCCESS
    error_string = ""

    def __init__(self, ierr: int = SUCCESS, words: str = "") -> None:
        super().__init__(ierr)
        self.error_code = self.error_class = int(ierr)
        self.error_string = Get_error_string(ierr) + (words and f": {words}")

    def Get_error_code(self) -> int:
        return self.error_code

    Get_error_class = __int__ = __hash__ = Get_error_code

    def Get_error_string(self) -> str:
        return self.error_string

    __str__ = Get_error_string

    def __eq__(self, other: object) -> bool:
        return self.error_code == getattr(other, "error_code", other)

    def __bool__(self) -> bool:
        return self.error_code != SUCCESS


MpiError.__module__, MpiError.__name__, MpiError.__qualname__ = "mpi4py.MPI", "Exception", "Exception"


def translating(function: Callable[..., Any]) -> Callable[..., Any]:
    """What MPI itself would reject becomes an `MPI.Exception`, unless the first argument's errors are fatal."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        try:
            return function(*args, **keywords)
        except ValueError as error:
            if not hasattr(error, "error_class"):
                raise
            error_class, words = error.error_class, f"{error}{_sender(error)}"
        if error_class == "UNSUPPORTED_OPERATION":
            refuse(function.__name__, words)
        if args and getattr(args[0], "_notes", {}).get("errhandler", "ERRORS_RETURN") != "ERRORS_RETURN":
            fail(f"rank {current().world.rank} has a fatal error, at {programs_line()}: {words}")
        raise MpiError(ERROR_CLASSES[error_class], words)

    return call


def _sender(error: Any) -> str:
    if not hasattr(error, "envelope"):
        return ""
    _, rank, tag = error.envelope
    line = getattr(current().run.processes.get(rank), "sends", {}).get((tag, error.nbytes))
    return f". Rank {rank} sent it" + (f", at {line}" if line else "")
