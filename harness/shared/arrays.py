"""Shared arrays: numpy's indexing, turned into reads and writes of pages."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from scanwave.harness.shared.diffs import PAGE_BYTES
from scanwave.harness.shared.pages import Pages

_Parts = Iterator[tuple[int, np.ndarray | slice, np.ndarray | slice]]  # a page, which items fall in it, and where


class SharedArray:
    """What `SharedMemory.alloc` returns. Reading gives the values at that moment: read again to see later ones."""

    def __init__(
        self,
        pages: Pages,
        serve: Callable[[], None],
        shape: tuple[int, ...],
        dtype: np.dtype,
        locate: Callable[[int], tuple[int, int]],
    ) -> None:
        """`locate` gives the number and the home of the array's k-th page."""
        self.shape, self.dtype, self.ndim, self.size = shape, dtype, len(shape), prod(shape)
        self._pages, self._serve, self._locate = pages, serve, locate

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"SharedArray(shape={self.shape}, dtype={self.dtype})"

    def __reduce__(self) -> Any:
        raise TypeError("a shared array can't be sent or returned: read its values first, as in array[:]")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

    def __getitem__(self, index: Any) -> Any:
        offsets, parts = self._select(index)
        values = np.empty(offsets.size, self.dtype)
        for page, chosen, within in parts:
            values[chosen] = self._pages.readable(*self._locate(page)).view(self.dtype)[within]
        if offsets.ndim == 0:
            return values[0]
        return (
            _Slice.of(values.reshape(offsets.shape), self, offsets)
            if _is_view(index)
            else values.reshape(offsets.shape)
        )

    def __setitem__(self, index: Any, values: Any) -> None:
        self._write(*self._select(index), values)

    def _write(self, offsets: np.ndarray, parts: _Parts, values: Any) -> None:
        spread = np.empty(offsets.shape, self.dtype)
        spread[...] = values
        for page, chosen, within in parts:
            self._pages.writable(*self._locate(page)).view(self.dtype)[within] = spread.reshape(-1)[chosen]

    def _select(self, index: Any) -> tuple[np.ndarray, _Parts]:
        if run := self._run(index):
            first, shape = run
            stop = first + prod(shape)
            return np.arange(first, stop).reshape(shape), self._run_by_page(first, stop)
        offsets = self._offsets(index)
        return offsets, self._by_page(offsets)

    def _run(self, index: Any) -> tuple[int, tuple[int, ...]] | None:
        """The first offset and the shape, for ints and then perhaps a plain slice: these select consecutive items."""
        entries = index if isinstance(index, tuple) else (index,)
        if len(entries) > self.ndim:
            return None
        first, shape = 0, self.shape[len(entries) :]
        for axis, (entry, length) in enumerate(zip(entries, self.shape, strict=False), 1):
            if (type(entry) is int or isinstance(entry, np.integer)) and -length <= entry < length:
                first = first * length + int(entry) % length
            elif type(entry) is slice and entry.step is None and axis == len(entries):
                chosen = range(length)[entry]
                first, shape = first * length + chosen.start, (len(chosen), *shape)
            else:
                return None
        return first * prod(self.shape[len(entries) :]), shape

    def _run_by_page(self, first: int, stop: int) -> _Parts:
        self._serve()
        per_page, start = PAGE_BYTES // self.dtype.itemsize, first
        while start < stop:
            page, within = divmod(start, per_page)
            count = min(stop - start, per_page - within)
            yield page, slice(start - first, start - first + count), slice(within, within + count)
            start += count

    def _offsets(self, index: Any) -> np.ndarray:
        """The flat positions of the items that an index selects, in the shape that numpy would give them."""
        np.broadcast_to(False, self.shape)[index]  # numpy's own verdict on the index, and its own words
        entries = index if isinstance(index, tuple) else (index,)
        strides = [prod(self.shape[axis + 1 :]) for axis in range(self.ndim)]
        offsets = np.zeros((), np.int64)
        if all(isinstance(entry, slice | np.integer) or type(entry) is int for entry in entries):
            for axis, (length, stride) in enumerate(zip(self.shape, strides, strict=True)):
                chosen = range(length)[entries[axis] if axis < len(entries) else slice(None)]
                steps = np.arange(chosen.start, chosen.stop, chosen.step) if isinstance(chosen, range) else chosen
                offsets = np.add.outer(offsets, steps * stride)
        else:
            for coordinates, stride in zip(np.indices(self.shape, sparse=True), strides, strict=True):
                offsets = offsets + np.broadcast_to(coordinates, self.shape)[index] * stride
        return np.asarray(offsets)

    def _by_page(self, offsets: np.ndarray) -> _Parts:
        """Each page once, with which of the offsets fall in it, and where."""
        self._serve()
        pages, within = np.divmod(offsets.reshape(-1), PAGE_BYTES // self.dtype.itemsize)
        order = pages.argsort(kind="stable")
        starts = [0, *(np.flatnonzero(np.diff(pages[order])) + 1)] if len(pages) > 1 else range(len(pages))
        for first, stop in pairwise([*starts, len(pages)]):
            chosen = order[first:stop]
            yield int(pages[chosen[0]]), chosen, within[chosen]


def _is_view(index: Any) -> bool:
    entries = index if isinstance(index, tuple) else (index,)
    return all(entry is None or entry is ... or isinstance(entry, int | np.integer | slice) for entry in entries)


class _Slice(np.ndarray):
    """Values read by slicing. Assignment and operators in place write through, as they do for numpy's views.

    To all else it is read-only, so that no other way of writing is silently lost.
    """

    _origin: tuple[SharedArray, np.ndarray, np.ndarray] | None = None  # the array, the offsets, and the values

    @classmethod
    def of(cls, values: np.ndarray, array: SharedArray, offsets: np.ndarray) -> "_Slice":
        view = values.view(cls)
        view.flags.writeable = False
        view._origin = array, offsets, values
        return view

    def __getitem__(self, index: Any) -> Any:
        values = self.view(np.ndarray)[index]
        if self._origin and isinstance(values, np.ndarray) and _is_view(index):
            array, offsets, writable = self._origin
            return _Slice.of(writable[index], array, offsets[index])
        return values

    def __setitem__(self, index: Any, values: Any) -> None:
        if self._origin is None:
            self.view(np.ndarray)[index] = values
            return
        array, offsets, writable = self._origin
        writable[index] = values
        chosen = np.asarray(offsets[index])
        array._write(chosen, array._by_page(chosen), writable[index])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(each) if isinstance(each, _Slice) else each for each in inputs]
        (out, *_) = options.get("out") or (None,)
        if method == "at" and isinstance(inputs[0], _Slice):
            out, plain[0] = inputs[0], plain[0].copy()
            ufunc.at(*plain)
            out[...] = plain[0]
            return None
        if not isinstance(out, _Slice):
            return getattr(ufunc, method)(*plain, **options)
        out[...] = getattr(ufunc, method)(*plain, **{**options, "out": np.array(out)})
        return out

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.array(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))
