"""The private temporary folder through which we talk to the ranks that we start."""

import pickle
import sys
import time
from pathlib import Path
from typing import Any

from scanwave.harness.errors import RunError
from scanwave.harness.job import Job
from scanwave.harness.result import RunResult
from scanwave.harness.shipping import ship

_PROGRESS_INTERVAL = 0.2


class JobFolder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._next_progress = time.monotonic() + _PROGRESS_INTERVAL

    def put_job(self, job: Job) -> None:
        self._put("modules", sys.path)
        self._put("job", job)

    def job(self) -> Job:
        folders = self._get("modules")
        if folders is None:
            raise RunError(f"rank 0 can't see {self._path}: set TMPDIR to a folder that all hosts share")
        sys.path += [folder for folder in folders if folder not in sys.path]
        return self._get("job")

    def put_progress(self, phase: str, share: float) -> None:
        if (now := time.monotonic()) > self._next_progress:
            self._next_progress = now + _PROGRESS_INTERVAL
            self._put("progress", (phase, share))

    def progress(self) -> tuple[str, float] | None:
        return self._get("progress")

    def put_result(self, result: RunResult) -> None:
        self._put("result", result)

    def put_failure(self, error: RunError) -> None:
        """A rank on a host that can't see the folder prints its failure instead."""
        try:
            self._put(f"failure-{time.time_ns()}", error)
        except OSError:
            print(f"scanwave: {error}", file=sys.stderr)

    def outcome(self) -> RunResult | None:
        """The result, if there is one. Raises the first failure, if there was one."""
        for failure in sorted(self._path.glob("failure-*")):
            raise self._get(failure.name)
        return self._get("result")

    def _put(self, name: str, value: object) -> None:
        draft = self._path / f"draft-{name}"
        draft.write_bytes(ship(value))
        draft.replace(self._path / name)

    def _get(self, name: str) -> Any:
        try:
            return pickle.loads((self._path / name).read_bytes())
        except FileNotFoundError:
            return None
