"""`MPI.Op`. On objects it is a function of two; on buffers, a name that `Comm` knows or a function of the script's."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from scanwave.harness.calls import operators
from scanwave.harness.calls.buffer_reduction import BufferReduction
from scanwave.harness.face.costs import charged
from scanwave.harness.face.datatypes import BY_CODE, Datatype
from scanwave.harness.face.handles import Handle
from scanwave.harness.face.memory import buffer
from scanwave.harness.face.process import current
from scanwave.harness.messages.buffers import Buffer, is_in_place, item_layout, lend, unpack_into

_MOST_OPERATORS = 32
_ON_OBJECTS: dict[str, operators.Combine] = {
    **{name: getattr(operators, name) for name in ("SUM", "PROD", "BAND", "BOR", "BXOR")},
    "MAX": max,  # which fail on arrays, as mpi4py's do
    "MIN": min,
    "LAND": lambda left, right: bool(left and right),
    "LOR": lambda left, right: bool(left or right),
    "LXOR": lambda left, right: bool(left) != bool(right),
    "MAXLOC": lambda left, right: operators.MAXLOC(tuple(left), tuple(right)),
    "MINLOC": lambda left, right: operators.MINLOC(tuple(left), tuple(right)),
    "REPLACE": lambda left, right: right,
    "NO_OP": lambda left, right: left,
}


class Op(Handle):
    _kind = "OP"

    @classmethod
    def Create(cls, function: Callable[..., Any], commute: bool = False) -> Self:
        if (process := current()).operators == _MOST_OPERATORS:
            raise RuntimeError(f"mpi4py allows {_MOST_OPERATORS} operators at once: Free those that are done with")
        process.operators += 1
        return cls._of(lambda left, right: function(left, right, None), function=function, commute=bool(commute))

    def Free(self) -> None:
        current().operators -= not self.is_predefined
        super().Free()

    def Is_commutative(self) -> bool:
        return self._notes.get("commute", True)

    is_commutative = property(Is_commutative)
    is_predefined = property(lambda self: "function" not in self._notes)

    def Reduce_local(self, inbuf: Buffer, inoutbuf: Buffer) -> None:
        left, right, op = on_buffers(inbuf, inoutbuf, self)
        lower, higher = BufferReduction(left, right, op, True), BufferReduction(right, right, op, True)
        higher.store(charged(higher.combine, lower.operand.reshape(higher.operand.shape), higher.operand))

    def __call__(self, x: Any, y: Any) -> Any:
        return charged(self._it, x, y)

    def __reduce__(self) -> Any:
        if "function" in self._notes:
            return Op.Create, (self._notes["function"], self._notes["commute"])
        return super().__reduce__()


OPERATORS = {name: Op._named(name, _ON_OBJECTS.get(name)) for name in (*_ON_OBJECTS, "OP_NULL")}
SUM = OPERATORS["SUM"]


def on_objects(op: Any) -> operators.Combine:
    """Any function of two will do as well."""
    return partial(charged, op._it if isinstance(op, Op) else op)


def name_of(op: Op) -> str:
    """For `Comm`, or for telling whether ranks agree."""
    if not isinstance(op, Op):
        raise TypeError(f"expected an MPI.Op, not {type(op).__name__}")
    return op._it and op._notes.get("constant", "a function").lower()


def on_buffers(sendbuf: Buffer, recvbuf: Buffer, op: Op) -> tuple[Buffer, Buffer, operators.Operator]:
    """A reduction's arguments, for `Comm`. The script's own function is given items as they lie in its memory."""
    name = name_of(op)
    if op.is_predefined:
        return sendbuf, recvbuf, name
    function, given = op._notes["function"], recvbuf if is_in_place(sendbuf) else sendbuf
    layout = item_layout(given)
    datatype = given[-1] if isinstance(given, list | tuple) else None
    if not isinstance(datatype, Datatype):
        datatype = BY_CODE[getattr(layout.element, "char", "B")]

    def combine(*operands: np.ndarray) -> np.ndarray:
        count = operands[0].nbytes // (datatype.size or 1)
        spread = [buffer.allocate(count * datatype.extent) for _ in operands]
        for memory, operand in zip(spread, operands, strict=True):
            unpack_into(lend([memory, count, datatype]), lend(operand))
        charged(function, *spread, datatype)
        result = np.empty_like(operands[1])
        unpack_into(lend(result), lend([spread[1], count, datatype]))
        return result

    if layout.element is None:  # a struct, which travels as its bytes
        as_bytes = replace(layout, element=np.dtype(np.uint8))
        sendbuf, recvbuf = (
            [*each[:-1], as_bytes] if isinstance(each, list | tuple) else each for each in (sendbuf, recvbuf)
        )
    return sendbuf, recvbuf, combine
