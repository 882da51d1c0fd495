"""The script that a launcher may have started as this rank, and that started us in turn. Only Linux shows it.

Such a script may run any number of commands, but most launchers let a rank initialise MPI only once.
"""

import os
import platform
import select
import stat
from contextlib import suppress
from pathlib import Path

from scanwave.harness.host.scratch import private_folder
from scanwave.harness.mpi.launchers import OF_A_RANK

_PARENT, _START_TIME = 1, 19  # among the fields of /proc/PID/stat that follow the name


class Turn:
    """A rank's one chance to join MPI. A note in the user's cache tells its other commands what became of it."""

    def __init__(self) -> None:
        self._wrappers = _wrappers()
        self._note: Path | None = None
        with suppress(OSError):
            if self._wrappers:
                self._note = private_folder() / _note_name(self._wrappers[-1])

    def take(self) -> bool:
        """Returns False if it has gone."""
        if not _connected() or any(map(_has_loaded_mpi, self._wrappers)):
            return False
        try:
            if self._note:
                _remove_old_notes(self._note.parent)
                self._note.touch(exist_ok=False)
        except OSError as error:
            return not isinstance(error, FileExistsError)
        return True

    def give_back(self) -> None:
        """In case the launcher allows another. Open MPI's doesn't, and unlike Hydra gives no sign of that."""
        if self._note and "OMPI_COMM_WORLD_SIZE" not in os.environ:
            with suppress(OSError):
                self._note.unlink()

    def note_a_farm(self) -> None:
        if self._note:
            with suppress(OSError):
                self._note.write_text("farm")

    def found_a_farm(self) -> bool:
        with suppress(OSError):
            return self._note is not None and self._note.read_text() == "farm"
        return False


def is_redirected(descriptor: int) -> bool:
    """Whether it leads to a file, or to a pipe of the script's own, and so not to the launcher."""
    with suppress(OSError):
        own, wrappers = os.fstat(descriptor), _wrappers()
        if stat.S_ISFIFO(own.st_mode) and wrappers:
            return not os.path.samestat(own, os.stat(f"/proc/{wrappers[-1]}/fd/{descriptor}"))
        return stat.S_ISREG(own.st_mode)
    return False


def _wrappers() -> list[int]:
    """Our ancestors that were started as this same rank, from the nearest on."""
    found, pid = [], os.getppid()
    with suppress(OSError):
        while _rank_settings(pid) == _rank_settings(os.getpid()):
            found.append(pid)
            pid = int(_status(pid)[_PARENT])
    return found


def _rank_settings(pid: int) -> set[str]:
    settings = os.fsdecode(Path(f"/proc/{pid}/environ").read_bytes()).split("\0")
    return {setting for setting in settings if setting.partition("=")[0] in OF_A_RANK}


def _status(pid: int) -> list[bytes]:
    return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()


def _has_loaded_mpi(pid: int) -> bool:
    with suppress(OSError):
        return b"/libmpi" in Path(f"/proc/{pid}/maps").read_bytes()
    return False


def _connected() -> bool:
    """Hydra hangs up when MPI is finalised, and a Python script closes the socket for the commands that it runs."""
    if not (descriptor := os.environ.get("PMI_FD", "")).isdecimal():
        return True
    with suppress(OSError, OverflowError):
        poll = select.poll()
        poll.register(int(descriptor), select.POLLHUP)
        return stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode) and not poll.poll(0)
    return False


def _note_name(pid: int) -> str:
    return f"rank-{platform.node()}.{int(_status(pid)[_START_TIME])}.{pid}"


def _remove_old_notes(folder: Path) -> None:
    for note in folder.glob("rank-*"):
        host, _, pid = note.name.rsplit(".", 2)
        if host == f"rank-{platform.node()}" and not Path("/proc", pid).exists():
            note.unlink(missing_ok=True)
