"""Keeping our own imports from changing what a script's arrays cost.

glibc hands free memory back to the system once it has twice the largest block that it ever mapped and freed. A script
with temporary arrays may spend most of its time faulting that memory in again. Loading the simulator would map and free
a block of 1 MB, after which smaller arrays would be spared the faults that they have in a real rank.
"""

import ctypes

_PIECE, _PIECES = 100_000, 500  # a piece is too small to be mapped

_libc = ctypes.CDLL(None)
_libc.malloc.restype, _libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
_lids: list[int] = []


def open_hole() -> None:
    """Large blocks are then taken from a hole in the heap, and none is mapped. Its pages are not touched."""
    if not _lids:
        *hole, lid = (_libc.malloc(_PIECE) for _ in range(_PIECES))
        _lids.append(lid)
        for piece in hole:
            _libc.free(piece)


def close_hole() -> None:
    """What is left of it goes back to the system."""
    while _lids:
        _libc.free(_lids.pop())
