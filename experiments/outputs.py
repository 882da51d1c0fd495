"""Writing results so that a mistake is found before the work, and a failure never leaves half a file."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from scanwave.harness import InputError, RunError

_DRAFT_NAME = os.urandom(4).hex()  # processes on different hosts may share a folder, and an id


def check_writable(path: Path, others: Iterable[str | os.PathLike[str] | None] = ()) -> None:
    """`others` are the command's other files, none of which may be overwritten."""
    if not _is_stream(path) and any(other and _real_path(other) == _real_path(path) for other in others):
        raise InputError(f"{path}: this command also reads or writes that file, which would be lost")
    try:
        if path.is_dir():
            raise InputError(f"{path}: it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: it is read-only")
        if not _is_stream(path):
            _draft_of(path).touch()
            _draft_of(path).unlink()
    except OSError as error:
        raise InputError(f"{path}: can't write there: {error.strerror}") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: can't make this folder: {error.strerror}") from None


def write_whole(path: Path, content: bytes) -> None:
    try:
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(content)
            return
        draft = _draft_of(path)
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"{path}: can't write there: {error.strerror}") from None


def _real_path(path: str | os.PathLike[str]) -> str:
    return os.path.realpath("/dev/stdin" if path == "-" else path)


def _is_stream(path: Path) -> bool:
    return path.exists() and (not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd")))


def _draft_of(path: Path) -> Path:
    return path.resolve().with_name(f".scanwave-{_DRAFT_NAME}-{os.getpid()}.part")
