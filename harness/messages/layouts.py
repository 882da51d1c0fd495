"""Which bytes an item of a datatype selects, by the MPI standard's rules for making one datatype from others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

Runs = tuple[np.ndarray, np.ndarray]  # where each stretch of bytes starts, and its length, in the order of sending


@dataclass(frozen=True)
class Layout:
    """One item of a datatype. The next lies `extent` bytes further on."""

    name: str
    starts: np.ndarray
    lengths: np.ndarray
    extent: int
    element: np.dtype | None  # of the selected bytes, once they are packed; None if they are of several types
    lower: int = 0  # the byte at which its extent begins
    alignment: int = 1  # to which a struct that holds it is padded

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

    @cached_property
    def span(self) -> tuple[int, int]:
        """The lowest byte that is selected, and the distance from there to the end of the highest."""
        low = int(self.starts.min()) if self.size else 0
        return low, int((self.starts + self.lengths).max(initial=low)) - low

    def blocks(self, places: Any, counts: Any) -> Runs:
        """So many consecutive items at each of these bytes."""
        places, counts = _alike(places, counts)
        if self.solid:
            return places, counts * self.extent
        items = _counting_from(places, counts, self.extent)
        return np.add.outer(items, self.starts).reshape(-1), np.tile(self.lengths, len(items))

    def bounds(self, places: Any, counts: Any) -> list[int]:
        """The lowest and highest of the same blocks' bounds; none if they are all empty."""
        places, counts = _alike(places, counts)
        firsts = places[counts > 0] + self.lower
        ends = np.append(firsts, firsts + (counts[counts > 0] - 1) * self.extent)
        return [int(ends.min()), int(ends.max()) + self.extent] if len(ends) else []


def plain(name: str, dtype: np.dtype) -> Layout:
    return Layout(name, np.array([0]), np.array([dtype.itemsize]), dtype.itemsize, dtype, 0, dtype.alignment)


def pair(name: str, codes: str) -> Layout:
    """Of a value and its place. As in a C struct, there may be a hole after either."""
    fields = [("value", codes[0]), ("place", codes[1])]
    padded = np.dtype(fields, align=True)
    value, place = padded[0].itemsize, padded[1].itemsize
    runs = np.array([0, max(value, place)]), np.array([value, place])
    return Layout(name, *_joined([runs]), padded.itemsize, np.dtype(fields), 0, padded.alignment)


def derive(name: str, combiner: str, given: dict[str, Any], bases: Sequence[Layout]) -> Layout:
    """`given` has the arguments of mpi4py's constructor, but for an `order` of "C" or "F", and `distribs` as words."""
    if combiner == "DUP":
        return replace(bases[0], name=name)
    if combiner == "RESIZED":
        return replace(bases[0], name=name, lower=given["lb"], extent=given["extent"])
    if combiner == "STRUCT":
        blocks = list(zip(bases, given["displacements"], given["blocklengths"], strict=True))
    else:
        blocks = [(bases[0], *_blocks(combiner, given, bases[0].extent))]
    alignment = max((base.alignment for base in bases), default=1)
    if combiner in ("SUBARRAY", "DARRAY"):
        bounds = [0, prod(given["sizes" if combiner == "SUBARRAY" else "gsizes"]) * bases[0].extent]
    else:
        bounds = [bound for base, *where in blocks for bound in base.bounds(*where)] or [0]
    extent = max(bounds) - min(bounds)
    extent += -extent % alignment if combiner == "STRUCT" else 0
    runs, elements = _joined([base.blocks(*where) for base, *where in blocks]), {base.element for base in bases}
    return Layout(name, *runs, extent, elements.pop() if len(elements) == 1 else None, min(bounds), alignment)


def _blocks(combiner: str, given: dict[str, Any], extent: int) -> tuple[Any, Any]:
    """The bytes at which a derived datatype's blocks begin, and how many items of its base each has."""
    unit = 1 if combiner.startswith("H") else extent
    match combiner.removeprefix("H"):
        case "CONTIGUOUS":
            return 0, given["count"]
        case "VECTOR":
            return np.arange(given["count"]) * given["stride"] * unit, given["blocklength"]
        case "INDEXED" | "INDEXED_BLOCK":
            return np.multiply(given["displacements"], unit), given.get("blocklengths", given.get("blocklength"))
        case "SUBARRAY":
            axes = list(zip(given["sizes"], given["subsizes"], given["starts"], strict=True))
            *slow, (size, count, start) = axes if given["order"] == "C" else axes[::-1]
            rows = _flat([(length, np.arange(first, first + chosen)) for length, chosen, first in slow])
            return (rows * size + start) * extent, count
        case "DARRAY":
            places = np.unravel_index(given["rank"], given["psizes"])
            dealt = list(map(_dealt, given["gsizes"], given["distribs"], given["dargs"], given["psizes"], places))
            return _flat(dealt if given["order"] == "C" else dealt[::-1]) * extent, 1
    raise ValueError(f"a datatype made by Create_{combiner.lower()} is not supported: describe it as indexed")


def _dealt(length: int, how: str, block: int, ranks: int, place: Any) -> tuple[int, np.ndarray]:
    """An axis, and the indices along it that fall to the rank at this place. A negative `block` is the usual one."""
    if how == "NONE" or block < 0:
        block = {"NONE": length, "BLOCK": -(-length // ranks), "CYCLIC": 1}[how]
    return length, np.flatnonzero(np.arange(length) // block % ranks == place)


def _flat(axes: Sequence[tuple[int, np.ndarray]]) -> np.ndarray:
    """Where the chosen indices of each axis lie in the whole array, whose last axis runs fastest."""
    places = np.zeros(1, np.int64)
    for length, chosen in axes:
        places = np.add.outer(places * length, chosen).reshape(-1)
    return places


def _alike(places: Any, counts: Any) -> tuple[np.ndarray, np.ndarray]:
    places = np.array(places, np.int64, ndmin=1)
    return places, np.zeros_like(places) + np.array(counts, np.int64)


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
