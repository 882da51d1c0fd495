"""Users' tables, as an editor or a spreadsheet in any locale saves them."""

import csv
import logging
import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from scanwave.harness.errors import InputError
from scanwave.harness.host.text import read_text

UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.\d+")  # a heading, as pandas and readr fill it in

_QUOTED = re.compile('"[^"]*"')
_ABSURD = 1e100
_SYNONYMS = {"processors": "ranks", "procs": "ranks", "np": "ranks", "time_s": "seconds", "seconds_s": "seconds"}
_EMPTY = ("", "NA", "NaN", "nan", "<NA>", "#N/A")  # as R, pandas and spreadsheets write it
_DELIMITERS = "\t;,"
_DECIMALS = re.compile(r"([.,])\d*(?:[eE][-+]?\d+)?\s*s?$")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+\s*s?")


class Row(NamedTuple):
    line: int
    cells: list[str]
    delimiter: str


def read_rows(path: Path, ids: Container[str] = ()) -> list[Row]:
    """At least one row. Tabs, semicolons, commas or spaces part the cells. Blank rows and # comments are skipped.

    The row numbers that pandas and R save are dropped, unless they are the `ids` of what the table is about. Other row
    names stay, under an empty heading.
    """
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
        rows.append(Row(number, [cell.strip() for cell in cells], delimiter))
    _drop_index(rows, dict(lines), ids)
    return rows


def _drop_index(rows: list[Row], lines: dict[int, str], ids: Container[str]) -> None:
    start = next((k for k, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), 0)  # below any title
    table, heading = rows[start:], rows[start].cells
    headings = [row for row in table if row.cells == heading]  # there are several if files were joined
    body = [row for row in table if row.cells != heading]
    if body and _has_row_names(heading, body, [lines[row.line] for row in body]):
        for row in headings:
            row.cells.insert(0, "")
    while len(heading) > 2 and UNNAMED.fullmatch(heading[0]) and all(_is_numbered(row) for row in body):
        first, second = (len({row.cells[k] for row in body if row.cells[k] in ids}) for k in (0, 1))
        if first > second:
            return
        for row in table:
            del row.cells[0]


def _is_numbered(row: Row) -> bool:
    return len(row.cells) > 1 and row.cells[0].isdecimal()


def _has_row_names(heading: list[str], body: list[Row], lines: list[str]) -> bool:
    """R gives them no heading, so every row has a cell too many. So it would if a number's comma were bare."""
    wider = all(len(row.cells) == len(heading) + 1 for row in body) and any(row.cells[-1] for row in body)
    if not wider or len({row.cells[0] for row in body}) < len(body):
        return False
    numbered, quoted = all(map(_is_numbered, body)), all(line.startswith('"') for line in lines)
    named = quoted and not any(re.search(r"\d", name) for name in heading)
    return (numbered and quoted) or ((numbered or named) and not _may_split_numbers(body, lines))


def _may_split_numbers(body: list[Row], lines: list[str]) -> bool:
    """Whether the delimiter could be marking thousands, or decimals, on every line."""
    delimiter, bare = body[0].delimiter, [_QUOTED.sub("", line) for line in lines]
    if delimiter in ", " and all(re.search(rf"\d{delimiter}\d{{3}}\b", line) for line in bare):
        return True
    has_points = any(
        re.fullmatch(r"\d*\.\d+", cell) and not _EITHER.fullmatch(cell) for row in body for cell in row.cells
    )
    return delimiter == "," and not has_points and all(re.search(r"\d,\d", line) for line in bare)


def _has_content(line: str) -> bool:
    content = re.sub(rf'^[\s"{_DELIMITERS}]+', "", line)
    return bool(content) and not re.match(r"#(?!\d)|sep=", content)


def records(
    rows: list[Row], path: Path, needed: Sequence[str], known: Container[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row under the heading, with its line, as its cells that are not empty, by their columns' names."""
    start = next((k for k, row in enumerate(rows) if set(needed) <= set(heading_names(row))), None)
    if start is None:
        raise InputError(f"{path}: no line is a heading with the columns {', '.join(needed[:-1])} and {needed[-1]}")
    names = heading_names(rows[start])
    if twice := [name for name in names if name in known and names.count(name) > 1]:
        raise InputError(f"{path}, line {rows[start].line}: there are two columns called {twice[0]}")
    if unknown := [name for name in names if name and name not in known]:
        logging.getLogger("scanwave").warning("%s: these columns are not used: %s", path, ", ".join(unknown))
    first = next(k for k, name in enumerate(names) if name)  # the columns before it name the rows
    for row in rows[start + 1 :]:
        if heading_names(row) == names:
            continue
        cells = list(zip_longest(names, row.cells, fillvalue=""))[first:]
        if any(text and not name for name, text in cells):
            cause = "it has more cells than the heading has names. Is a number's comma bare?"
            raise InputError(f"{path}, line {row.line}: {cause}")
        yield row.line, {name: text for name, text in cells if name in known and text not in _EMPTY}


def heading_names(heading: Row) -> list[str]:
    plain = (re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in heading.cells)
    return [_SYNONYMS.get(name, name) for name in plain]


def whole_number(name: str, text: str) -> int:
    found = re.fullmatch(r"([-+]?[1-9]\d{0,2}(?:[.,\s'_]\d{3}){1,6}|[-+]?\d{1,20})(?:[.,]00?)?", text)
    if not found:
        raise InputError(f"{name} must be a whole number, not {text!r}")
    return int(re.sub(r"[.,\s'_]", "", found[1]))


def reader_of_numbers(column: Iterable[str], commas_likely: bool) -> Callable[[str], float]:
    """Whether 1,234 is near one or a thousand is told by the other numbers.

    If none tells, a point marks decimals, unless the table looks as if it came from where commas do.
    """
    marks = {found[1] for text in column if (found := _DECIMALS.search(text)) and not _EITHER.fullmatch(text)}
    decimal, group = ",." if marks == {","} else ".,"
    shape = rf"[-+]?([1-9]\d{{0,2}}([{group}\s']\d{{3}})+|\d*)([{decimal}]\d*)?([eE][-+]?\d\d?)?"

    def read(text: str) -> float:
        text = text.strip()
        if not re.fullmatch(shape, text) or not re.match(r"[^eE]*\d", text):
            raise InputError(f"expected a number such as 12{decimal}5, not {text!r}")
        if len(marks) != 1 and _EITHER.fullmatch(text) and ("," in text or commas_likely):
            mark = "comma" if "," in text else "point"
            raise InputError(f"the {mark} in {text} could mark decimals or thousands: add a decimal place, or drop it")
        number = float(re.sub(rf"[{group}\s']", "", text).replace(decimal, "."))
        if abs(number) >= _ABSURD:
            raise InputError(f"{text} is far too large")
        return number

    return read
