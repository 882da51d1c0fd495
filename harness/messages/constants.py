"""The constants that a program passes in place of a rank, a tag, a colour or a buffer."""

from typing import Self


class Constant(int):
    """An int that knows it is ours. An MPI library has its own values, and MPICH's `ANY_SOURCE` is our `PROC_NULL`."""

    name: str

    def __new__(cls, name: str, value: int) -> Self:
        constant = super().__new__(cls, value)
        constant.name = name
        return constant

    def __reduce__(self) -> str:
        return self.name


class _InPlace:
    def __reduce__(self) -> str:
        return "IN_PLACE"


ANY_SOURCE: int = Constant("ANY_SOURCE", -1)
PROC_NULL: int = Constant("PROC_NULL", -2)
ANY_TAG = -1
UNDEFINED = -32766
IN_PLACE = _InPlace()
