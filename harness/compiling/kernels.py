"""How kernels are compiled."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from llvmlite.binding import get_host_cpu_features
from numba.extending import register_jitable


def compiled(function: Callable[..., Any], notice: str = "") -> Any:
    """`numba.njit`, cached wherever there is a place to write. A terminal is shown the `notice` if it must wait."""
    kernel = numba.njit(error_model="numpy")(function)
    try:
        from scanwave.harness.compiling.cache import attach

        with suppress(RuntimeError, OSError):
            attach(kernel, notice)
    except (ImportError, AttributeError, TypeError, StopIteration):  # numba's own cache would miss a changed import
        _warn_of_no_cache()
    return kernel


def inlined(function: Callable[..., Any]) -> Any:
    """A helper whose vectors must stay in registers."""
    return numba.njit(forceinline=True, error_model="numpy")(function)


def also_compiled(function: Callable[..., Any]) -> Any:
    """Let kernels call a function, which stays plain Python for everyone else."""
    return register_jitable(error_model="numpy")(function)


def cpu_features() -> list[str]:
    """Those that kernels are compiled for, as LLVM writes them: "+avx2", or "-avx2" if it is missing."""
    if numba.config.CPU_FEATURES is not None:
        return numba.config.CPU_FEATURES.split(",")
    try:
        features = get_host_cpu_features().flatten().split(",")
    except RuntimeError:  # LLVM can't tell on every system
        return []
    return [each if numba.config.ENABLE_AVX else each.replace("+avx", "-avx") for each in features]


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("scanwave").warning(
        "kernels can't be cached with numba %s, so every process compiles them: try an earlier one", numba.__version__
    )
