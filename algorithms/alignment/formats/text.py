"""An alignment for people to read. Positions count from 1, and include both ends."""

from collections.abc import Iterator

from scanwave.algorithms.alignment.answer import Answer, Block
from scanwave.algorithms.alignment.formats.gapped import gapped_rows

_LINE = 60
_MARKS = {"=": "|", "X": ".", "I": " ", "D": " "}


def to_text(alignment: Answer) -> str:
    lines = list(_heading(alignment))
    for number, block in enumerate(alignment.blocks, 1):
        lines += [
            "",
            f"Block {number}: target {_stretch(block.target_start, block.target_end)}, "
            f"query {_stretch(block.query_start, block.query_end)} ({block.strand}), "
            f"score {block.score}, identity {block.matches / block.length:.1%}",
            *_rows(alignment, block),
        ]
    return "\n".join(lines) + "\n"


def _stretch(start: int, end: int) -> str:
    return f"{start + 1}-{end}" if end > start else "none"


def _heading(alignment: Answer) -> Iterator[str]:
    scoring = alignment.scoring
    pairs = scoring.matrix_name or f"match {scoring.match:+}, mismatch {scoring.mismatch:+}"
    join = f", block penalty {scoring.block_penalty}" * bool(scoring.block_penalty)
    yield f"Score    {alignment.score}"
    yield f"Target   {alignment.target.name}, {len(alignment.target):,} letters"
    yield f"Query    {alignment.query.name}, {len(alignment.query):,} letters, strand {alignment.strand}"
    yield (
        f"Mode     {alignment.mode}: {pairs}, gap {scoring.gap_open} + {scoring.gap_extend}k{join}"
        + ", lower case masked" * bool(alignment.mask)
    )
    if summary := alignment.summary:
        yield "Blocks   " + (
            "{blocks:,}, total length {length:,}, identity {identity:.1%}, "
            "coverage {target_coverage:.1%} of the target and {query_coverage:.1%} of the query".format(**summary)
            if alignment.blocks
            else "0: nothing aligns"
        )
    yield f"Run      {alignment.scheme}: " + alignment.run.to_text().replace("\n", "\n       ")


def _rows(alignment: Answer, block: Block) -> Iterator[str]:
    marks = "".join(_MARKS[operation] * count for count, operation in block.operations)
    target_row, query_row = gapped_rows(alignment, block)
    digits = len(str(max(len(alignment.target), len(alignment.query)) + 1))
    query_first, query_step = (block.query_start + 1, 1) if block.strand == "+" else (block.query_end, -1)
    targets = _numbered(target_row, block.target_start + 1, 1, digits)
    queries = _numbered(query_row, query_first, query_step, digits)
    for start, target, query in zip(range(0, len(marks), _LINE), targets, queries, strict=True):
        yield from (
            "",
            f"target {target}",
            f"{'':{digits + 8}}{marks[start : start + _LINE]}".rstrip(),
            f"query  {query}",
        )


def _numbered(row: str, position: int, step: int, digits: int) -> Iterator[str]:
    for start in range(0, len(row), _LINE):
        line = row[start : start + _LINE]
        letters = len(line) - line.count("-")
        first, position = position, position + step * letters
        yield f"{first:>{digits}} {line} {position - step}" if letters else f"{'':{digits}} {line}"
