"""The papers' comparisons of quality: Melo's regions beside blastn's hits, and Futamura's syntenic blocks."""

from collections.abc import Iterator

from scanwave.experiments.benchmarks.measuring import Finding
from scanwave.experiments.benchmarks.quality.regions import COMPARED, compare
from scanwave.experiments.benchmarks.quality.synteny import syntenic_blocks


def measure() -> Iterator[Finding]:
    """The one target is that an exact method's best score is no lower than a heuristic's."""
    for pair in COMPARED:
        regions, hits, seconds = found = compare(pair)
        name, best = f"regions, {pair.name}", (regions[0].block.score, hits[0].block.score)
        yield Finding(f"{name}: best score {best[0]:,} against {best[1]:,} of blastn", best[0] / best[1], "times", 1)
        yield Finding(f"{name}: of blastn's {len(hits)} hits, those that we find", found.hits_met, "hits")
        yield Finding(f"{name}: of our {len(regions)}, those that blastn finds", found.regions_met, "regions")
        yield Finding(
            f"{name}: {seconds[0]:.2f} s against {seconds[1]:.2f} of blastn", seconds[0] / seconds[1], "times"
        )
    summary = syntenic_blocks(masked=True).summary
    assert summary is not None
    what = f"syntenic, 200 kb, masked: identity of {summary['blocks']} blocks, {summary['length']:,} columns in all"
    yield Finding(what, 100 * summary["identity"], "%")
