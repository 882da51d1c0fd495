"""The public function."""

import os
from collections.abc import Sequence
from pathlib import Path

from scanwave.experiments.calibration.fitting import fit_machine
from scanwave.experiments.calibration.measuring import measure_machine
from scanwave.experiments.calibration.result import Calibration
from scanwave.experiments.outputs import check_writable, write_whole
from scanwave.harness import InputError
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi import site

File = str | os.PathLike[str]


def calibrate(
    output: File | None = None,
    *,
    timings: File | Sequence[File] = (),
    machine: File | None = None,
    fit: str | Sequence[str] = (),
    ranks: int | None = None,
    quick: bool = False,
    progress: Progress | None = None,
) -> Calibration:
    """Measure this machine on `ranks` real ranks, or else `fit` figures of `machine` to tables of `timings`.

    The machine file is written to `output`, if there is one. The options are those of `scanwave calibrate`.
    """
    tables = [Path(each) for each in ([timings] if isinstance(timings, str | os.PathLike) else timings)]
    name, writes = Path(output or "calibrated").name, output is not None and site.started_as()[0] == 0
    if output and writes:
        check_writable(Path(output), tables)
    if tables:
        if machine is None:
            raise InputError("--from needs a --machine to start from")
        if ranks is not None:
            raise InputError("-n is for measuring this machine: with --from, each timing gives its ranks")
        calibration = fit_machine(tables, machine, [fit] if isinstance(fit, str) else fit, name, progress)
    elif fit:
        raise InputError("--fit needs timings to fit to: give them with --from")
    else:
        calibration = measure_machine(ranks, machine or "infiniband", name, quick, progress)
    if output and writes:
        write_whole(Path(output), calibration.toml.encode())
    return calibration
