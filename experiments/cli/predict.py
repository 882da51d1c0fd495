"""`scanwave predict`. Each of its commands borrows the options of the command that it predicts."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from scanwave import experiments
from scanwave.experiments.cli import align, cluster, run, script
from scanwave.experiments.cli.shared_options import (
    Output,
    Seed,
    check_outputs,
    check_plot,
    choose_format,
    deliver,
    option,
)
from scanwave.experiments.terminal.progress import progress_display
from scanwave.harness import InputError

app = typer.Typer(
    help="Predict time and speedup on any machine, at rank counts that you don't have.", no_args_is_help=True
)

EveryEvent = Annotated[bool, typer.Option("--every-event", help="Simulate long loops in full.")]


def _predict(
    job: str,
    *,
    machine: Annotated[str, option("NAME|FILE", "A preset, or a machine file such as calibrate writes.")],
    ranks: Annotated[str, typer.Option("-n", "--ranks", metavar="P,...", help="Rank counts.")] = "1,2,4,8,16,32,64",
    format: Annotated[str | None, option("text|json|csv", "Text, unless -o suggests another.")] = None,
    output: Output = None,
    plot: Annotated[Path | None, option("FILE", "Draw it: .png, .svg or .pdf.")] = None,
    why: Annotated[bool, typer.Option("--why", help="Give the time that halving each cost would save.")] = False,
    vary: Annotated[
        list[str] | None, option("KEY=VALUE,...", "Other figures to try: network.latency=1us,10us.")
    ] = None,
    **options: Any,
) -> None:
    format = choose_format(format, output, ("text", "json", "csv"))
    check_plot(plot)
    check_outputs([output, plot], machine, *map(options.get, ("path", "matrix", "ests", "program", "script")))
    counts = ranks.replace(",", " ").split()
    if not all(re.fullmatch("[1-9][0-9]{,17}", count) for count in counts):
        raise InputError(f"-n takes rank counts from 1 up, such as 1,2,64, and not {ranks[:80]!r}")
    if job == "benchmark":
        options["bytes"] = options["bytes"].split(",")
        if options.pop("collectives") != "library":
            raise InputError("a benchmark's collectives are the library's")
    with progress_display() as progress:
        function = getattr(experiments, f"predict_{job}")
        prediction = function(**options, machine=machine, ranks=map(int, counts), progress=progress, why=why, vary=vary)
    deliver(prediction.format(format), output, prediction.caveats)
    if plot:
        getattr(experiments, "benchmark_plot" if job == "benchmark" else "speedup_plot")(prediction, plot)


def _align(
    size: Annotated[str | None, option("MxN", "The target's length by the query's, such as 1.1Mx800K.")] = None,
    path: Annotated[str, option("diagonal|edge|FILE", "Where the alignment runs, or the JSON of one.")] = "diagonal",
    mode: Annotated[str | None, option("M", "As for align. Default: that of the path's file, or global.")] = None,
    every_event: EveryEvent = False,
) -> None:
    """Predict an alignment from its size alone."""


def _cluster() -> None:
    """Predict a clustering. It depends on its data, so all of it is run."""


def _run(every_event: EveryEvent = False) -> None:
    """Predict your own program. It is run several times, with turns of its comm.steps loops left out."""


def _script() -> None:
    """Predict an unchanged mpi4py script. All of it is run for each count, with its output on standard error."""


def _benchmark(
    name: Annotated[
        str, typer.Argument(help="pingpong, bandwidth, mbw_mr, sendrecv, allreduce, allgather, alltoall or barrier.")
    ],
    ranks: Annotated[str, typer.Option("-n", "--ranks", metavar="P,...", help="Rank counts.")] = "2,4,8,16,32,64",
    bytes: Annotated[str, option("SIZE,...", "Of a message, a vector, or a share.")] = "8,256,8KiB,256KiB",
    nodes: Annotated[int | None, option("N", "Spread the ranks over so many, instead of filling each.")] = None,
    collectives: Annotated[str, typer.Option(hidden=True)] = "library",
    seed: Seed = None,
) -> None:
    """Predict one of the benchmarks of IMB and OSU, with the library's collectives."""


def _add(job: str, own: Callable[..., None], borrowed: Callable[..., None], *left_out: str, **settings: Any) -> None:
    parameters = {
        name: parameter.replace(kind=parameter.KEYWORD_ONLY)
        for function in (borrowed, _predict, own)
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in ("job", "options", "trace", *left_out)
    }

    def command(**options: Any) -> None:
        _predict(job, **options)

    command.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    command.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
    app.command(job, help=own.__doc__, context_settings=settings)(command)


_add("align", _align, align.command, "target", "query", "target_record", "query_record", "mask")
_add("cluster", _cluster, cluster.command, "truth", "overlaps")
_add("run", _run, run.command)
_add("script", _script, script.command, **script.SETTINGS)
_add("benchmark", _benchmark, _benchmark)
