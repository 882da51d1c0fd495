"""`scanwave report`."""

from pathlib import Path
from typing import Annotated

import typer

from scanwave import experiments
from scanwave.experiments.cli.shared_options import deliver


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="One or more studies' folders.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Default: report/ in the first folder.")
    ] = None,
) -> None:
    """Draw a study's runs: each figure as PNG and SVG, and one page that holds them with the tables."""
    deliver(f"{experiments.report(*folders, output=output)}\n", None)
