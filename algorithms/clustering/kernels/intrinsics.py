"""Instructions that numba has no name for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_INT = ir.IntType(32)


@intrinsic
def leading_zeros(typing: Any, word: Any) -> Any:
    return word(word), lambda _, builder, __, args: builder.ctlz(args[0], ir.IntType(1)(0))


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start bringing an item into the cache. An index out of bounds does no harm."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])  # to be read, in every level, as data

    return types.none(array, types.int64), generate


@intrinsic
def running_maximum(typing: Any, vector: Any) -> Any:
    """In each lane, the highest of the lanes up to it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        highest = args[0]
        for step in range(vector.count.bit_length() - 1):
            picks = ir.VectorType(_INT, vector.count)([max(0, lane - 2**step) for lane in range(vector.count)])
            earlier = builder.shuffle_vector(highest, highest, picks)
            highest = builder.select(builder.icmp_signed(">", earlier, highest), earlier, highest)
        return highest

    return vector(vector), generate
