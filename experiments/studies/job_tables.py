"""A study's table of a job, as lists of values: read as they are meant, and checked for their types."""

import os
import re
import shlex
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from scanwave.algorithms.alignment.cost_only.paths import NAMED_PATHS
from scanwave.experiments.prediction.what_if import combinations
from scanwave.experiments.studies.tasks import CALIBRATED, OPTIONS, REAL
from scanwave.experiments.studies.values import TYPED
from scanwave.harness import InputError
from scanwave.models import spelling
from scanwave.models.machine import preset_names
from scanwave.models.variations import describe

_TYPES: dict[str, Any] = {
    **dict.fromkeys(("target", "query", "ests", "truth", "program", "path", "matrix", "machine", "name"), str),
    **dict.fromkeys(("script", "arguments", "vary"), str),
    **dict.fromkeys(("ranks", "repeats", "count", "seed", "noise_seed"), int),
    **dict.fromkeys(("score_only", "every_event", "why"), bool),
}
_TYPE_NAMES = {str: "text in quotes", int: "a whole number from 0", bool: "true or false", None: "a number or text"}
_SPELLINGS = {
    **dict.fromkeys((*OPTIONS["align"], *OPTIONS["cluster"], "ranks", "repeats", "count", "seed"), spelling.whole),
    **dict.fromkeys(("mode", "scheme", "strand", "mask", "alphabet", "traceback", "scaling"), spelling.word),
    **dict.fromkeys(("name", "collectives"), spelling.word),
    "noise_seed": spelling.whole,
    **dict.fromkeys(("score_only", "every_event", "why"), spelling.truth),
    "min_ratio": spelling.number,
}

Lists = dict[str, list[Any]]  # a table of a study


def as_meant(table: dict[str, Any], folder: Path) -> Lists:
    """Every value in a list, and in its plain spelling. It is not yet checked."""

    def plain(key: str, value: Any) -> Any:
        if key in ("machine", "path", "matrix"):
            if not isinstance(value, str) or os.path.exists(folder / value):
                return value
            names = NAMED_PATHS if key == "path" else (REAL, CALIBRATED, *preset_names())
            return value.strip() if key == "matrix" else spelling.one_of(names, value)
        if key in TYPED:
            return spelling.whole(value) if key != "argument" and isinstance(value, float) else value
        return _SPELLINGS[key](value) if key in _SPELLINGS else value

    return {key: [plain(key, each) for each in _swept(key, value)] for key, value in table.items()}


def _swept(key: str, value: Any) -> list[Any]:
    """A script's arguments are a line, or a list of words. A bare list is swept, unless it has an option and more."""
    if key == "vary":
        return list(map(describe, combinations(value)))
    values = value if isinstance(value, list) else [value]
    if key != "arguments":
        return values
    words = [str(each) for each in values if type(each) in (str, int, float)]
    has_option = any(re.fullmatch(r"--?[A-Za-z][\w-]*", word) for word in words)
    if not values or (has_option and any(word[:1] not in ("", "-") for word in words)):
        values = [values]
    return [_line(each) for each in values]


def _line(arguments: Any) -> Any:
    """What is neither text nor numbers is left as it is, to be refused."""
    if isinstance(arguments, list) and all(type(word) in (str, int, float) for word in arguments):
        return shlex.join(map(str, arguments))
    return str(arguments) if type(arguments) in (int, float) else arguments


def checked_values(key: str, values: list[Any], known: list[str]) -> list[Any]:
    if key not in known:
        hint = "".join(f": is it {near}?" for near in get_close_matches(key, known, 1))
        raise InputError(f"{key} is not a known key{hint}")
    wanted = _TYPES.get(key)
    if not values:
        raise InputError(f"{key} is an empty list")
    for each in values:
        allowed: tuple[type, ...] = (wanted,) if wanted else (str, int, float, *[bool] * (key == "argument"))
        if type(each) not in allowed or (wanted is int and each < 0) or (type(each) is str and "\0" in each):
            raise InputError(f"{key} must be {_TYPE_NAMES[wanted]}, not {each!r}")
    return values
