"""Make the page of these comparisons again. The argument is its folder."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scanwave.algorithms import Alignment, Block
from scanwave.experiments import dot_plot
from scanwave.experiments.benchmarks.pairs import HUMAN_MOUSE, RealPair
from scanwave.experiments.benchmarks.quality.regions import BLASTN, COMPARED, Comparison, blastn_version, compare
from scanwave.experiments.benchmarks.quality.synteny import PUBLISHED, syntenic_blocks
from scanwave.experiments.markdown import page, paragraph, table
from scanwave.experiments.outputs import write_whole
from scanwave.harness import InputError, RunError

_PLOT, _REGIONS_SHOWN = "syntenic.png", 6


def main(folder: Path) -> None:
    comparisons = {pair: compare(pair) for pair in COMPARED}
    masked, unmasked = syntenic_blocks(masked=True), syntenic_blocks(masked=False)
    folder.mkdir(parents=True, exist_ok=True)
    dot_plot(masked, folder / _PLOT)
    opening = paragraph(
        "The papers' comparisons of what is found, on [the sequences that we have](../../docs/benchmarks.md#data), "
        "which are not theirs. `make quality` makes this page again. PaCE's run times, by input size and ranks, are "
        "the study in [pace-sizes](../pace-sizes/study.toml)."
    )
    text = page("# Quality of the alignments", opening, *_melo(comparisons), *_futamura(masked, unmasked))
    write_whole(folder / "README.md", text.encode())
    print(f"See {folder / 'README.md'}")


def _melo(comparisons: Mapping[RealPair, Comparison]) -> list[str]:
    shown, best_rows = comparisons[HUMAN_MOUSE], []
    for region in shown.regions[:_REGIONS_SHOWN]:
        hits = region.meets(shown.hits)
        best_rows.append([*_place(region.block), *(_place(hits[0].block) if hits else ["none", "", ""])])
    counts = [
        [pair.name, len(found.regions), found.regions_met, len(found.hits), found.hits_met]
        + [f"{matches[0].block.score:,}" for matches in (found.regions, found.hits)]
        for pair, found in comparisons.items()
    ]
    return [
        "## Melo: regions beside blastn's hits",
        paragraph(
            f"As in the paper's Table 2: our best regions of the {HUMAN_MOUSE.name} human and mouse pair, each beside "
            "the best hit that meets it. Two meet if they have a pair of letters in common. Places are (human, mouse), "
            "counted from 1."
        ),
        table(["Our region begins", "Ends", "Score", "blastn's hit begins", "Ends", "Score"], best_rows),
        paragraph(
            "Only our first region is sure to be optimal. [Our rule](../../docs/alignment.md#regions) closes a region "
            "at a deep dip, so a hit that crosses one meets two regions, and may outscore each."
        ),
        table(
            ["Pair", "Our regions", "That meet a hit", "blastn's hits", "That meet a region", "Our best", "Its best"],
            counts,
        ),
        paragraph(
            f"The hits are those of `{BLASTN}`, release {blastn_version()}, which is our scoring. They count if they "
            "score as much as a region must. blastn needs 11 identical letters in a row, and so computes little of "
            "the table, and is [the quicker](../../docs/benchmarks.md#quality). There is no truth to judge by: a weak "
            "region that it lacks may be a repeat, or chance."
        ),
    ]


def _place(block: Block) -> list[str]:
    begin, end = (block.target_start + 1, block.query_start + 1), (block.target_end, block.query_end)
    return [str(begin), str(end), f"{block.score:,}"]


def _futamura(masked: Alignment, unmasked: Alignment) -> list[str]:
    def row(name: str, summary: Any) -> list[str]:
        shares = (f"{summary[key]:.0%}" for key in ("identity", "target_coverage", "query_coverage"))
        return [name, f"{summary['blocks']:,}", f"{summary['length']:,}", *shares]

    return [
        "## Futamura: syntenic blocks of human and mouse",
        paragraph(
            f"We align {len(masked.target):,} letters of human chromosome 16 with the reverse strand of "
            f"{len(masked.query):,} of mouse chromosome 17, under the paper's scoring. Its pair was another locus, of "
            "222,930 and 227,538 letters with 17 genes, so the counts need not agree."
        ),
        table(
            ["Pair", "Blocks", "Their length", "Identity", "Of the human", "Of the mouse"],
            [
                row("Ours, with repeats masked", masked.summary),
                row("Ours, unmasked", unmasked.summary),
                row("The paper's, with repeats masked", PUBLISHED),
            ],
        ),
        f"![The blocks, with repeats masked]({_PLOT})",
        paragraph(
            "Our length counts the blocks' columns, gaps included, and our identity is the share of those that match. "
            "The repeats are the files' lower-case letters."
        ),
    ]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]))
    except (InputError, RunError) as error:
        sys.exit(str(error))
