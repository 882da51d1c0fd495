"""Payloads that have a size and no contents."""

import io
import pickle
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

_BYTES = np.broadcast_to(np.uint8(0), 2**60)


class Sized:
    """Stands for an array that is too large to hold: `Sized(10**9)` for so many bytes, or `Sized((m, n), "float64")`.

    Any call that sends or receives takes one, alone or inside another object, and counts it at its size. A real run
    sends that many bytes. It can be sliced and reshaped like its array; an item reads as zero, and writes are dropped.
    """

    __slots__ = ("_like",)

    def __init__(self, shape: int | Sequence[int], dtype: DTypeLike = np.uint8) -> None:
        if dtype is np.uint8 and type(shape) is int and 0 <= shape <= len(_BYTES):  # the usual case, made quick
            self._like: np.ndarray = _BYTES[:shape]
            return
        shape = (shape,) if isinstance(shape, int | np.integer) else tuple(shape)
        if min(shape, default=0) < 0:
            raise ValueError(f"a Sized can't have the shape {shape}")
        self._like = np.ndarray(shape, dtype, bytes(np.dtype(dtype).itemsize), strides=(0,) * len(shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return self._like.shape

    @property
    def dtype(self) -> np.dtype:
        return self._like.dtype

    @property
    def size(self) -> int:
        return self._like.size

    @property
    def itemsize(self) -> int:
        return self._like.itemsize

    @property
    def nbytes(self) -> int:
        return self._like.nbytes

    def __len__(self) -> int:
        return len(self._like)

    def __repr__(self) -> str:
        return f"Sized({self.shape}, {self.dtype.name!r})"

    def __reduce__(self) -> Any:
        return rebuild_sized, (type(self), self.shape, self.dtype)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._like[index]
        return self._of(chosen) if isinstance(chosen, np.ndarray) else chosen

    def __setitem__(self, index: Any, values: Any) -> None:
        """There is nowhere to put them."""

    def copy(self) -> Self:
        return self[:] if self.shape else self

    def astype(self, dtype: DTypeLike) -> Self:
        return type(self)(self.shape, dtype)

    def view(self, dtype: DTypeLike) -> Self:
        return type(self)(self.nbytes // np.dtype(dtype).itemsize, dtype)

    def reshape(self, *shape: Any) -> Self:
        return self._of(self._like.reshape(*shape))

    def _of(self, like: np.ndarray) -> Self:
        other = object.__new__(type(self))
        other._like = like
        return other


def rebuild_sized(kind: type[Sized], *args: Any) -> Sized:
    """Every pickle that holds a `Sized` names this function."""
    return kind(*args)


class _Scales(pickle.Pickler):
    nbytes = 0

    def reducer_override(self, obj: Any) -> Any:
        self.nbytes += obj.nbytes if isinstance(obj, Sized) else 0
        return NotImplemented


def sized_bytes_within(obj: Any, pickled: bytes) -> int:
    """What the `Sized` objects inside an object add to the size of its pickle."""
    if rebuild_sized.__name__.encode() not in pickled:
        return 0
    scales = _Scales(io.BytesIO())
    scales.dump(obj)
    return scales.nbytes
