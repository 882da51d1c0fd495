"""Calling a kernel many times on one large argument.

On each call numba works out every argument's type and unpacks it, which takes microseconds for a tuple of arrays. Held
in a structure of numba's own, the tuple is unpacked once, and is from then on one pointer.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import typeof, types
from numba.experimental import structref
from numba.extending import register_jitable

from scanwave.harness.compiling.kernels import compiled


@structref.register
class _HeldType(types.StructRef):
    pass


class _Held(structref.StructRefProxy):
    pass


structref.define_proxy(_Held, _HeldType, ["value"])


def borrowing(function: Callable[..., Any]) -> Any:
    """An inlined helper that allocates nothing, and so need not count references to each array of the tuple."""
    return register_jitable(_nrt=False, forceinline=True, error_model="numpy", no_cfunc_wrapper=True)(function)


@compiled
def hold(value: Any) -> Any:
    return _Held(value)


def bind(kernel: Any, value: Any, integers: int) -> Callable[..., Any]:
    """The kernel, less its first argument, in whose `.value` it finds this one. So many integers follow."""
    held = hold(value)
    return partial(kernel.compile((typeof(held), *[types.int64] * integers)), held)
