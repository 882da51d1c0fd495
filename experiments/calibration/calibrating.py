"""The public function."""

import os
from collections.abc import Sequence
from pathlib import Path

from scanwave.algorithms.checking import check_one_of
from scanwave.experiments.calibration.fitting import fit_machine
from scanwave.experiments.calibration.from_benchmarks.adopting import USUAL_BASE, machine_from_benchmarks
from scanwave.experiments.calibration.measuring import measure_machine
from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.jobs.joining import led_by_rank_zero
from scanwave.experiments.mpi_benchmarks.tables import holds_benchmarks, read_benchmarks
from scanwave.experiments.outputs import check_writable, write_result
from scanwave.harness import InputError
from scanwave.harness.job import COLLECTIVES
from scanwave.harness.ledger import Progress

File = str | os.PathLike[str]


def calibrate(
    output: File | None = None,
    *,
    timings: File | Sequence[File] = (),
    machine: File | None = None,
    fit: str | Sequence[str] = (),
    ranks: int | None = None,
    quick: bool = False,
    programs: File | Sequence[File] = (),
    progress: Progress | None = None,
    collectives: str = "portable",
) -> Calibration:
    """Measure this machine on `ranks` real ranks, or else fit one to tables of `timings`.

    Benchmarks give all that concerns messages. To whole runs, the figures of `machine` that `fit` names are fitted.
    The machine file is written to `output`, if there is one. The options are those of `scanwave calibrate`.
    """
    tables, files, keys = _paths(timings), _paths(programs), [fit] if isinstance(fit, str) else fit

    def from_tables(name: str, are_benchmarks: list[bool]) -> Calibration:
        if not any(are_benchmarks):
            if machine is None:
                raise InputError(f"{tables[0]}: --from needs a --machine to start from, unless it has benchmarks")
            return fit_machine(tables, machine, keys, name, collectives, progress)
        if not all(are_benchmarks):
            cause = "it has whole runs: fit the benchmarks first, and then these with that --machine"
            raise InputError(f"{tables[are_benchmarks.index(False)]}: {cause}")
        if keys:
            raise InputError("--fit is for timings of whole runs: from benchmarks, all that they show is fitted")
        return machine_from_benchmarks(read_benchmarks(tables), tables, machine, name, progress)

    def lead() -> Calibration:
        name = Path(output or "calibrated").name
        if output:
            check_writable(Path(output), [*tables, *files])
        check_one_of("collectives", collectives, COLLECTIVES)
        if tables:
            if ranks is not None:
                raise InputError("-n is for measuring this machine: with --from, each timing gives its ranks")
            if files:
                raise InputError("--program is for measuring this machine: with --from, each timing names its job")
            calibration = from_tables(name, list(map(holds_benchmarks, tables)))
        elif keys:
            raise InputError("--fit needs timings to fit to: give them with --from")
        else:
            calibration = measure_machine(ranks, machine or USUAL_BASE, name, quick, files, collectives, progress)
        if output:
            write_result(Path(output), calibration.toml.encode())
        return calibration

    return led_by_rank_zero(lead, output and os.path.realpath(output), tables, files, machine, list(keys), ranks, quick)


def _paths(files: File | Sequence[File]) -> list[Path]:
    return [Path(each) for each in ([files] if isinstance(files, str | os.PathLike) else files)]
