"""Formats with a tab-separated line for each block: SAM and PAF."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from scanwave.algorithms.alignment.answer import Answer, Block
from scanwave.algorithms.alignment.formats.gapped import gapped_rows
from scanwave.algorithms.sequences.record import Record, on_strand

_UNMAPPED, _REVERSE, _SECONDARY, _SUPPLEMENTARY = 4, 16, 256, 2048
_NO_MAPPING_QUALITY = 255
_LONGEST_OPERATION = 2**28 - 1  # in BAM, and so in all that samtools reads
_NOT_IN_QUERY_NAME = re.compile(r"^\*$|[^!-?A-~]")
_NOT_IN_TARGET_NAME = re.compile(r"^[*=]|[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]")


def to_paf(alignment: Answer) -> str:
    """Regions after the best are marked as secondary, with minimap2's tag."""
    target, query = alignment.target, alignment.query
    return _lines(
        (
            *(query.name, len(query), block.query_start, block.query_end, block.strand),
            *(target.name, len(target), block.target_start, block.target_end),
            *(block.matches, block.length, _NO_MAPPING_QUALITY, *_tags(block), f"cg:Z:{block.cigar}"),
            *["tp:A:S"] * (alignment.mode == "regions" and number > 0),
        )
        for number, block in enumerate(_unmasked(alignment))
    )


def to_sam(alignment: Answer) -> str:
    """The best block is the primary line, with the whole query.

    The others are hard-clipped: supplementary where they are parts of one chain, and secondary where they are regions.
    """
    lesser = _SECONDARY if alignment.mode == "regions" else _SUPPLEMENTARY
    target_name = _NOT_IN_TARGET_NAME.sub("_", alignment.target.name)
    query_name = _NOT_IN_QUERY_NAME.sub("_", alignment.query.name)[:254]
    lines: list[tuple[object, ...]] = [
        ("@HD", "VN:1.6", "SO:coordinate"),
        ("@SQ", f"SN:{target_name}", f"LN:{len(alignment.target)}"),
        ("@PG", "ID:scanwave", "PN:scanwave"),
    ]
    if not alignment.blocks:
        lines.append((query_name, _UNMAPPED, "*", 0, 0, "*", "*", 0, 0, *_letters(alignment.query, slice(None))))
    queries = {strand: on_strand(alignment.query, strand) for strand in {block.strand for block in alignment.blocks}}
    blocks = list(_unmasked(alignment))
    primary = max(blocks, key=lambda block: block.score, default=None)
    for block in sorted(blocks, key=lambda block: block.target_start):
        query = queries[block.strand]
        before, after = (block.query_start, len(query) - block.query_end)[:: 1 if block.strand == "+" else -1]
        clip, shown = ("S", slice(None)) if block is primary else ("H", slice(before, len(query) - after))
        cigar = "".join(_in_pieces([(before, clip), *block.operations, (after, clip)]))
        flag = _REVERSE * (block.strand == "-") + lesser * (block is not primary)
        place = target_name, min(block.target_start + 1, len(alignment.target)), _NO_MAPPING_QUALITY, cigar
        lines.append((query_name, flag, *place, "*", 0, 0, *_letters(query, shown), *_tags(block)))
    return _lines(lines)


def _unmasked(alignment: Answer) -> Iterator[Block]:
    """A masked letter is scored as a mismatch, but these formats count what differs, in either case."""
    scoring = alignment.scoring
    for block in alignment.blocks:
        if alignment.mask:
            target, query = gapped_rows(alignment, block)
            columns = zip(target, query, scoring.identical(scoring.encode(query), scoring.encode(target)), strict=True)
            runs = groupby("I" if t == "-" else "D" if q == "-" else "=" if same else "X" for t, q, same in columns)
            block = replace(block, cigar="".join(f"{len(list(run))}{operation}" for operation, run in runs))
        yield block


def _in_pieces(operations: list[tuple[int, str]]) -> Iterator[str]:
    for count, operation in operations:
        for left in range(count, 0, -_LONGEST_OPERATION):
            yield f"{min(left, _LONGEST_OPERATION)}{operation}"


def _letters(query: Record, shown: slice) -> tuple[str, str]:
    return query.letters[shown].upper().replace("U", "T"), query.quality[shown] if query.quality else "*"


def _tags(block: Block) -> list[str]:
    """An integer tag has 32 bits, so a larger score is left out."""
    return [f"NM:i:{block.length - block.matches}"] + [f"AS:i:{block.score}"] * (abs(block.score) < 2**31)


def _lines(rows: Iterable[tuple[object, ...]]) -> str:
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)
