"""What all figures share: their look, each scheme's colour and marker, and saving."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
import seaborn as sns
from matplotlib.figure import Figure

from scanwave.experiments.outputs import write_whole
from scanwave.harness import InputError

_PALETTE = sns.color_palette("colorblind")
COLOURS = {
    "wavefront": _PALETTE[0],
    "prefix": _PALETTE[1],
    "optimal": _PALETTE[2],
    "diagonal": _PALETTE[3],
    "dsm": _PALETTE[4],
    "serial": (0.2, 0.2, 0.2),
}
MARKERS = {"wavefront": "o", "prefix": "s", "optimal": "^", "diagonal": "d", "dsm": "v", "serial": "D"}
_FORMATS = (".png", ".svg", ".pdf")


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """Draw inside the block. Pyplot and the caller's style are left alone."""
    with _style():
        yield Figure(figsize=(width, height), dpi=150, layout="constrained")


@contextmanager
def _style() -> Iterator[None]:
    """Names are never read as maths."""
    with (
        sns.axes_style("whitegrid"),
        sns.plotting_context("notebook"),
        matplotlib.rc_context({"text.parse_math": False}),
    ):
        yield


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(_FORMATS)}")


def save(figure: Figure, path: Path) -> None:
    check_format(path)
    picture = io.BytesIO()
    with _style():  # ticks are made only now
        figure.savefig(picture, format=path.suffix[1:].lower())
    write_whole(path, picture.getvalue())
