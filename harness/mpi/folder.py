"""The private temporary folder through which we talk to the ranks that we start."""

import os
import pickle
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from scanwave.harness.errors import InputError, RunError
from scanwave.harness.job import Job
from scanwave.harness.result import RunResult
from scanwave.harness.shipping import ship

_PROGRESS_INTERVAL = 0.2
_RESERVE_BYTES = 2**18  # held for the outcome, in case the disk fills during the run
_ADVICE = "set TMPDIR to a folder with room"


class JobFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._next_progress = time.monotonic() + _PROGRESS_INTERVAL

    def put_job(self, job: Job) -> None:
        self._put("modules", sys.path)
        self._put("job", job)
        self._put("reserve", os.urandom(_RESERVE_BYTES))

    def job(self) -> Job:
        folders = self._get("modules")
        if folders is None:
            raise RunError(f"rank 0 can't see {self.path}: set TMPDIR to a folder that all hosts share")
        sys.path += [folder for folder in folders if folder not in sys.path]
        return self._get("job")

    def put_progress(self, phase: str, share: float) -> None:
        if (now := time.monotonic()) > self._next_progress:
            self._next_progress = now + _PROGRESS_INTERVAL
            # Overwritten in place: this is on rank 0's clock, and replacing a file can wait for the disk.
            with (
                suppress(OSError),
                open(os.open(self.path / "progress", os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file,
            ):
                pickle.dump((phase, share), file)

    def progress(self) -> tuple[str, float] | None:
        """On NFS, the file may be stale, and anywhere it may be half written."""
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            return self._get("progress")
        return None

    def put_result(self, result: RunResult) -> None:
        try:
            self._put_outcome("result", result)
        except OSError as error:
            self.put_failure(RunError(f"{self.path.parent}: can't write the result there: {error.strerror}: {_ADVICE}"))

    def put_failure(self, error: RunError) -> None:
        """A rank on a host that can't see the folder prints its failure instead."""
        try:
            self._put_outcome(f"failure-{time.time_ns()}", error)
        except OSError:
            print(f"scanwave: {error}", file=sys.stderr)

    def outcome(self) -> RunResult | None:
        """The result, if there is one. Raises the first failure, if there was one."""
        for failure in sorted(self.path.glob("failure-*")):
            raise self._get(failure.name)
        return self._get("result")

    def _put_outcome(self, name: str, value: object) -> None:
        (self.path / "reserve").unlink(missing_ok=True)
        self._put(name, value)

    def _put(self, name: str, value: object) -> None:
        draft = self.path / f"draft-{name}"
        try:
            draft.write_bytes(ship(value))
            draft.replace(self.path / name)
        finally:
            draft.unlink(missing_ok=True)

    def _get(self, name: str) -> Any:
        try:
            return pickle.loads((self.path / name).read_bytes())
        except FileNotFoundError:
            return None


@contextmanager
def new_job_folder(job: Job) -> Iterator[JobFolder]:
    with ExitStack() as stack:
        try:
            path = stack.enter_context(tempfile.TemporaryDirectory(prefix="scanwave-", ignore_cleanup_errors=True))
            folder = JobFolder(Path(path))
            folder.put_job(job)
        except OSError as error:
            place = f"{tempfile.tempdir}: " if tempfile.tempdir else ""
            raise InputError(f"{place}can't write the ranks' job: {error.strerror}: {_ADVICE}") from None
        yield folder
