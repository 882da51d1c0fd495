"""The host's file behind a `File`. It is opened for each access, as simulated ranks would run out of descriptors."""

import errno
import fcntl
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from scanwave.harness.errors import misuse

_CLASSES = {
    errno.ENOENT: "NO_SUCH_FILE",
    errno.EEXIST: "FILE_EXISTS",
    errno.EACCES: "ACCESS",
    errno.EROFS: "READ_ONLY",
    errno.ENOSPC: "NO_SPACE",
    errno.EDQUOT: "QUOTA",
    errno.EISDIR: "BAD_FILE",
}


def fault(path: str, error: OSError) -> ValueError:
    return misuse(_CLASSES.get(error.errno or 0, "IO"), f"{path}: {error.strerror}")


@contextmanager
def opened(path: str, flags: int) -> Iterator[int]:
    try:
        descriptor = os.open(path, flags, 0o666)
        try:
            yield descriptor
        finally:
            os.close(descriptor)
    except OSError as error:
        raise fault(path, error) from None


def write(path: str, runs: Sequence[tuple[int, int]], data: np.ndarray) -> None:
    with opened(path, os.O_WRONLY) as descriptor:
        for start, length in runs:
            piece, data = data[:length], data[length:]
            while len(piece):
                piece = piece[os.pwrite(descriptor, piece.data, start + length - len(piece)) :]


def read(path: str, runs: Sequence[tuple[int, int]]) -> bytes:
    """As much as the file has."""
    pieces = []
    with opened(path, os.O_RDONLY) as descriptor:
        for start, length in runs:
            while length and (piece := os.pread(descriptor, length, start)):
                pieces.append(piece)
                start, length = start + len(piece), length - len(piece)
    return b"".join(pieces)


def change_number(path: str, change: Callable[[int], int]) -> int:
    """The number that a small file holds, as it was before. It begins at 0, and one rank at a time changes it."""
    with opened(path, os.O_RDWR | os.O_CREAT) as descriptor:
        fcntl.lockf(descriptor, fcntl.LOCK_EX)
        number = int.from_bytes(os.pread(descriptor, 8, 0))
        os.pwrite(descriptor, change(number).to_bytes(8), 0)
    return number
