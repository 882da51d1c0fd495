"""Reduction operators."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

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
    return np.logical_and(left, right) if isinstance(left, np.ndarray) else left and right


def LOR(left: Any, right: Any) -> Any:
    return np.logical_or(left, right) if isinstance(left, np.ndarray) else left or right


def LXOR(left: Any, right: Any) -> Any:
    return np.logical_xor(left, right) if isinstance(left, np.ndarray) else bool(left) != bool(right)


def MAXLOC(left: tuple[Any, Any], right: tuple[Any, Any]) -> tuple[Any, Any]:
    """Of two (value, place) pairs, the one with the larger value; on a tie, the one with the smaller place."""
    return right if right[0] > left[0] or (right[0] == left[0] and right[1] < left[1]) else left


def MINLOC(left: tuple[Any, Any], right: tuple[Any, Any]) -> tuple[Any, Any]:
    """Of two (value, place) pairs, the one with the smaller value; on a tie, the one with the smaller place."""
    return right if tuple(right) < tuple(left) else left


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


def resolve(op: Operator) -> Combine:
    if callable(op):
        return op
    if isinstance(op, str) and op.lower() in _NAMED:
        return _NAMED[op.lower()]
    raise ValueError(f"unknown operator {op!r}: give a function of two values, or one of {', '.join(_NAMED)}")
