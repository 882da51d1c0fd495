"""Taking turns with other processes at a folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(folder: str | os.PathLike[str]) -> Iterator[None]:
    """The lock is on a file in the folder, open for writing: on NFS, no other holds beyond one host.

    The file stays, since a process that had opened it would go on to lock one that nobody else could find.
    """
    lock = Path(folder, ".lock")
    with ExitStack() as stack:
        for flags in (os.O_RDWR | os.O_CREAT, os.O_RDONLY):  # the second is for a file that another user made
            with suppress(OSError):  # some network file systems have no locks
                stack.callback(os.close, descriptor := os.open(lock, flags, 0o666))
                fcntl.flock(descriptor, fcntl.LOCK_EX)
                break
        yield
