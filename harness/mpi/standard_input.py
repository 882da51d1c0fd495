"""Giving our standard input to rank 0 of a job that we launch.

A launcher would not do. It reads ahead, and so eats what was meant for the shell's next command; it is stopped in the
background; and Hydra fails on more than a pipe holds. So a rank on this host is handed the open file itself, over a
socket in the job's folder. For one on another host, the input is copied through that folder, piece by piece.
"""

import fcntl
import os
import select
import socket
import sys
import termios
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from scanwave.harness.errors import RunError

_SOCKET, _COPY_WANTED = "input", "input-wanted"
_PIECE_BYTES = 2**22
_LOOK_SECONDS = 0.05


class Offer:
    """The launching process's side."""

    def __init__(self, folder: Path, listener: socket.socket) -> None:
        self._folder, self._listener = folder, listener
        self._pieces, self._ended = 0, False

    def serve(self) -> bool:
        """Do what rank 0 has asked for by now. Returns whether it may ask for more."""
        if self._ended:
            return False
        with suppress(OSError), self._listener.accept()[0] as rank:
            socket.send_fds(rank, [b"0"], [0])
            self._ended = True
        if _COPY_WANTED in (names := _names(self._folder)) and _piece(self._pieces - 1) not in names:
            self._copy_a_piece()
        return not self._ended

    def _copy_a_piece(self) -> None:
        """An empty one marks the end."""
        content, text = bytearray(), None
        while len(content) < _PIECE_BYTES and text != b"" and _may_read() and select.select([0], [], [], 0.01)[0]:
            content += (text := os.read(0, _PIECE_BYTES))
        if text is None:
            return
        try:
            (draft := self._folder / "draft-input").write_bytes(content)
            draft.replace(self._folder / _piece(self._pieces))
        except OSError as error:
            raise RunError(f"{self._folder.parent}: can't pass standard input on there: {error.strerror}") from None
        self._pieces, self._ended = self._pieces + 1, not content


@contextmanager
def offered(folder: Path) -> Iterator[Offer | None]:
    """There is no offer if our input is closed, or is a terminal and we are in its background."""
    if not _may_read():
        yield None
        return
    with socket.socket(socket.AF_UNIX) as listener:
        listener.setblocking(False)
        try:
            with _address(folder) as address:
                listener.bind(address)
            listener.listen()
        except OSError:  # some file systems have no sockets, and the rank then asks for a copy
            (folder / _SOCKET).touch()
        yield Offer(folder, listener)


def empty() -> None:
    """Under Hydra, a rank that read what it was started with would wait for ever."""
    _become_input(os.open(os.devnull, os.O_RDONLY))


def take(folder: Path) -> None:
    """Rank 0's side."""
    if _SOCKET not in _names(folder):
        return
    try:
        with socket.socket(socket.AF_UNIX) as launching, _address(folder) as address:
            launching.connect(address)
            (descriptor,) = socket.recv_fds(launching, 1, 1)[1]
    except (OSError, ValueError):
        descriptor, inlet = os.pipe()
        (folder / _COPY_WANTED).touch()
        threading.Thread(target=_pour, args=(folder, inlet), daemon=True).start()
    _become_input(descriptor)
    if os.isatty(0) and os.getsid(0) != os.getpid():
        with suppress(OSError):  # Open MPI puts its ranks in the background, where reading would stop them
            fcntl.ioctl(0, termios.TIOCNOTTY)


def _become_input(descriptor: int) -> None:
    """Python's own `sys.stdin` remembers whether it could seek in the old one."""
    if descriptor != 0:
        os.dup2(descriptor, 0)
        os.close(descriptor)
    encoding, errors = (sys.stdin.encoding, sys.stdin.errors) if sys.stdin else (None, None)
    sys.stdin = open(0, encoding=encoding, errors=errors, newline="\n", closefd=False)  # noqa: SIM115


def _pour(folder: Path, inlet: int) -> None:
    with suppress(BrokenPipeError), open(inlet, "wb") as pipe:
        for name in map(_piece, count()):
            while name not in _names(folder):
                time.sleep(_LOOK_SECONDS)
            content = (folder / name).read_bytes()
            (folder / name).unlink()
            if not content:
                return
            pipe.write(content)
            pipe.flush()


def _may_read() -> bool:
    try:
        if sys.__stdin__ is None or fcntl.fcntl(0, fcntl.F_GETFL) & os.O_ACCMODE == os.O_WRONLY:  # as under nohup
            return False
    except OSError:
        return False
    with suppress(OSError):
        return os.tcgetpgrp(0) == os.getpgrp()
    return True


@contextmanager
def _address(folder: Path) -> Iterator[str]:
    """A socket's path may have only about 100 bytes, so on Linux it goes through an open descriptor."""
    with ExitStack() as stack:
        stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
        yield f"/proc/self/fd/{descriptor}/{_SOCKET}" if sys.platform == "linux" else str(folder / _SOCKET)


def _piece(number: int) -> str:
    return f"input-{number}"


def _names(folder: Path) -> list[str]:
    with suppress(OSError):
        return os.listdir(folder)
    return []
