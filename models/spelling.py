"""Values in machine files and studies, however they are quoted, spaced or capitalised.

Each function returns what it can't read unchanged, so that the check which follows can name it.
"""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

_LONGEST_NUMBER = 100
_EXACT = 2**53


def number(value: Any) -> Any:
    text = value.strip() if isinstance(value, str) else ""
    if len(text) > _LONGEST_NUMBER or not re.fullmatch(NUMBER, text):
        return value
    return int(text) if text.lstrip("+-").isdecimal() else float(text)


def whole(value: Any) -> Any:
    amount = number(value)
    if isinstance(amount, float):
        return int(amount) if amount.is_integer() and abs(amount) < _EXACT else value
    return amount


def truth(value: Any) -> Any:
    return {"true": True, "false": False}.get(word(value), value) if isinstance(value, str) else value


def word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def one_of(names: Iterable[str], value: Any) -> Any:
    """For a value that may be a name, or else something whose case matters."""
    return word(value) if word(value) in list(names) else value


AnyCase = BeforeValidator(word)
Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(whole)]
Truth = Annotated[bool, BeforeValidator(truth)]
Version = Annotated[Literal[1], BeforeValidator(whole)]
