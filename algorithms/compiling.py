"""How kernels are compiled, and kept for the next run."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache

from scanwave.harness.locking import locked


class _SharedCache(FunctionCache):
    """Saves under a lock: two processes that save at once can leave one's code under the other's signature."""

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with suppress(OSError):  # a kernel that can't be kept is compiled again next time
            os.makedirs(self.cache_path, exist_ok=True)
            with locked(self.cache_path):
                super().save_overload(signature, compiled_code)


def compiled(function: Callable[..., Any]) -> Any:
    """`numba.njit`, cached wherever there is a place to write."""
    kernel = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):
        kernel._cache = _SharedCache(function)
    return kernel


def inlined(function: Callable[..., Any]) -> Any:
    """A helper whose vectors must stay in registers."""
    return numba.njit(forceinline=True, error_model="numpy")(function)
