"""A study's folder. Each run is a file of its own under runs/, and runs.csv is made from those."""

import fcntl
import json
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from scanwave.experiments.outputs import check_writable, make_folder, write_result, write_whole
from scanwave.experiments.studies import table, table_file
from scanwave.harness import InputError, RunError
from scanwave.harness.host.locking import locked
from scanwave.harness.host.text import brief, read_text
from scanwave.harness.records import FORMAT_VERSION

TABLE = "runs.csv"

_TABLE_SHARE = 0.05  # of a study's time, that may go on rewriting its table

Stored = dict[str, Any]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self._runs = folder, folder / "runs"
        self._table_due = 0.0

    def open_for_writing(self) -> None:
        if (self.folder / TABLE).exists() and not self._runs.is_dir():
            raise InputError(
                f"{self.folder}: its {TABLE} has no runs/ beside it, and would be lost: use another folder"
            )
        make_folder(self._runs)
        check_writable(self.folder / TABLE)

    def check_room(self) -> None:
        """Before each run, as the disk may have filled since the last."""
        try:
            check_writable(self.folder / TABLE)
        except InputError as error:
            raise RunError(f"{error}. The runs so far are stored, and the same command carries on") from None

    def get(self, name: str) -> Stored | None:
        path = self._runs / f"{name}.json"
        return _read(path)[0] if path.exists() else None

    def put(self, name: str, run: Stored) -> None:
        write_result(self._runs / f"{name}.json", (json.dumps(run, indent=1) + "\n").encode())
        if time.monotonic() > self._table_due:
            self.write_table()

    def set_aside(self, name: str) -> None:
        make_folder(self.folder / "superseded")
        (self._runs / f"{name}.json").replace(self.folder / "superseded" / f"{name}-{time.time_ns()}.json")

    def write_table(self) -> pd.DataFrame:
        began = time.monotonic()
        with locked(self._runs):  # so that of batch jobs which end together, the last to write has seen all the runs
            runs = self._from_runs()
            write_whole(self.folder / TABLE, table_file.to_csv(runs).encode(errors="replace"))
        self._table_due = began + (time.monotonic() - began) / _TABLE_SHARE
        return runs

    def load(self) -> pd.DataFrame:
        """From the runs' own files, or from the table if that is all that was kept."""
        if self._runs.is_dir():
            return self._from_runs()
        if not (self.folder / TABLE).exists():
            raise InputError(f"{self.folder}: not a study's folder: it has no {TABLE}")
        return table_file.from_csv(self.folder / TABLE)

    def _from_runs(self) -> pd.DataFrame:
        return table.of_rows([_read(path)[1] for path in sorted(self._runs.glob("*.json"))])

    @contextmanager
    def claim(self, part: str | None) -> Iterator[None]:
        """Two commands that made the same runs at once would spoil each other's times. Different parts may."""
        locks = {"all": fcntl.LOCK_SH, part: fcntl.LOCK_EX} if part else {"all": fcntl.LOCK_EX}
        with ExitStack() as held:
            for name, kind in locks.items():
                try:
                    fcntl.flock(held.enter_context((self._runs / f".lock-{name}").open("a+")), kind | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise InputError(f"{self.folder}: another command is making these runs") from None
                except OSError:  # some network file systems have no locks
                    break
            yield


def load_runs(*folders: str | os.PathLike[str]) -> pd.DataFrame:
    """The runs of one or more studies' folders, with a row for each. docs/studies.md lists the columns."""
    if not folders:
        raise InputError("give at least one study's folder")
    distinct = {Path(folder).resolve(): Path(folder) for folder in folders}.values()
    runs = pd.concat([Store(folder).load() for folder in distinct], ignore_index=True)
    copies = (runs.id != "") & runs.assign(seconds=runs.seconds.map("{:.7g}".format)).duplicated(
        ["id", "started", "seconds"]
    )
    return table.tidy(runs[~copies])


def _read(path: Path) -> tuple[Stored, dict[str, Any]]:
    """A run, and its row of the table."""
    text = read_text(path)
    try:
        run = json.loads(text)
        if run["version"] == FORMAT_VERSION:
            row = table.row_of(run)
            float(row["ranks"] + row["repeat"] + row["time_limit"] + (row["seconds"] if row["status"] == "ok" else 0))
            return run, row
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: a damaged run ({brief(repr(error), 200)}): delete it, and it is made again"
        ) from None
    raise InputError(f"{path}: version is {brief(repr(run['version']))}, but this scanwave knows only {FORMAT_VERSION}")
