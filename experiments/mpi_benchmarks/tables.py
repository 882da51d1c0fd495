"""Tables of benchmark timings, and tables that list the benchmarks' own outputs."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from scanwave.experiments.jobs.running import check_ranks
from scanwave.experiments.mpi_benchmarks.outputs import is_an_output, read_output
from scanwave.experiments.mpi_benchmarks.programs import COLLECTIVES, NAMES, Case, check_benchmark
from scanwave.harness import InputError
from scanwave.harness.host.tables import Row, heading_names, read_rows, reader_of_numbers, records, whole_number
from scanwave.harness.host.text import brief, error_at, read_text

Timings = dict[Case, float]

_OF_TIMINGS, _OF_OUTPUTS = ("benchmark", "bytes", "nodes", "ranks", "seconds"), ("file", "nodes", "ranks")
_log = logging.getLogger("scanwave")


def holds_benchmarks(path: Path) -> bool:
    """Or else it is to be a table of whole runs."""
    if is_an_output(read_text(path)):
        raise InputError(
            f"{path}: a benchmark's output doesn't say on how many nodes it ran: "
            f"list it in a table with the columns {','.join(_OF_OUTPUTS)}, and give that"
        )
    return _columns(read_rows(path)) is not None


def read_benchmarks(paths: Sequence[Path]) -> Timings:
    """Each case has the median of its repeats."""
    repeats = defaultdict(list)
    for path in paths:
        for case, seconds in _read(path):
            repeats[case].append(seconds)
    if not any(case.ranks > 1 and (case.bytes or case.benchmark not in COLLECTIVES[:-1]) for case in repeats):
        raise InputError(f"{paths[0]}: it has no timing of a message between two ranks")
    return {case: median(times) for case, times in sorted(repeats.items())}


def _columns(rows: list[Row]) -> tuple[str, ...] | None:
    for names in map(set, map(heading_names, rows)):
        if "benchmark" in names or ("file" in names and "seconds" not in names):
            return _OF_TIMINGS if "benchmark" in names else _OF_OUTPUTS
    return None


def _read(path: Path) -> Iterator[tuple[Case, float]]:
    table = read_rows(path)
    columns = _columns(table) or _OF_TIMINGS
    rows, unknown = list(records(table, path, columns, {*columns, "timing", "version"})), dict[str, int]()
    if not rows:
        raise InputError(f"{path}: it has no rows under its heading")
    numbers = reader_of_numbers([row.get("seconds", "") for _, row in rows], commas_likely=table[0].delimiter == ";")
    for line, row in rows:
        try:
            if row.get("benchmark", "").lower() == "barrier":
                row.setdefault("bytes", "0")
            if missing := [name for name in columns if name not in row]:
                raise InputError(f"{missing[0]} is missing")
            if row.get("timing", "measured").lower() != "measured":
                raise InputError(f"it is {row['timing']}, and not measured")
            nodes, ranks = (whole_number(name, row[name]) for name in ("nodes", "ranks"))
            check_ranks(ranks)
            if not 1 <= nodes <= ranks or ranks % nodes:
                raise InputError(f"{ranks:,} ranks can't fill {nodes:,} nodes evenly")
            if columns == _OF_OUTPUTS:
                yield from read_output(path.parent / row["file"].replace("\\", "/"), nodes, ranks)
            elif (name := row["benchmark"].lower()) not in NAMES:
                unknown.setdefault(name, line)
            else:
                size = whole_number("bytes", row["bytes"])
                check_benchmark(name, size, ranks)
                if (seconds := numbers(row["seconds"].removesuffix("s"))) <= 0 or size < 0:
                    raise InputError("seconds must be above zero, and bytes not below")
                yield Case(name, 0 if name == "barrier" else size, nodes, ranks), seconds
        except InputError as error:
            raise error_at(f"{path}, line {line}", error) from None
    for name, line in unknown.items():
        cause = f"the benchmark {brief(name)!r} is not one of {', '.join(NAMES)}"
        if all(row["benchmark"].lower() in unknown for _, row in rows):
            raise InputError(f"{path}, line {line}: {cause}")
        _log.warning("%s, line %s: %s, and is left out", path, line, cause)
