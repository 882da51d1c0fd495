"""A study's values whose type is part of their meaning. A program may tell 1, 1.0, true and "1" apart, so we must."""

from contextlib import suppress
from typing import Any

TYPED = {"argument": "problem", "target_record": "input", "query_record": "input"}  # and the column that names each

_WORDS = {"true": True, "false": False, "": float("nan"), "na": float("nan")}


def value_of(text: str) -> Any:
    """What a table's cell is taken for, unless it is marked as text."""
    for read in (int, float):
        with suppress(ValueError):
            return read(text)
    return _WORDS.get(text.lower(), text)


def is_misleading(value: object) -> bool:
    """Whether it is text that would pass for something else."""
    return isinstance(value, str) and not isinstance(value_of(value), str)
