"""What `--path` and `--size` may say, turned into a guide."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from scanwave.algorithms.alignment.answer import Block
from scanwave.algorithms.alignment.cost_only.guide import Cell, Guide
from scanwave.algorithms.alignment.graph import FREE, Node, Piece
from scanwave.algorithms.alignment.modes import MODES, Ends
from scanwave.algorithms.alignment.problem import Problem
from scanwave.algorithms.sequences.record import MOST_LETTERS
from scanwave.harness import InputError
from scanwave.harness.host.text import brief, error_at, read_text
from scanwave.harness.records import FORMAT_VERSION

NAMED_PATHS = ("diagonal", "edge")

# Groups of three take no K or M, and decimals need one, so that 50.000 and 1,100K are never guessed at.
_LENGTH = re.compile(
    r"(\d{1,3}(?:[,_\s]\d{3})+(?! ?[kmg])|\d+(?:\.\d+(?= ?[kmge])|\.00?$)?(?:e\+?\d\d?)?) ?([kmg]?)(?:bp?)?"
)
_CIGAR = re.compile(r"\*|(?:\d+[=XMID])*+")
_MULTIPLES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


class Size(NamedTuple):
    columns: int  # the target's length
    rows: int


class StoredPath(NamedTuple):
    """An alignment's blocks on the strand of its best one."""

    mode: str
    size: Size
    blocks: list[Block]


def parse_size(size: str | int | tuple[int, int]) -> Size:
    """Such as "80000x70000" or "1.1Mx1.1M". One length stands for both."""
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size)
    found = [_LENGTH.fullmatch(part.strip()) for part in re.split("[x*\N{MULTIPLICATION SIGN}]", text.lower())]
    lengths = [round(float(re.sub(r"[,_\s]", "", each[1])) * _MULTIPLES[each[2]], 3) if each else 0.5 for each in found]
    if len(lengths) > 2 or any(length % 1 for length in lengths):
        raise InputError(
            f"a size is the target's length by the query's, such as 80000x70000 or 1.1Mx1.1M, not {brief(text)!r}"
        )
    if not all(1 <= length <= MOST_LETTERS for length in lengths):
        raise InputError(f"a size's lengths must be from 1 to {MOST_LETTERS:,}, not {brief(text)}")
    return Size(int(lengths[0]), int(lengths[-1]))


def read_path(path: str | os.PathLike[str]) -> StoredPath:
    """From what `scanwave align --format json` wrote."""
    if not os.path.exists(path):
        raise InputError(f"{path}: a path is {', '.join(NAMED_PATHS)}, or an alignment's JSON file, and there is none")
    text = read_text(Path(path))
    try:
        stored = _as_path(json.loads(text))
        fault = _fault_in_blocks(stored)
    except InputError as error:
        raise error_at(path, error) from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else "a value is of the wrong kind"
        raise error_at(path, f"not an alignment as scanwave align writes it: {cause}") from None
    if fault:
        raise InputError(f"{path}, {fault}")
    return stored


def _as_path(document: Any) -> StoredPath:
    if document["version"] != FORMAT_VERSION:
        raise InputError(f"version is {document['version']!r}, but this scanwave knows only 1")
    if document.get("score_only"):
        raise InputError("it was written under --score-only, and has no path")
    if document["mode"] not in MODES:
        raise InputError(f"mode must be one of {', '.join(MODES)}, not {document['mode']!r}")
    size = parse_size((document["target"]["length"], document["query"]["length"]))
    blocks = [Block(**{key: block[key] for key in Block.__dataclass_fields__}) for block in document["blocks"]]
    if not all(block.strand in ("+", "-") and _CIGAR.fullmatch(block.cigar) for block in blocks):
        raise InputError("a block's strand must be + or -, and its CIGAR be made of =, X, M, I and D")
    return StoredPath(document["mode"], size, [block for block in blocks if block.strand == blocks[0].strand])


def guide_for(path: str | StoredPath, problem: Problem) -> Guide:
    """A stored path is stretched to the size, and to the ends that the mode demands."""
    mode, size, corner = problem.mode, Size(problem.columns, problem.rows), (problem.rows, problem.columns)
    if isinstance(path, str):
        return Guide([(0, 0), corner] if path == "diagonal" else [(0, 0), (size.rows, 0), corner])

    def stretched(block: Block) -> list[Cell]:
        rows, columns = path.size.rows, path.size.columns
        return [(row * size.rows // rows, column * size.columns // columns) for row, column in _cells(block, rows)]

    many = MODES[path.mode].many
    cells = [] if mode.start == FREE else [(0, 0)]
    for block in map(stretched, path.blocks[:1] if many else path.blocks):
        if cells:  # a skip goes down and then across, in the table as it is run
            cells.append((cells[-1][0], block[0][1]) if problem.runs_transposed else (block[0][0], cells[-1][1]))
        cells += block
    cells = cells or [(0, 0)]
    if mode.ends is Ends.AT_CORNER:
        cells.append(corner)
    elif mode.ends is Ends.ON_LAST_ROW:
        cells = [(0, cells[0][1]), *cells, (size.rows, cells[-1][1])]
    weaker = map(stretched, path.blocks[1:] if many and mode.many else ())
    return Guide(cells, [Piece(Node(*block[0]), Node(*block[-1])) for block in weaker])


def _cells(block: Block, rows: int) -> Iterator[Cell]:
    """A block without a CIGAR is a straight line."""
    first, last = block.query_start, block.query_end
    row, last_row = (first, last) if block.strand == "+" else (rows - last, rows - first)
    column = block.target_start
    yield row, column
    for count, operation in block.operations:
        row, column = row + count * (operation != "D"), column + count * (operation != "I")
        yield row, column
    yield last_row, block.target_end


def _fault_in_blocks(stored: StoredPath) -> str | None:
    reached: Any = (0, 0)
    for number, block in enumerate(stored.blocks, 1):
        reached = (0, 0) if MODES[stored.mode].many else reached
        for cell in _cells(block, stored.size.rows):
            limits = zip(reached, cell, stored.size[::-1], strict=True)
            if not all(type(here) is int and least <= here <= most for least, here, most in limits):
                return f"block {number}: it runs backwards, or out of the table"
            reached = cell
    return None
