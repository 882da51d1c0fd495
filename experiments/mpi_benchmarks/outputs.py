"""The text that IMB and OSU print, alone or inside a job's log."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scanwave.experiments.mpi_benchmarks.programs import Case
from scanwave.harness import InputError
from scanwave.harness.host.text import brief, read_text

_IMB = {name: name for name in ("pingpong", "sendrecv", "allreduce", "allgather", "alltoall", "barrier")}
_IMB["uniband"] = "mbw_mr"
_OSU = {
    "latency": "pingpong",
    "bandwidth": "bandwidth",
    "multiple bandwidth / message rate": "mbw_mr",
    "allreduce latency": "allreduce",
    "allgather latency": "allgather",
    "all-to-all personalized exchange latency": "alltoall",
    "barrier latency": "barrier",
}
_TITLE = re.compile(r"#? ?(?:Benchmarking ([\w-]+)$|OSU (\S+) (.+?) Test\b)")
_PROCESSES = re.compile(r"#processes = (\d{1,9})\b|\[ pairs: (\d{1,9}) \]")
_IMB_COLUMN = re.compile(r"#bytes|#repetitions|t(?:_\w+)?\[usec\]|Mbytes/sec|Msg/sec|defects")
_RANKS_LABEL = re.compile(r"^\s*(?:\d+:(?=\s|$)|\[\d+(?:,\d+)?\](?:<stdout>:)?)")  # as srun and mpiexec can add
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
_OSU_HEADING = re.compile(r"# ?(Size|Avg Latency)\b")
_GAVE_UP = re.compile(r"time-out|out-of-mem|int-overflow|\bFail\b")
_NUMBER = re.compile(r"\d{1,30}(\.\d*)?([eE][-+]?\d\d?)?")
_log = logging.getLogger("scanwave")


@dataclass
class _Table:
    benchmark: str
    is_imb: bool
    line: int
    ranks: int
    columns: list[str] | None = None  # IMB's names for them
    last: list[str] | None = None  # the row before
    is_interrupted: bool = False  # by other text, since that row


def is_an_output(text: str) -> bool:
    return any(_TITLE.match(_words(line)) for line in _lines(text))


def read_output(path: Path, nodes: int, ranks: int) -> list[tuple[Case, float]]:
    """Of a job on so many `nodes` and `ranks`. A case comes as often as it was repeated."""
    timings, skipped, table = list[tuple[Case, float]](), dict[str, int](), None
    lines = _lines(read_text(path))
    for number, line in enumerate(lines, 1):
        words = _words(line)
        try:
            if title := _TITLE.match(words):
                name = _IMB.get(title[1].lower()) if title[1] else title[2] == "MPI" and _OSU.get(title[3].lower())
                table = _Table(name, bool(title[1]), number, ranks) if name else None
                if not name:
                    skipped.setdefault(title[1] or title[3], number)
            elif table and (row := _row(table, line, words, is_unended=number == len(lines))):
                timings += _timing(table, row, nodes, ranks)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    known = ", ".join(f"{brief(name)} (line {number})" for name, number in skipped.items())
    if not timings:
        cause = f"it has no timings of a benchmark that scanwave knows, but only {known}" if known else ""
        cause = cause or ("its table has no timings" if table else "this is not the output of IMB or OSU")
        raise InputError(f"{path}, line {table.line if table else min(skipped.values(), default=1)}: {cause}")
    if skipped.keys() - {"Hello World"}:
        _log.warning("%s: these benchmarks are not used: %s", path, known)
    return timings


def _lines(text: str) -> list[str]:
    return [_RANKS_LABEL.sub("", line) for line in _COLOUR.sub("", text).split("\n")]


def _words(line: str) -> str:
    """With whatever a spreadsheet has put between them made a space."""
    return " ".join(re.sub('[",;]', " ", line).split())


def _row(table: _Table, line: str, words: str, is_unended: bool) -> list[str] | None:
    """The line's cells, if it is a row of timings. A heading is noted in the table."""
    if found := _PROCESSES.search(words):
        table.ranks = int(found[1]) if found[1] else 2 * int(found[2])
    if table.last and ("#repetitions" in words or _OSU_HEADING.match(words)):
        raise InputError("a new table starts here, but the title that names its benchmark is missing or damaged")
    if table.is_imb and "#repetitions" in words:
        table.columns = _IMB_COLUMN.findall(words)
    if not words or words.startswith("#") or _GAVE_UP.search(words):
        table.is_interrupted |= not _GAVE_UP.search(words)
        return None
    bare = line.replace('"', " ").strip(" \t,;")
    is_lone = table.benchmark == "barrier" and not table.is_imb
    has_decimal_commas = ";" in bare or re.search(r"\s\d+,\d+(\s|$)", " " * is_lone + bare)
    cells = (bare.replace(",", ".").replace(";", " ") if has_decimal_commas else words).removesuffix("Pass").split()
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    expected = len(table.columns or table.last or cells)
    is_whole = numbers == len(cells) == expected and (table.benchmark == "barrier" or cells[0].isdecimal())
    if not is_whole and not _resembles_a_row(table, cells, numbers, expected):
        table.is_interrupted = True
        return None
    if table.is_imb and not table.columns:
        raise InputError("this row has no heading above it")
    if not is_whole or (expected < 2 and table.benchmark != "barrier"):
        raise InputError(f"expected a row of {max(2, expected)} numbers, not {brief(words)!r}")
    if table.last and is_unended and len(cells[-1].partition(".")[2]) < len(table.last[-1].partition(".")[2]) > 1:
        raise InputError("the file is cut short in the middle of this row")
    if table.last and (table.benchmark == "barrier" or int(cells[0]) <= int(table.last[0])):
        if table.is_interrupted:
            return None
        raise InputError(f"the sizes go from {table.last[0]} to {cells[0]}: is the output of two jobs mixed?")
    table.last, table.is_interrupted = cells, False
    return cells


def _resembles_a_row(table: _Table, cells: list[str], numbers: int, expected: int) -> bool:
    """Other text may come at any point of a log, and may hold numbers."""
    if not cells or (table.last and table.is_interrupted):
        return False
    return cells[0].isdecimal() or (cells[0][0].isdecimal() and len(cells) == expected == numbers + 1 > 1)


def _timing(table: _Table, row: list[str], nodes: int, ranks: int) -> Iterator[tuple[Case, float]]:
    """A pair of OSU's is taken to span two nodes if the job has them. IMB's ranks are the job's first."""
    name, used = table.benchmark, table.ranks
    if used > ranks or not used:
        raise InputError(f"this table is of {used:,} ranks, but the job is said to have {ranks:,}")
    if name in ("pingpong", "bandwidth") and not table.is_imb:
        used, nodes = 2, min(nodes, 2)
    else:
        nodes = -(-used * nodes // ranks)
    cells = dict(zip(table.columns or (), map(float, row), strict=False))
    size = 0 if name == "barrier" else int(row[0])
    if name == "mbw_mr":
        rate = cells.get("Msg/sec") if table.is_imb else float(row[2]) if len(row) > 2 else None
        seconds = rate and used // 2 / rate
    elif name == "bandwidth":
        seconds = float(row[1]) and size / float(row[1]) / 1e6
    else:
        micro = cells.get("t_avg[usec]", cells.get("t[usec]")) if table.is_imb else float(row[name != "barrier"])
        seconds = micro and micro / 1e6
    if seconds is None:
        raise InputError("its table lacks the column of times")
    if seconds and (used > 1 or name not in ("pingpong", "mbw_mr")):
        yield Case("bandwidth" if name == "mbw_mr" and used == 2 else name, size, nodes, used), seconds
