"""The options that every command which runs a job takes, and handing over its result."""

import logging
import sys
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from scanwave.experiments.outputs import check_standard_output, check_writable, rescue, write_result
from scanwave.harness import InputError

_SUFFIXES = {".fa": "fasta", ".afa": "fasta"}
_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zip", ".bam", ".cram")

Ranks = Annotated[
    int | None,
    typer.Option("-n", "--ranks", metavar="P", help="How many ranks: 1, or all that mpiexec or srun started."),
]
MachineName = Annotated[
    str | None,
    typer.Option("--machine", metavar="NAME|FILE", help="Simulate on this machine. Without it, the run is real."),
]
Collectives = Annotated[
    str, typer.Option(metavar="portable|library", help="scanwave's own algorithms, or those of the MPI library.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="For the machine's noise, if it has any.")]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write here instead of to standard output.")
]
Trace = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Write the ranks' timeline: .json for Perfetto, or .png, .svg or .pdf."),
]


def check_outputs(outputs: Sequence[Path | None], *inputs: str | Path | None) -> None:
    """Each can be written, and is none of the command's other files. If the first is None, that is standard output."""
    if outputs[0] is None:
        check_standard_output()
    for k, output in enumerate(outputs):
        if output is None:
            continue
        if (suffix := output.suffix.lower()) in _PACKED:
            raise InputError(f"{output}: results are plain text, and not {suffix}: pipe them to a tool that packs them")
        check_writable(output, [*inputs, *outputs[:k]])


def check_plot(path: Path | None) -> None:
    if path:
        from scanwave.experiments.plots.figures import check_format

        check_format(path)


def option(metavar: str, help: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=panel)


def choose_format(given: str | None, output: Path | None, known: Collection[str]) -> str:
    """The one given, or else the one that the output's name suggests, or else the first that is known."""
    if given is not None and given not in known:
        raise InputError(f"--format must be one of {', '.join(known)}, not {given!r}")
    suffix = output.suffix.lower() if output else ""
    suggested = _SUFFIXES.get(suffix, suffix[1:])
    return given or (suggested if suggested in known else next(iter(known)))


def deliver(text: str, output: Path | None, caveats: Iterable[str] = ()) -> None:
    for caveat in caveats:
        logging.getLogger("scanwave").warning(caveat)
    content = text.encode(errors="replace")
    if output:
        write_result(output, content)
        return
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            error.strerror = f"{error.strerror}{rescue('output', content)}"
        raise  # for `main` to report, as it does any failure of this stream
