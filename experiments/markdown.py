"""The pages of results, as Markdown."""

from collections.abc import Iterable, Sequence
from textwrap import fill

_WIDTH = 120


def page(*parts: str) -> str:
    return "\n\n".join(parts) + "\n"


def paragraph(text: str) -> str:
    return fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (heading, ["---"] * len(heading), *rows))
