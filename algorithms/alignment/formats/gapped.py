"""Formats that spell out both rows of each block, with dashes for gaps: MAF and aligned FASTA."""

from collections.abc import Iterator
from dataclasses import replace

from scanwave.algorithms.alignment.answer import Answer, Block
from scanwave.algorithms.sequences.record import on_strand

_LINE = 60


def gapped_rows(alignment: Answer, block: Block) -> tuple[str, str]:
    """The target's row and the query's."""
    query = replace(alignment.query, letters=alignment.query.letters[block.query_start : block.query_end], quality=None)
    query_letters = on_strand(query, block.strand).letters
    target_letters = alignment.target.letters[block.target_start : block.target_end]
    operations = block.operations
    return "".join(_with_gaps(target_letters, operations, "I")), "".join(_with_gaps(query_letters, operations, "D"))


def _with_gaps(letters: str, operations: list[tuple[int, str]], gap: str) -> Iterator[str]:
    done = 0
    for count, operation in operations:
        if operation == gap:
            yield "-" * count
        else:
            yield letters[done : done + count]
            done += count


def to_maf(alignment: Answer) -> str:
    """MAF counts a start on the minus strand from that strand's own beginning."""
    target, query = alignment.target, alignment.query
    paragraphs = ["##maf version=1 program=scanwave\n"]
    for block in alignment.blocks:
        target_row, query_row = gapped_rows(alignment, block)
        query_start = block.query_start if block.strand == "+" else len(query) - block.query_end
        target_size, query_size = block.target_end - block.target_start, block.query_end - block.query_start
        paragraphs.append(
            f"a score={block.score}\n"
            f"s {target.name} {block.target_start} {target_size} + {len(target)} {target_row}\n"
            f"s {query.name} {query_start} {query_size} {block.strand} {len(query)} {query_row}\n"
        )
    return "".join(paragraph + "\n" for paragraph in paragraphs)


def to_fasta(alignment: Answer) -> str:
    """Two records for each block. Their descriptions give the stretch counted from 1, both ends included."""
    lines = []
    for block in alignment.blocks:
        titles = (
            f"{alignment.target.name} {block.target_start + 1}-{block.target_end} +",
            f"{alignment.query.name} {block.query_start + 1}-{block.query_end} {block.strand}",
        )
        for title, row in zip(titles, gapped_rows(alignment, block), strict=True):
            lines += [f">{title}", *(row[start : start + _LINE] for start in range(0, len(row), _LINE))]
    return "".join(line + "\n" for line in lines)
