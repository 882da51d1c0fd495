"""Explicit vectors for numba, which LLVM lowers to whatever the host has.

A vector takes its lane type from an array. It is one register wide, and its arithmetic wraps.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from scanwave.harness.compiling.kernels import compiled, cpu_features

_FEATURES = cpu_features()
VECTOR_BYTES = 64 if "+avx512bw" in _FEATURES else 32 if "+avx2" in _FEATURES else 16

_INDEX = ir.IntType(32)


class Vector(types.Type):
    """With lanes of one bit, it is the mask that a comparison gives."""

    def __init__(self, bits: int, count: int) -> None:
        self.bits, self.count = bits, count
        super().__init__(f"Vector(i{bits}x{count})")


def _llvm(vector: Vector) -> ir.VectorType:
    return ir.VectorType(ir.IntType(vector.bits), vector.count)


def _vector_for(array: types.Array) -> Vector:
    return Vector(array.dtype.bitwidth, 8 * VECTOR_BYTES // array.dtype.bitwidth)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, _llvm(vector))


def _address(context: Any, builder: Any, array_type: Any, array: Any, at: Any, count: int) -> Any:
    """A pointer to `count` items of an array. NUMBA_BOUNDSCHECK covers both ends."""
    array = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        for index in (at, builder.add(at, at.type(count - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    vector = _llvm(Vector(array_type.dtype.bitwidth, count))
    return builder.bitcast(builder.gep(array.data, [at]), vector.as_pointer())


def _resize(builder: Any, value: Any, bits: int, to_bits: int, to_type: Any) -> Any:
    return value if bits == to_bits else (builder.sext if bits < to_bits else builder.trunc)(value, to_type)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def _in_first_lane(builder: Any, vector: Vector, scalar: Any) -> Any:
    scalar = _resize(builder, scalar, 64, vector.bits, ir.IntType(vector.bits))
    return builder.insert_element(ir.Constant(_llvm(vector), ir.Undefined), scalar, _INDEX(0))


@intrinsic
def lane_count(typing: Any, like: Any) -> Any:
    return types.int64(like), lambda context, *_: context.get_constant(types.int64, _vector_for(like).count)


@intrinsic
def lane_numbers(typing: Any, like: Any) -> Any:
    vector = _vector_for(like)
    return vector(like), lambda *_: ir.Constant(_llvm(vector), list(range(vector.count)))


@intrinsic
def splat(typing: Any, like: Any, scalar: Any) -> Any:
    vector = _vector_for(like)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _in_first_lane(builder, vector, args[1])
        return _shuffle(builder, first, first, [0] * vector.count)

    return vector(like, types.int64), generate


@intrinsic
def load(typing: Any, like: Any, array: Any, at: Any) -> Any:
    """Consecutive items of `array`, widened or narrowed to the lanes of `like`."""
    vector = _vector_for(like)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        items = builder.load(_address(context, builder, array, args[1], args[2], vector.count), align=1)
        return _resize(builder, items, array.dtype.bitwidth, vector.bits, _llvm(vector))

    return vector(like, array, types.int64), generate


@intrinsic
def store(typing: Any, array: Any, at: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], vector.count), align=1)

    return types.none(array, types.int64, _vector_for(array)), generate


@intrinsic
def shift_in(typing: Any, vector: Any, scalar: Any) -> Any:
    """Each lane moves up by one, and the scalar enters the first."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        picks = [vector.count, *range(vector.count - 1)]
        return _shuffle(builder, args[0], _in_first_lane(builder, vector, args[1]), picks)

    return vector(vector, types.int64), generate


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _resize(builder, builder.extract_element(*args), vector.bits, 64, ir.IntType(64))

    return types.int64(vector, types.int64), generate


@intrinsic
def highest_lane(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.vector.reduce.smax.v{vector.count}i{vector.bits}"
        function = ir.FunctionType(ir.IntType(vector.bits), [_llvm(vector)])
        highest = builder.call(cgutils.get_or_insert_function(builder.module, function, name), args)
        return _resize(builder, highest, vector.bits, 64, ir.IntType(64))

    return types.int64(vector), generate


@intrinsic
def maximum(typing: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda _, builder, __, args: builder.select(builder.icmp_signed(">", *args), *args)


@intrinsic
def where(typing: Any, mask: Any, first: Any, second: Any) -> Any:
    return first(mask, first, first), lambda _, builder, __, args: builder.select(*args)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = ir.IntType(mask.count)
        return builder.icmp_unsigned("!=", builder.bitcast(args[0], bits), bits(0))

    return types.boolean(mask), generate


def _define(function: Callable[..., Any], instruction: str, *comparison: str) -> None:
    """Give an operator of Python's to vectors, as one LLVM instruction."""

    @intrinsic
    def apply(typing: Any, first: Any, second: Any) -> Any:
        result = Vector(1, first.count) if comparison else first
        return result(first, first), lambda _, builder, __, args: getattr(builder, instruction)(*comparison, *args)

    @overload(function, strict=False)
    def for_vectors(first: Any, second: Any) -> Any:
        if isinstance(first, Vector) and first == second:
            return lambda first, second: apply(first, second)
        return None


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.lshift, "shl")
_define(operator.rshift, "ashr")
_define(operator.eq, "icmp_signed", "==")
_define(operator.ge, "icmp_signed", ">=")
_define(operator.gt, "icmp_signed", ">")


@compiled
def aligned(like: np.ndarray, size: int) -> np.ndarray:
    """An uninitialised array that starts on a cache line, so that no load of a register straddles two."""
    padded = np.empty(size + 64, like.dtype)
    start = (-np.int64(padded.ctypes.data) % 64) // padded.itemsize
    return padded[start : start + size]
