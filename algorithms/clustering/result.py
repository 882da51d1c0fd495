"""A clustering as users get it."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scanwave.algorithms.checking import check_one_of
from scanwave.algorithms.clustering.quality import Quality
from scanwave.harness import RunRecord
from scanwave.harness.records import FORMAT_VERSION

FORMATS = ("tsv", "json")
RULES = 1  # rises with any change to which ESTs are joined, as adding to an earlier result would then not be exact


class Overlap(NamedTuple):
    """Coordinates are 0-based, half-open and on each EST as it was given."""

    first: str
    first_start: int
    first_end: int
    second: str
    second_start: int
    second_end: int
    strand: str
    score: int
    ratio: float  # of the score to that of as many matches


Seed = tuple[int, int]  # where the exact match that was extended starts and ends, on an overlap's first EST


class Adapter(NamedTuple):
    """Letters that many ESTs share without going on to overlap, as they would an adapter or a vector."""

    letters: str
    ests: int  # that part at its end


@dataclass(frozen=True)
class Clustering:
    """`overlaps[k]` are those that joined `clusters[k]`: one fewer than its ESTs.

    The clusters depend on the ESTs and the criteria alone. Which overlaps were found first, and how many pairs were
    aligned, depends on the run too. `seeds` go with `overlaps`; they, `forks` and `checksum` let ESTs be added later.
    """

    clusters: list[list[str]] = field(repr=False)
    overlaps: list[list[Overlap]] = field(repr=False)
    pairs_generated: int
    pairs_aligned: int
    master_busy: float  # its share of the run's time
    quality: Quality | None
    settings: dict[str, Any] = field(repr=False)
    run: RunRecord
    adapters: list[Adapter] = field(default_factory=list)
    seeds: list[list[Seed]] = field(default_factory=list, repr=False)
    forks: list[str] = field(default_factory=list, repr=False)  # the words at which ESTs were seen to part
    checksum: str = field(default="", repr=False)  # of the ESTs' ids and letters

    def format(self, name: str = "tsv") -> str:
        """As tsv, with a line for each EST and the number of its cluster, or as json."""
        check_one_of("format", name, FORMATS)
        if name == "tsv":
            return "".join(f"{est}\t{number}\n" for number, cluster in enumerate(self.clusters) for est in cluster)
        return "{\n" + ",\n".join(f'  "{key}": {_laid_out(value)}' for key, value in self.to_dict().items()) + "\n}\n"

    def to_dict(self) -> dict[str, Any]:
        return {
            "version": FORMAT_VERSION,
            **{key: getattr(self, key) for key in ("clusters", "pairs_generated", "pairs_aligned", "master_busy")},
            "quality": self.quality and self.quality._asdict(),
            "settings": self.settings,
            "adapters": [adapter._asdict() for adapter in self.adapters],
            "overlaps": [[overlap._asdict() for overlap in overlaps] for overlaps in self.overlaps],
            "seeds": self.seeds,
            "forks": self.forks,
            "checksum": self.checksum,
            "rules": RULES,
            "run": self.run.to_dict(),
        }

    def overlap_table(self) -> str:
        rows: list[tuple[object, ...]] = [("cluster", *Overlap._fields)]
        for number, overlaps in enumerate(self.overlaps):
            rows += [(number, *overlap[:-1], f"{overlap.ratio:.3f}") for overlap in overlaps]
        return "".join("\t".join(map(str, row)) + "\n" for row in rows)

    def summary(self) -> str:
        sizes = [len(cluster) for cluster in self.clusters]
        lines = [
            f"{sum(sizes):,} ESTs in {len(sizes):,} clusters: the largest has {sizes[0]:,}, "
            f"and {sizes.count(1):,} stand alone",
            f"{self.pairs_generated:,} pairs generated, {self.pairs_aligned:,} aligned; "
            f"the master was busy for {self.master_busy:.1%} of the time",
        ]
        if self.quality:
            *measures, labelled = self.quality
            shown = ("undefined" if value is None else f"{value:.2f}" for value in measures)
            named = ", ".join(f"{name} {value}" for name, value in zip(Quality._fields, shown, strict=False))
            lines.append(f"{named}, over {labelled:,} labelled ESTs")
        return "\n".join([*lines, self.run.to_text()]) + "\n"


def _laid_out(value: object) -> str:
    """A list has a line for each item, such as a cluster. Indenting all the way down is much slower."""
    if isinstance(value, list) and value:
        return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
    return json.dumps(value, indent=2).replace("\n", "\n  ")
