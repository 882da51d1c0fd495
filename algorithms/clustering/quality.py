"""How well clusters agree with known genes, over all pairs of ESTs (the paper's section 4.1)."""

import logging
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import dropwhile
from math import comb, sqrt
from pathlib import Path
from typing import NamedTuple

from scanwave.harness import InputError
from scanwave.harness.tables import read_rows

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
    copies: dict[str, list[str]] = {}  # of a repeated id, which take its rows in turn
    known, genes = set(ids), dict[str, Hashable]()
    for name, distinct in zip(names, ids, strict=True):
        copies.setdefault(name, []).append(distinct)
    for line, (name, *rest) in dropwhile(lambda row: row.cells[0] not in known, read_rows(path)):
        if not rest:
            raise InputError(f"{path}, line {line}: expected an id and its gene, parted by a tab")
        name = next((copy for copy in copies.get(name, ()) if copy not in genes), name)
        if rest[0] and genes.setdefault(name, rest[0]) != rest[0]:
            raise InputError(f"{path}, line {line}: {name} is of gene {rest[0]} here, but of {genes[name]} above")
    return known_genes(genes, ids, str(path))


def known_genes(genes: Mapping[str, Hashable], ids: Sequence[str], source: str) -> dict[str, Hashable]:
    kept = {name: genes[name] for name in ids if name in genes}
    if not kept:
        raise InputError(f"{source}: it gives a gene to none of the ESTs, whose ids are such as {ids[0]}")
    if strangers := [name for name in genes if name not in kept]:
        _log.warning("%s: %s ids are not among the ESTs, such as %s", source, f"{len(strangers):,}", strangers[0])
    return kept
