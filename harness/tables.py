"""Users' tables, as an editor or a spreadsheet in any locale saves them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from scanwave.harness.errors import InputError
from scanwave.harness.text import read_text

_QUOTED = re.compile('"[^"]*"')
_DELIMITERS = "\t;,"


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path) -> list[Row]:
    """At least one row. Tabs, semicolons, commas or spaces part the cells. Blank rows and # comments are skipped."""
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if _has_content(line)]
    if not lines:
        raise InputError(f"{path}: it is empty")
    bare = [_QUOTED.sub("", line).strip(" ") for _, line in lines]
    delimiter = max(_DELIMITERS, key=lambda mark: sum(mark in line for line in bare))
    if 2 * sum(delimiter in line for line in bare) <= len(bare):
        delimiter, lines = " ", [(number, " ".join(line.split())) for number, line in lines]
    rows = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        rows.append(Row(number, [cell.strip() for cell in cells]))
    return rows


def _has_content(line: str) -> bool:
    content = re.sub(rf'^[\s"{_DELIMITERS}]+', "", line)
    return bool(content) and not content.startswith(("#", "sep="))
