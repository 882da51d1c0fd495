"""A buffer with a piece for each rank, each of its own size and at its own place: that of a `v` or `w` collective."""

from collections.abc import Sequence
from operator import index
from typing import Any, Self

import numpy as np

from scanwave.harness.messages.buffers import Buffer, as_bytes, items_of, typed_memory, unpack_into, whole_items
from scanwave.harness.messages.datatypes import layout_of
from scanwave.harness.messages.layouts import Layout
from scanwave.harness.messages.parcels import Parcel


class Pieces:
    """`starts` and `sizes` are in bytes. A piece is looked at only when it is wanted."""

    def __init__(self, array: Any, layouts: Layout | Sequence[Layout], counts: np.ndarray, starts: np.ndarray) -> None:
        self._array, self._layouts, self._counts, self._starts = array, layouts, counts, starts
        self.sizes = counts * (layouts.size if isinstance(layouts, Layout) else [each.size for each in layouts])

    @classmethod
    def of(cls, buffer: Buffer, ranks: int) -> Self:
        """`[array, counts, displacements, datatype]`, or less. Without counts, the first ranks get any remainder."""
        memory, *details = buffer if isinstance(buffer, list | tuple) and buffer else [buffer]
        array, layout = typed_memory(memory, details)
        counts, places = _counts_and_places(details)
        if counts is None:
            each, more = divmod(whole_items(array, layout, 0, 1), ranks or 1)
            counts = each + (np.arange(ranks) < more)
        counts = _integers(counts, ranks, "counts", np.ones(ranks, int))
        if places is None:
            places = np.cumsum(counts) - counts
        return cls(array, layout, counts, _integers(places, ranks, "displacements", np.arange(ranks)) * layout.extent)

    @classmethod
    def of_types(cls, buffer: Buffer, ranks: int) -> Self:
        """`[array, counts, displacements in bytes, datatypes]`. Unless told, it is one item each, all at the start."""
        if not isinstance(buffer, list | tuple) or not 2 <= len(buffer) <= 4 or len(buffer[-1]) != ranks:
            raise ValueError(f"expected [array, counts, displacements, datatypes], with {ranks} of each")
        memory, *details, datatypes = buffer
        counts, places = _counts_and_places(details)
        counts = _integers(1 if counts is None else counts, ranks, "counts", np.ones(ranks, int))
        starts = _integers(0 if places is None else places, ranks, "displacements", np.arange(ranks))
        return cls(typed_memory(memory, [])[0], list(map(layout_of, datatypes)), counts, starts)

    @classmethod
    def alike(cls, buffer: Buffer, ranks: int) -> Self:
        """Of a collective whose shares are equal."""
        pieces = cls.of(buffer, ranks)
        if len(set(pieces.sizes)) > 1:
            raise ValueError(f"a buffer of {pieces._counts.sum()} items does not divide among {ranks} ranks")
        return pieces

    def __getitem__(self, rank: int) -> Parcel:
        layout = self._layouts if isinstance(self._layouts, Layout) else self._layouts[rank]
        return items_of(self._array, layout, int(self._starts[rank]), int(self._counts[rank]))

    def filled(self) -> list[int]:
        """The ranks whose pieces are not empty."""
        return np.flatnonzero(self.sizes).tolist()

    def fill(self, packed: np.ndarray, order: int) -> None:
        """From all their bytes, end to end."""
        layout, counts, ends = self._layouts, self._counts, np.cumsum(self.sizes)
        if isinstance(layout, Layout) and np.array_equal(self._starts, (np.cumsum(counts) - counts) * layout.extent):
            unpack_into(items_of(self._array, layout, 0, int(counts.sum())), (packed, packed.nbytes, order))
            return
        for rank in self.filled():
            piece = as_bytes(packed)[ends[rank] - self.sizes[rank] : ends[rank]]
            unpack_into(self[rank], (piece, len(piece), order))


def _counts_and_places(details: list[Any]) -> tuple[Any, Any]:
    """As in mpi4py, a tuple of two is both, and a list is the counts."""
    if len(details) == 1 and isinstance(details[0], tuple) and len(details[0]) == 2:
        return details[0]
    if len(details) > 2:
        raise ValueError("a buffer is given as [array, counts, displacements, datatype]")
    counts, places, *_ = *details, None, None
    return counts, places


def _integers(given: Any, ranks: int, what: str, multiples: np.ndarray) -> np.ndarray:
    """One for each rank. A single number stands for these multiples of it."""
    numbers = np.asarray(given)
    if numbers.ndim == 0:
        return index(given) * multiples
    if numbers.size and numbers.dtype.kind not in "iub":
        raise TypeError(f"the {what} must be integers, not {numbers.dtype}")
    if numbers.size != ranks:
        raise ValueError(f"expected {ranks} {what}, one for each rank, but got {numbers.size}")
    return numbers.reshape(-1).astype(np.int64)
