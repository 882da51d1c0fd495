"""Setting this process up for ranks, and putting it back as the caller had it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from threading import RLock
from typing import NamedTuple

from scanwave.harness.endpoint import Endpoint
from scanwave.harness.ledger import Progress
from scanwave.harness.process import clocks, debugging, exits, generators, settings, streams
from scanwave.harness.process.aliases import aliases
from scanwave.harness.process.patching import StandIn, replace
from scanwave.harness.process.table import ProcessTable

_STAND_INS = [*settings.STAND_INS, *streams.STAND_INS, *exits.STAND_INS]
_ONE_RUN_AT_A_TIME = RLock()


class Start(NamedTuple):
    """What a program's ranks start with."""

    argv: Sequence[str]
    given: tuple[object, ...]  # the caller's objects that they are given: a function and its arguments
    callers_logging: bool
    set_up: Callable[[ProcessTable, int, ExitStack], None] = lambda table, ranks, undo: None  # whatever else they need


@contextmanager
def real_process(endpoint: Endpoint, start: Start) -> Iterator[ProcessTable]:
    """A real rank has a process, but shares it with our own code, and perhaps with the caller and later jobs."""
    table = ProcessTable()
    with _set_up(table, start, None) as undo:
        _stand_in(_STAND_INS, start, undo)
        if endpoint.size == 1:
            generators.renew_generators(undo)
        table.switch(endpoint)
        undo.callback(end_process, table)
        _report_as_caller(table, endpoint)
        start.set_up(table, endpoint.size, undo)
        yield table


@contextmanager
def simulated_processes(table: ProcessTable, first: Endpoint, start: Start, heard: list[bytes]) -> Iterator[None]:
    """`first` is rank 0, and `heard` the standard input that earlier simulations of the job have used up."""

    def part_mpi_clock() -> None:
        for stand_in in clocks.mpi_stand_ins():
            stand_in.install(undo)

    with _set_up(table, start, heard) as undo:
        taken = _stand_in([*_STAND_INS, *clocks.STAND_INS, *clocks.mpi_stand_ins()], start, undo)
        generators.part_generators(table, taken, undo)
        clocks.part_datetime(undo)
        table.on_import = part_mpi_clock
        debugging.part_debugger(undo)
        start.set_up(table, first.size, undo)
        undo.callback(end_process, table)
        _report_as_caller(table, first)
        yield


def end_process(table: ProcessTable) -> None:
    """For the running rank, if there is one, however it has ended."""
    if table.running:
        try:
            streams.flush_streams(table)
        finally:
            table.remove()


@contextmanager
def _set_up(table: ProcessTable, start: Start, heard: list[bytes] | None) -> Iterator[ExitStack]:
    with _ONE_RUN_AT_A_TIME, ExitStack() as undo:
        streams.part_streams(heard, undo)
        settings.part_arguments(table, start.argv, undo)
        settings.part_logging(start.callers_logging, undo)
        replace(ProcessTable, "active", table, undo)
        yield undo


def _stand_in(stand_ins: list[StandIn], start: Start, undo: ExitStack) -> set[int]:
    """Returns the identities of the functions that the user's code has taken by name, of these and the generators'."""
    by_original, taken = {id(stand_in.original): stand_in for stand_in in stand_ins}, set()
    drawing = {id(function) for each in generators.global_generators() for function in each.functions.values()}
    for stand_in in stand_ins:
        stand_in.install(undo)
    for function, rebind in aliases(drawing | by_original.keys(), *start.given, *clocks.ROOTS):
        taken.add(id(function))
        if id(function) in by_original:
            rebind(by_original[id(function)])
            undo.callback(rebind, function)
    return taken


def _report_as_caller(table: ProcessTable, endpoint: Endpoint) -> None:
    def report(progress: Progress, phase: str, share: float) -> None:
        with table.as_caller():
            progress(phase, share)

    if endpoint.ledger.progress:
        endpoint.ledger.progress = partial(report, endpoint.ledger.progress)
