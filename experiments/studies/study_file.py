"""What a study file may say, and reading it."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from scanwave.harness import InputError
from scanwave.harness.host.text import read_text
from scanwave.models.machine import parse_toml
from scanwave.models.specs import Table
from scanwave.models.spelling import AnyCase, Truth, Version, Whole, word
from scanwave.models.units import seconds

JOBS = ("align", "cluster", "run", "script", "predict", "benchmark")

_LONG_UNITS = {"min": 60, "h": 3600, "d": 86_400}


def duration(value: object) -> float:
    found = re.fullmatch(r"(\d++\.?\d*)\s*(min|h|d)", word(value)) if isinstance(value, str) else None
    try:
        return float(found[1]) * _LONG_UNITS[found[2]] if found else seconds(value)
    except ValueError:
        raise ValueError(f'expected a time such as "90s", "10min" or "2h", not {value!r}') from None


def _word(text: str) -> str:
    if not re.fullmatch(r"[\w.,:@+=/&|%*\[\]-]+", text, re.ASCII):
        raise ValueError(f"{text!r} can't stand in an #SBATCH line: it may have no spaces, quotes or the like")
    return text


def _text(value: object) -> object:
    """Such as an account or a title that is all digits."""
    return str(value) if type(value) is int else value.strip(" ") if isinstance(value, str) else value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | dict) else value


Word = Annotated[str, BeforeValidator(_text), AfterValidator(_word)]
Jobs = Annotated[list[dict[str, Any]], BeforeValidator(_listed)]
Lines = Annotated[list[str], BeforeValidator(_listed)]


class Slurm(Table):
    account: Word | None = None
    partition: Word | None = None
    time: Word | None = None  # of each batch job
    ranks_per_node: Whole | None = Field(default=None, ge=1)
    options: Annotated[list[Word], BeforeValidator(_listed)] = Field(default_factory=list)  # such as --exclusive
    modules: Lines = Field(default_factory=list)
    setup: Lines = Field(default_factory=list)  # lines of shell, which are run as they stand


class Study(Table):
    version: Version
    title: Annotated[str, BeforeValidator(_text)]
    repeats: Whole = Field(default=1, ge=1, le=10**4)
    time_limit: Annotated[float, BeforeValidator(duration), Field(gt=0, le=10**8)] = 3600
    warm_up: Truth = True
    launcher: str | None = None
    calibration: Annotated[Literal["full", "quick"], AnyCase] = "full"  # of the machine called "calibrated"
    slurm: Slurm = Slurm()
    align: Jobs = Field(default_factory=list)
    cluster: Jobs = Field(default_factory=list)
    run: Jobs = Field(default_factory=list)
    script: Jobs = Field(default_factory=list)
    predict: Jobs = Field(default_factory=list)
    benchmark: Jobs = Field(default_factory=list)


def read_study(path: Path) -> Study:
    study = parse_toml(Study, read_text(path), path, title=path.stem)
    if not any(getattr(study, job) for job in JOBS):
        raise InputError(f"{path}: it has no job: add a table {', '.join(f'[[{job}]]' for job in JOBS)}")
    return study
