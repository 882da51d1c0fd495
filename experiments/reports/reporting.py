"""The public function."""

import base64
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd

from scanwave.experiments.outputs import check_writable, make_folder, write_whole
from scanwave.experiments.plots.figures import save
from scanwave.experiments.prediction.result import figure, percent
from scanwave.experiments.reports.choosing import drawings, errors, labelled
from scanwave.experiments.studies.store import load_runs
from scanwave.experiments.studies.table import usable
from scanwave.harness import InputError
from scanwave.harness.host.text import read_text

PAGE = "report.html"


class _Picture(NamedTuple):
    name: str
    description: str
    data: str


def report(*folders: str | os.PathLike[str], output: str | os.PathLike[str] | None = None) -> Path:
    """Draw the runs of one or more studies' folders into `output`, or the first one's report/, and return the page."""
    runs = load_runs(*folders)
    if runs.empty:
        raise InputError(f"{folders[0]}: it has no runs yet")
    folder = Path(folders[0], "report") if output is None else Path(output)
    make_folder(folder)
    check_writable(folder / PAGE)
    runs = labelled(runs)
    good = usable(runs)
    pictures: dict[str, _Picture] = {}
    for subject, kind, draw in drawings(good):
        name = stem = re.sub(r"[^a-z0-9]+", "-", f"{kind} {subject}".lower().replace(",", ""))[:80].strip("-")
        while name in pictures:
            name = f"{stem}-{len(name) - len(stem) + len(pictures)}"
        drawn = draw()
        for suffix in ("png", "svg"):
            save(drawn, folder / f"{name}.{suffix}")
        data = base64.b64encode((folder / f"{name}.svg").read_bytes()).decode()
        pictures[name] = _Picture(name, f"{kind}: {subject}".rstrip(": "), data)

    if (folder / PAGE).exists():  # an earlier report's figures would pass for this one's
        for name in set(re.findall(r"<figcaption>([a-z0-9-]+)\.png", read_text(folder / PAGE))) - pictures.keys():
            for suffix in ("png", "svg"):
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)

    template = jinja2.Template(Path(__file__).with_name(PAGE).read_text("utf-8"), autoescape=True, trim_blocks=True)
    page = template.render(
        title=", ".join(runs.study.replace("", "Runs").unique()),
        counts=good.timing.value_counts().to_dict(),
        left_out=len(runs) - len(good),
        disagree=runs.problem[~runs.agrees].unique().tolist(),
        caveats=[caveat for caveat in good.caveats.unique() if caveat],
        pictures=pictures.values(),
        tables=[(heading, table) for heading, table in _tables(runs, good) if len(table)],
    )
    write_whole(folder / PAGE, page.encode(errors="replace"))
    return folder / PAGE


def _tables(runs: pd.DataFrame, good: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    out = runs.drop(good.index)
    reasons = out.error.where(out.error != "", out.caveats).where(out.agrees, "its answer is disputed: " + out.answer)
    yield (
        "Runs that are not drawn",
        out[["problem", "where", "series", "ranks", "repeat", "status"]].assign(why=reasons),
    )

    misses = errors(good)
    times = {"measured (s)": misses.seconds.map(figure), "model (s)": misses.seconds_model.map(figure)}
    columns = misses[["problem", "series", "where_model", "series_model", "ranks"]]
    yield "Measured against predicted", columns.assign(**times, error=misses.error.map("{:+.1%}".format))

    for problem, rows in good.groupby("problem", sort=False):
        groups = rows.groupby(["where", "series", "ranks"], sort=False)
        seconds = groups.seconds.agg(["median", "min", "max"]).map(figure).add_suffix(" (s)")
        table = seconds.assign(
            runs=groups.size(),
            speedup=groups.speedup.median().map(figure),
            against=groups.baseline.first(),
            efficiency=groups.efficiency.median().map(percent),
            self_speedup=groups.self_speedup.median().map(figure),
            self_efficiency=groups.self_efficiency.median().map(percent),
        )
        yield problem, table.reset_index()

    sources = ["study", "where", "scanwave", "mpi", "launcher", "machine_checksum", "input", "checksums"]
    yield "Where the runs come from", runs[sources].drop_duplicates()
