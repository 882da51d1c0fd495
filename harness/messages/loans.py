"""Arrays that lend their memory by DLPack, as PyTorch's do, or by CUDA's interface. The host must be able to reach it.

numpy's own reader of DLPack would make them read-only.
"""

import ctypes
import os
from ctypes import POINTER, c_int32, c_int64, c_uint8, c_uint16, c_uint64, c_void_p
from typing import Any, NoReturn

import numpy as np

from scanwave.harness.errors import misuse

_CPU = 1
_KINDS = {(0, 1): "i", (1, 1): "u", (2, 1): "f", (2, 2): "c", (5, 1): "c", (6, 1): "b"}  # by code and lanes
_HEADER_BYTES = {b"dltensor": 0, b"dltensor_versioned": 32}  # before the tensor, by the capsule's name
_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_contents = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))


class _Tensor(ctypes.Structure):
    _fields_ = (
        ("data", c_void_p),
        ("device_type", c_int32),
        ("device_id", c_int32),
        ("ndim", c_int32),
        ("code", c_uint8),
        ("bits", c_uint8),
        ("lanes", c_uint16),
        ("shape", POINTER(c_int64)),
        ("strides", POINTER(c_int64)),
        ("byte_offset", c_uint64),
    )


class _Loan:
    """It holds the memory's owners for as long as numpy's array lives."""

    def __init__(self, *owners: Any, **interface: Any) -> None:
        self._owners, self.__array_interface__ = owners, {**interface, "version": 3}


def borrowed(lender: Any) -> np.ndarray | None:
    """None if it has neither interface."""
    if hasattr(lender, "__dlpack__"):
        loan = _by_dlpack(lender)
    elif interface := getattr(lender, "__cuda_array_interface__", None):
        loan = _Loan(lender, **{key: interface.get(key) for key in ("data", "typestr", "shape", "strides")})
    else:
        return None
    interface = loan.__array_interface__
    if 0 in interface["shape"]:
        return np.empty(0, interface["typestr"])
    if not hasattr(lender, "__dlpack__") and not _is_in_reach(interface["data"][0]):
        _refuse_device()
    return np.asarray(loan)


def _by_dlpack(lender: Any) -> _Loan:
    if lender.__dlpack_device__()[0] != _CPU:
        _refuse_device()
    capsule = lender.__dlpack__()
    name = _name(capsule)
    tensor = _Tensor.from_address(_contents(capsule, name) + _HEADER_BYTES[name])
    itemsize, axes = tensor.bits // 8 * tensor.lanes, range(tensor.ndim)
    if (kind := _KINDS.get((tensor.code, tensor.lanes))) is None:
        raise BufferError(f"numpy has no type for the items of this {type(lender).__name__}")
    return _Loan(
        lender,
        capsule,
        data=((tensor.data or 0) + tensor.byte_offset, False),
        typestr=np.dtype(f"{kind}{itemsize}").str,
        shape=tuple(tensor.shape[axis] for axis in axes),
        strides=tuple(tensor.strides[axis] * itemsize for axis in axes) if tensor.strides else None,
    )


def _is_in_reach(address: int) -> bool:
    """The kernel is asked to read a byte of it, as it reports an error where we would crash."""
    ends = os.pipe()
    try:
        return bool(address and os.write(ends[1], (ctypes.c_char * 1).from_address(address)))
    except OSError:
        return False
    finally:
        for end in ends:
            os.close(end)


def _refuse_device() -> NoReturn:
    raise misuse("UNSUPPORTED_OPERATION", "a buffer in a GPU's memory is not supported: copy it to the host's")
