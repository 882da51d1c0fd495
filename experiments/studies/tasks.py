"""One run of a study: what it is, how it is told from every other, and its inputs."""

import hashlib
import json
import os
import shlex
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import sqrt
from pathlib import Path
from typing import Any

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.cost_only.paths import NAMED_PATHS, Size, parse_size
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.sequences.generating import pair_of_size
from scanwave.algorithms.sequences.reading import choose, read_records
from scanwave.experiments.jobs.clustering import generate_ests
from scanwave.experiments.studies.values import is_misleading
from scanwave.experiments.wording import counted
from scanwave.harness import InputError
from scanwave.harness.scripts.source import Script, survey
from scanwave.models.machine import Machine, parse_machine
from scanwave.models.variations import settings_of, varied

REAL, CALIBRATED = "real", "calibrated"
DOUBT = "may be wrong"  # in the caveat of a prediction that did not settle
OPTIONS = {"align": tuple(Options.__dataclass_fields__), "cluster": tuple(Settings.__dataclass_fields__), "run": ()}
OPTIONS["script"] = OPTIONS["benchmark"] = ()
# These never change the answer.
TUNING = ("block_rows", "special_columns", "traceback", "batch_size", "every_event", "collectives", "noise_seed")
OF_THE_MACHINE = ("machine", "vary", "noise_seed")
FILE_KEYS = ("target", "query", "ests", "truth", "program", "script", "matrix", "path")


@dataclass(frozen=True)
class Task:
    job: str  # align, cluster, run, script or benchmark
    predicted: bool
    given: dict[str, Any]  # its inputs and options, as the study has them
    ranks: int
    machine: str
    repeat: int
    folder: Path = field(compare=False)  # that its files are relative to
    machine_file: str | None = field(compare=False, repr=False)  # its text; None for a real run

    @cached_property
    def name(self) -> str:
        """The same for as long as the study asks for this run, whatever its files hold."""
        return digest([self.job, self.predicted, self.given, self.ranks, self.machine, self.repeat])[:16]

    @property
    def workload_name(self) -> str:
        """The same for predictions that differ in their machines alone."""
        job = {key: value for key, value in self.given.items() if key not in (*OF_THE_MACHINE, "why")}
        return digest([self.job, job, self.ranks, self.repeat, str(self.folder), self.checksums()])

    @property
    def model(self) -> Machine | None:
        """None for a real run."""
        if self.machine_file is None:
            return None
        machine = _model(self.machine_file, self.machine, self.given.get("vary", ""))
        return machine.seeded(self.given["noise_seed"]) if "noise_seed" in self.given else machine

    @property
    def options(self) -> dict[str, Any]:
        options = {key: self.given[key] for key in OPTIONS[self.job] if key in self.given}
        return options | {key: path for key, path in self.files.items() if key == "matrix"}

    @property
    def files(self) -> dict[str, Path]:
        """A matrix or a path may be a name instead."""
        paths = {key: self.folder / self.given[key] for key in FILE_KEYS if key in self.given}
        named = {"path": self.given.get("path") in NAMED_PATHS, "matrix": not os.path.exists(paths.get("matrix", ""))}
        return {key: path for key, path in paths.items() if not named.get(key)}

    def checksums(self) -> dict[str, str]:
        checksums = {key: _checksum(*_version_of(path)) for key, path in self.files.items()}
        if self.job == "script" and (modules := survey(Script.read(self.files["script"])).files):
            checksums["modules"] = digest([_checksum(*_version_of(path)) for path in modules])
        return checksums

    @property
    def arguments(self) -> list[str]:
        """A script's."""
        try:
            return shlex.split(self.given.get("arguments", ""))
        except ValueError as error:
            raise InputError(f"arguments: {error}") from None

    @property
    def growth(self) -> int:
        """The factor on the work. Under weak scaling it is the number of ranks."""
        return self.ranks if self.given.get("scaling") == "weak" else 1

    @property
    def size(self) -> Size | None:
        if "size" not in self.given:
            return Size(*map(len, self.pair())) if "target" in self.given else None
        return Size(*(round(length * sqrt(self.growth)) for length in parse_size(self.given["size"])))

    def pair(self) -> tuple[Record, Record]:
        if "size" in self.given:
            return _generated_pair(self.size, self.given.get("seed", 0))
        target, query = (
            choose(_records(*_version_of(self.files[role])), self.given.get(f"{role}_record"), f"{role}_record")
            for role in ("target", "query")
        )
        return target, query

    def ests(self) -> tuple[list[Record], Any]:
        """With their genes, if those are known."""
        if "count" in self.given:
            return _generated_ests(self.given["count"] * self.growth, self.given.get("seed", 0))
        return _records(*_version_of(self.files["ests"])), self.files.get("truth")

    def __str__(self) -> str:
        shown = {key: f'"{value}"' if is_misleading(value) else value for key, value in self.given.items()}
        settings = ", ".join(f"{key} {value}" for key, value in shown.items())
        where = f"{counted(self.ranks, 'rank')}, {self.machine}, repeat {self.repeat}"
        return f"{'predict ' * self.predicted}{self.job}: {settings}; {where}"


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _version_of(path: Path) -> tuple[Path, object]:
    """A key under which what was read of a file stays good."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not path.is_file():
        raise InputError(f"{path}: a study's inputs must be plain files")
    return path, (status.st_ino, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=1024)
def _checksum(path: Path, version: object) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


@lru_cache(maxsize=1024)
def _model(text: str, name: str, vary: str) -> Machine:
    machine = parse_machine(text, name)
    return varied(machine, settings_of(vary)) if vary else machine


@lru_cache(maxsize=8)
def _records(path: Path, version: object) -> list[Record]:
    return read_records(path)


_generated_pair = lru_cache(maxsize=4)(lambda size, seed: pair_of_size(size.columns, size.rows, seed))
_generated_ests = lru_cache(maxsize=2)(lambda count, seed: generate_ests(count, seed=seed))
