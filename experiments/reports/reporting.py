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
from scanwave.experiments.reports.choosing import drawings
from scanwave.experiments.reports.conclusions import conclusions
from scanwave.experiments.reports.labels import capital, labelled
from scanwave.experiments.reports.tables import tables
from scanwave.experiments.studies.store import load_runs
from scanwave.experiments.studies.table import usable
from scanwave.experiments.wording import counted, listed
from scanwave.harness import InputError
from scanwave.harness.host.text import read_text

PAGE = "report.html"

_KEY_KINDS = ("prediction", "winners", "speedup", "time")  # the first that there is gives the key figure
_SOURCES = {"scanwave": "versions of scanwave", "mpi": "MPI libraries", "cpu": "processors"}


class _Picture(NamedTuple):
    name: str
    subject: str
    kind: str
    inches: float  # across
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
    pictures = _draw(good, folder)
    key = next((each for kind in (*_KEY_KINDS, "") for each in pictures if each.kind.startswith(kind)), None)
    sections: dict[str, list[_Picture]] = {}
    for picture in pictures:
        if picture is not key:
            sections.setdefault(capital(picture.subject or "All problems"), []).append(picture)

    template = jinja2.Template(Path(__file__).with_name(PAGE).read_text("utf-8"), autoescape=True, trim_blocks=True)
    page = template.render(
        title=", ".join(runs.study.replace("", "Runs").unique()),
        conclusions=conclusions(good),
        warnings=list(_warnings(runs, good)),
        counts=good.timing.value_counts().to_dict(),
        key=key,
        sections=sections,
        tables=list(tables(runs, good)),
    )
    write_whole(folder / PAGE, page.encode(errors="replace"))
    return folder / PAGE


def _draw(runs: pd.DataFrame, folder: Path) -> list[_Picture]:
    pictures: dict[str, _Picture] = {}
    for subject, kind, draw in drawings(runs):
        name = stem = re.sub(r"[^a-z0-9]+", "-", f"{kind} {subject}".lower().replace(",", ""))[:80].strip("-")
        while name in pictures:
            name = f"{stem}-{len(name) - len(stem) + len(pictures)}"
        drawn = draw()
        for suffix in ("png", "svg"):
            save(drawn, folder / f"{name}.{suffix}")
        data = base64.b64encode((folder / f"{name}.svg").read_bytes()).decode()
        pictures[name] = _Picture(name, subject, kind, drawn.get_figwidth(), data)

    if (folder / PAGE).exists():  # an earlier report's figures would pass for this one's
        for name in set(re.findall(r"<figcaption>([a-z0-9-]+)\.png", read_text(folder / PAGE))) - pictures.keys():
            for suffix in ("png", "svg"):
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)
    return list(pictures.values())


def _warnings(runs: pd.DataFrame, good: pd.DataFrame) -> Iterator[str]:
    if left_out := len(runs) - len(good):
        yield f"{counted(left_out, 'more run')} {'are' if left_out > 1 else 'is'} not drawn: the first table says why."
    for problem in runs.problem[~runs.agrees].unique():
        yield f"Runs of {problem} disagree on the answer."
    for column, things in _SOURCES.items():
        if len(names := sorted(set(good[column]) - {""})) > 1:
            yield f"The runs come from {len(names)} {things}, which are kept apart: {listed(names)}."
    for caveat in filter(None, good.caveats.unique()):
        yield f"Of some runs: {caveat}."
