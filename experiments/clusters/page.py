"""The comparison as pages of Markdown: one for all the systems, and one for each."""

import pandas as pd

from scanwave.experiments.clusters.judging import BENCHMARKS, LEAST_JUDGED, MOST_FITTED, MOST_RANKS, factors
from scanwave.experiments.clusters.systems import SYSTEMS
from scanwave.experiments.markdown import page, paragraph, table
from scanwave.experiments.prediction.ranges import held_out_coverage
from scanwave.experiments.wording import figure
from scanwave.models.units import size_text

TABLE = "clusters.csv"

_COLUMNS = {"predicted": "scanwave", "textbook": "Textbook", "power_law": "Power law"}


def overview(rows: pd.DataFrame) -> str:
    judged = rows[rows.use == "judge"]
    by_system = [(f"[{name}]({name}.md)", own) for name, own in judged.groupby("system", sort=False)]
    by_benchmark = [(f"`{name}`", judged[judged.benchmark == name]) for name in BENCHMARKS]
    return page(
        "# Real clusters, and our predictions of them",
        paragraph(
            f"Each system is fitted by `calibrate --from` on {MOST_FITTED} nodes or fewer, and judged on its published "
            f"times for {LEAST_JUDGED} or more, up to {MOST_RANKS:,} ranks, at 8 B, 256 B, 8 KiB and 256 KiB. "
            f"`make results` writes this folder, and [{TABLE}]({TABLE}) has every point. No fit sees a judged time. "
            "But the model's form, the fit's few constants and the tree that it assumes were chosen with these times "
            "in view, so the test is not blind, and another cluster may fare worse."
        ),
        paragraph(
            "A cell has the factor between predicted and published: its median, and that which nine in ten points "
            "stay within. The textbook shapes are a constant for `sendrecv`, a + b log(nodes) for `allreduce` and "
            "a + b ranks for the others, fitted afresh to each benchmark and size on 2 and 4 nodes. The power law goes "
            "through the same two points, but keeps the time on 4 nodes for `sendrecv`; with no time on 2, it is the "
            "textbook's."
        ),
        _summary([("**All**", judged), *by_benchmark]),
        _summary(by_system),
        paragraph(
            f"We are too fast at {(judged.predicted < judged.published).mean():.0%} of the points. "
            f"The [range](../../docs/prediction.md#ranges) is made from these same errors, and holds {_inside(judged)} "
            f"of them. Made afresh for each system from the others' errors alone, it holds "
            f"{held_out_coverage(judged, 'system'):.0%}."
        ),
        paragraph(
            f"The longest fit took {judged.fit_cpu_seconds.max():.0f} s of one core, and the longest point "
            f"{judged.cpu_seconds.max():.0f} s."
        ),
    )


def system_page(name: str, rows: pd.DataFrame) -> str:
    judged, system = rows[rows.use == "judge"], SYSTEMS[name]
    points = (
        (
            f"`{row.benchmark}`",
            size_text(row.bytes),
            row.nodes,
            figure(1e6 * row.published),
            figure(1e6 * row.predicted),
            f"{figure(1e6 * row.low)} to {figure(1e6 * row.high)}"
            + " (missed)" * (not row.low <= row.published <= row.high),
            *(f"{getattr(row, column) / row.published:.2f}" for column in ("predicted", "textbook")),
            row.algorithm if isinstance(row.algorithm, str) else "",
        )
        for row in judged.itertuples()
    )
    heading = ["Benchmark", "Size", "Nodes", "Published", "Predicted", "Range", "Ratio", "Textbook's", "Algorithm"]
    return page(
        f"# {name}",
        paragraph(
            f"{system.description} The published times are from {system.source}; ours are simulated. "
            "[The overview](README.md) gives the method. Times are in microseconds, and a ratio under 1 flatters."
        ),
        f"![Predicted and published times]({name}.png)",
        _summary([(name, judged)]),
        table(heading, points),
    )


def _summary(groups: list[tuple[str, pd.DataFrame]]) -> str:
    rows = (
        (name, len(own), *("{:.2f}; {:.2f}".format(*factors(own, column)) for column in _COLUMNS), _inside(own))
        for name, own in groups
    )
    return table(["", "Points", *_COLUMNS.values(), "Inside our range"], rows)


def _inside(rows: pd.DataFrame) -> str:
    return f"{rows.published.between(rows.low, rows.high).mean():.0%}"
