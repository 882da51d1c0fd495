"""Which bytes of a buffer one of mpi4py's datatypes selects, worked out from how the datatype was made."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

_PAIRS = {
    f"MPI_{name}": np.dtype([("value", codes[0]), ("place", codes[1])])
    for name, codes in {
        "2INT": "ii",
        "SHORT_INT": "hi",
        "LONG_INT": "li",
        "FLOAT_INT": "fi",
        "DOUBLE_INT": "di",
        "LONG_DOUBLE_INT": "gi",
        "2INTEGER": "ii",
        "2REAL": "ff",
        "2DOUBLE_PRECISION": "dd",
    }.items()
}
_MOST_REMEMBERED = 128

Runs = tuple[np.ndarray, np.ndarray]  # where each stretch of bytes starts, and its length, in the order of sending


@dataclass(frozen=True)
class Layout:
    """One item of a datatype. The next lies `extent` bytes further on."""

    name: str
    starts: np.ndarray
    lengths: np.ndarray
    extent: int
    element: np.dtype | None  # of the selected bytes, once they are packed; None if they are of several types

    @cached_property
    def size(self) -> int:
        return int(self.lengths.sum())

    @cached_property
    def solid(self) -> bool:
        """Whether items of it are plain consecutive bytes."""
        return len(self.starts) == 1 and self.starts[0] == 0 and self.size == self.extent

    @cached_property
    def cells(self) -> tuple[int, int, int, np.ndarray]:
        """The runs as equal cells: the lowest byte, a cell's bytes, the cells spanned, and which ones are selected."""
        if not self.size:
            return 0, 1, 0, np.zeros(0, int)
        low = int(self.starts.min())
        cell = int(np.gcd.reduce([self.starts - low, self.lengths], axis=None))
        chosen = _counting_from((self.starts - low) // cell, self.lengths // cell, 1)
        return low, cell, int(chosen.max()) + 1, chosen

    def blocks(self, places: Any, counts: Any) -> Runs:
        """So many consecutive items at each of these bytes."""
        places, counts = np.broadcast_arrays(np.array(places, np.int64, ndmin=1), np.array(counts, np.int64))
        if self.solid:
            return places, counts * self.extent
        items = _counting_from(places, counts, self.extent)
        return np.add.outer(items, self.starts).reshape(-1), np.tile(self.lengths, len(items))


_remembered: dict[int, tuple[Any, Layout]] = {}  # by id, which is safe while the datatype is held here


def layout_of(datatype: Any) -> Layout:
    """Of one of mpi4py's datatypes, or of anything that names a numpy dtype."""
    if _is_freed(datatype):
        raise ValueError("the datatype is MPI.DATATYPE_NULL, or has been freed")
    if id(datatype) not in _remembered:
        for key in [key for key, (held, _) in _remembered.items() if _is_freed(held)]:
            del _remembered[key]
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        layout = _decode(datatype) if hasattr(datatype, "Get_envelope") else _of_dtype(datatype)
        _remembered[id(datatype)] = datatype, layout
    return _remembered[id(datatype)][1]


def _is_freed(datatype: Any) -> bool:
    return hasattr(datatype, "Get_envelope") and not datatype


def _of_dtype(name: Any) -> Layout:
    dtype = np.dtype(name)
    return Layout(str(dtype), np.array([0]), np.array([dtype.itemsize]), dtype.itemsize, dtype)


def _decode(datatype: Any) -> Layout:
    if datatype.is_predefined:
        return _predefined(datatype)
    base, combiner, given = datatype.decode()
    parts = given.get("datatypes", [base])
    try:
        layouts = [_decode(part) for part in parts]
    finally:
        for part in parts:  # `decode` made handles of its own
            if not part.is_predefined:
                part.Free()
    name = datatype.Get_name() or f"Create_{combiner.lower()}"
    if combiner == "STRUCT":
        runs = list(map(Layout.blocks, layouts, given["displacements"], given["blocklengths"]))
    else:
        runs = [layouts[0].blocks(*_blocks(datatype, combiner, given, layouts[0].extent))]
    elements = {layout.element for layout in layouts}
    return Layout(name, *_joined(runs), datatype.extent, elements.pop() if len(elements) == 1 else None)


def _predefined(datatype: Any) -> Layout:
    name, size = datatype.Get_name(), datatype.size
    if (pair := _PAIRS.get(name)) is not None:  # as in a C struct, there may be a hole after either member
        value, place = pair[0].itemsize, pair[1].itemsize
        runs = np.array([0, datatype.true_extent - place]), np.array([value, place])
        return Layout(name, *_joined([runs]), datatype.extent, pair)
    element = np.dtype({"S1": "i1"}.get(datatype.typestr, datatype.typestr))
    return Layout(name, np.array([0]), np.array([size]), datatype.extent, None if element.kind == "V" else element)


def _blocks(datatype: Any, combiner: str, given: dict[str, Any], extent: int) -> tuple[Any, Any]:
    """The bytes at which a derived datatype's blocks begin, and how many items of its base each has."""
    unit = 1 if combiner.startswith("H") else extent
    match combiner.removeprefix("H"):
        case "DUP" | "RESIZED" | "CONTIGUOUS":
            return 0, given.get("count", 1)
        case "VECTOR":
            return np.arange(given["count"]) * given["stride"] * unit, given["blocklength"]
        case "INDEXED" | "INDEXED_BLOCK":
            return np.multiply(given["displacements"], unit), given.get("blocklengths", given.get("blocklength"))
        case "SUBARRAY":
            from mpi4py import MPI  # which is loaded, or there would be no datatype

            axes = list(zip(given["sizes"], given["subsizes"], given["starts"], strict=True))
            *slow, (size, count, start) = axes if given["order"] == MPI.ORDER_C else axes[::-1]
            rows = np.zeros(1, np.int64)
            for length, chosen, first in slow:
                rows = np.add.outer(rows * length, np.arange(first, first + chosen)).reshape(-1)
            return (rows * size + start) * extent, count
    raise ValueError(f"a datatype made by Create_{combiner.lower()} is not supported: describe it as indexed")


def _joined(runs: Sequence[Runs]) -> Runs:
    """With no empty run, and none that begins where the one before it ends."""
    starts, lengths = (np.concatenate([np.zeros(0, np.int64), *(each[k] for each in runs)]) for k in (0, 1))
    starts, lengths = starts[lengths > 0], lengths[lengths > 0]
    if not len(starts):
        return starts, lengths
    firsts = np.flatnonzero(np.append(True, starts[1:] != (starts + lengths)[:-1]))
    return starts[firsts], np.add.reduceat(lengths, firsts)


def _counting_from(firsts: np.ndarray, counts: np.ndarray, step: int) -> np.ndarray:
    """So many numbers from each of the firsts, end to end."""
    before = np.cumsum(counts) - counts
    return np.repeat(firsts - before * step, counts) + np.arange(counts.sum()) * step
