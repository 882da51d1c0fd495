"""Reduction operators."""

import operator
import sys
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType
from typing import Any

import numpy as np

from scanwave.harness.sized import Sized

Combine = Callable[[Any, Any], Any]
Operator = Combine | str  # a function of (lower ranks' value, higher ranks' value), or a name such as "max"


def MAX(left: Any, right: Any) -> Any:
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return np.maximum(left, right)
    return right if right > left else left


def MIN(left: Any, right: Any) -> Any:
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return np.minimum(left, right)
    return right if right < left else left


def LAND(left: Any, right: Any) -> Any:
    return np.logical_and(left, right) if isinstance(left, np.ndarray) else bool(left and right)


def LOR(left: Any, right: Any) -> Any:
    return np.logical_or(left, right) if isinstance(left, np.ndarray) else bool(left or right)


def LXOR(left: Any, right: Any) -> Any:
    return np.logical_xor(left, right) if isinstance(left, np.ndarray) else bool(left) != bool(right)


def MAXLOC(left: Any, right: Any) -> Any:
    """Of two (value, place) pairs, the one with the larger value; on a tie, the one with the smaller place."""
    return _locate(operator.gt, left, right)


def MINLOC(left: Any, right: Any) -> Any:
    """Of two (value, place) pairs, the one with the smaller value; on a tie, the one with the smaller place."""
    return _locate(operator.lt, left, right)


def _locate(beats: Combine, left: Any, right: Any) -> Any:
    """An array holds its pairs in two fields, or along its last axis."""
    if not isinstance(left, np.ndarray):
        return right if beats(right[0], left[0]) or (right[0] == left[0] and right[1] < left[1]) else left
    value, place = left.dtype.names or (np.s_[..., :1], np.s_[..., 1:])
    if not left.dtype.names and left.shape[-1:] != (2,):
        raise ValueError(f"expected (value, place) pairs, but the array's shape is {left.shape}")
    wins = beats(right[value], left[value]) | ((right[value] == left[value]) & (right[place] < left[place]))
    return np.where(wins, right, left)


SUM: Combine = operator.add
PROD: Combine = operator.mul
BAND: Combine = operator.and_
BOR: Combine = operator.or_
BXOR: Combine = operator.xor

_NAMED: dict[str, Combine] = {
    "sum": SUM,
    "prod": PROD,
    "band": BAND,
    "bor": BOR,
    "bxor": BXOR,
    **{function.__name__.lower(): function for function in (MAX, MIN, LAND, LOR, LXOR, MAXLOC, MINLOC)},
}
_KNOWN: dict[Any, Any] = {**_NAMED, **{function: function for function in (max, min, *_NAMED.values())}}

_UFUNCS: dict[Operator, np.ufunc] = {
    SUM: np.add,
    PROD: np.multiply,
    MAX: np.maximum,
    MIN: np.minimum,
    LAND: np.logical_and,
    LOR: np.logical_or,
    LXOR: np.logical_xor,
    BAND: np.bitwise_and,
    BOR: np.bitwise_or,
    BXOR: np.bitwise_xor,
}


def resolve(op: Operator, value: Any) -> Combine:
    """The function that combines values like this one. The named operators leave a `Sized` as it is."""
    try:
        known = _KNOWN[op]
    except (KeyError, TypeError):
        name = op.lower() if isinstance(op, str) else _mpi4py_name(op)
        if name in _NAMED:
            known = _NAMED[name]
        elif callable(op):
            return op
        else:
            raise ValueError(
                f"unknown operator {op!r}: give a function of two values, or one of {', '.join(_NAMED)}"
            ) from None
    return _first if isinstance(value, Sized) else known


def ufunc_of(op: Operator) -> np.ufunc | None:
    """A named operator for arrays, in a form that changes neither and can be told where to put its result."""
    try:
        return _UFUNCS[op]
    except (KeyError, TypeError):
        combine = resolve(op, None)
        return None if combine is op else _UFUNCS.get(combine)


def is_named(combine: Combine) -> bool:
    """Whether `resolve` gave one of ours, which change neither value."""
    return combine is _first or (isinstance(combine, FunctionType | BuiltinFunctionType) and combine in _KNOWN)


def _first(left: Any, right: Any) -> Any:
    return left


def is_mpi4pys(op: Any) -> bool:
    return isinstance(op, getattr(sys.modules.get("mpi4py.MPI"), "Op", ()))


def _mpi4py_name(op: Any) -> str | None:
    """Called as functions, mpi4py's named operators don't work on arrays item by item."""
    names = _NAMED if is_mpi4pys(op) else ()
    return next((name for name in names if op == getattr(sys.modules["mpi4py.MPI"], name.upper())), None)
