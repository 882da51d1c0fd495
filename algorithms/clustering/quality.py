"""How well clusters agree with known genes, over all pairs of ESTs (the paper's section 4.1)."""

import logging
from collections import Counter, deque
from collections.abc import Hashable, Iterable, Mapping, Sequence
from math import comb, sqrt
from pathlib import Path
from typing import NamedTuple

from scanwave.harness import InputError
from scanwave.harness.host.tables import read_rows
from scanwave.harness.host.text import error_at

_GENE_HEADINGS = ("gene", "gene_id", "cluster", "label")
_NO_GENE = ("", "NA", "N/A", "#N/A", "NAN", "NONE", "-", ".", "?")
_log = logging.getLogger("scanwave")


class Quality(NamedTuple):
    """In percent. A measure is None if it would divide by zero, as CC does when all ESTs are of one gene."""

    OQ: float | None
    OV: float | None
    UN: float | None
    CC: float | None
    labelled: int  # the ESTs that were judged


def assess(clusters: Iterable[Iterable[str]], genes: Mapping[str, Hashable]) -> Quality:
    labels = [(number, genes[name]) for number, cluster in enumerate(clusters) for name in cluster if name in genes]
    tp = _pairs(labels)
    fp, fn = _pairs(number for number, _ in labels) - tp, _pairs(gene for _, gene in labels) - tp
    tn = comb(len(labels), 2) - tp - fp - fn
    spread = sqrt((tp + fp) * (tn + fn) * (tp + fn) * (tn + fp))
    shares = (tp, tp + fp + fn), (fp, tp + fp), (fn, tp + fn), (tp * tn - fp * fn, spread)
    return Quality._make([*(100 * part / whole if whole else None for part, whole in shares), len(labels)])


def _pairs(labels: Iterable[Hashable]) -> int:
    return sum(comb(count, 2) for count in Counter(labels).values())


def read_truth(path: Path, ids: Sequence[str], names: Sequence[str]) -> dict[str, Hashable]:
    """Rows of an id and its gene, perhaps under a heading. `names` are the ids before repeats were told apart."""
    copies: dict[str, deque[str]] = {}  # of a repeated id, which take its rows in turn
    for name, distinct in zip(names, ids, strict=True):
        copies.setdefault(name, deque()).append(distinct)
    known = set(ids)
    rows, column = deque(read_rows(path, known)), 1
    if known.isdisjoint(row.cells[0] for row in rows) and any(known.intersection(row.cells[1:2]) for row in rows):
        firsts = [cells[0] for _, cells, _ in rows if len(cells) > 2 and cells[1] in known]
        numbered = len(firsts) > 1 and any(firsts == [str(k + n) for n in range(len(firsts))] for k in (0, 1))
        numbered &= rows[0].cells[0].lower() not in _GENE_HEADINGS
        for row in rows:  # an index comes first, or the genes do
            row.cells[:2] = row.cells[1:2] if numbered else reversed(row.cells[:2])
    while len(rows) > 1 and rows[0].cells[0] not in known and not _is_like_data(rows[0].cells):
        headings = [cell.lower() for cell in rows.popleft().cells]
        column = next((k for k, heading in enumerate(headings) if k and heading in _GENE_HEADINGS), column)
    if column == 1 and (wide := next((line for line, cells, _ in rows if any(cells[2:])), None)):
        _log.warning("%s, line %s: there are more than two columns, and the second is taken for the gene", path, wide)

    genes: dict[str, Hashable] = {}
    for line, cells, _ in rows:
        if len(cells) <= column:
            raise InputError(f"{path}, line {line}: expected an id and its gene, parted by a tab")
        name, gene = copies[cells[0]].popleft() if copies.get(cells[0]) else cells[0], cells[column]
        if gene.upper() not in _NO_GENE and genes.setdefault(name, gene) != gene:
            raise error_at(f"{path}, line {line}", f"{name} is of gene {gene} here, but of {genes[name]} above")
    return known_genes(genes, ids, str(path))


def _is_like_data(cells: list[str]) -> bool:
    """An id has digits, and a title or a heading seldom does."""
    return len(cells) > 1 and bool(cells[1]) and " " not in cells[0] and any(map(str.isdigit, cells[0]))


def known_genes(genes: Mapping[str, Hashable], ids: Sequence[str], source: str) -> dict[str, Hashable]:
    kept = {name: genes[name] for name in ids if name in genes}
    if not kept:
        raise error_at(source, f"it gives a gene to none of the ESTs, whose ids are such as {ids[0]}")
    if strangers := [name for name in genes if name not in kept]:
        _log.warning("%s: %s ids are not among the ESTs, such as %s", source, f"{len(strangers):,}", strangers[0])
    return kept
