"""The simulators' speed beside that of SimGrid's SMPI, tuned, on the halo program.

Each one's start-up is left out, by taking away the time of a run of one turn. A turn costs the same however many there
are, so each runs as many as take it a few seconds.
"""

import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from scanwave.experiments import predict_run, run
from scanwave.experiments.benchmarks.halo import halo
from scanwave.experiments.benchmarks.measuring import Finding, interleaved_medians, stopwatch
from scanwave.experiments.benchmarks.smpi import Smpi
from scanwave.experiments.prediction import workloads
from scanwave.harness import RunError
from scanwave.models import load_machine

_MACHINE = "infiniband"
_LATENCY, _BANDWIDTH = 0.7e-6, 24e9  # that preset's, for SMPI's switch
_TUNED = ["smpi/send-is-detached-thresh:0", "smpi/allreduce:rdb"]
_REPEATS = 3

_SMPI, _EXECUTED, _PREDICTED, _REPLAYED = "SMPI, tuned", "executed", "recorded and replayed", "replayed alone"
# By ranks: each simulator's turns, and how many times SMPI's speed it must reach.
_CASES: dict[int, dict[str, tuple[int, float | None]]] = {
    64: {_SMPI: (400, None), _EXECUTED: (400, 1)},
    1024: {_SMPI: (16, None), _EXECUTED: (16, 1.5), _PREDICTED: (100, 30), _REPLAYED: (100, None)},
    4096: {_SMPI: (5, None), _PREDICTED: (25, 30), _REPLAYED: (25, None)},
}


def measure() -> Iterator[Finding]:
    machine, kept = load_machine(_MACHINE), cache(partial(workloads.program, halo))  # a workload keeps its recordings
    with tempfile.TemporaryDirectory() as folder:
        smpi = Smpi("halo.c", Path(folder), _LATENCY, _BANDWIDTH, _TUNED)
        simulators: dict[str, Callable[[int, int], object]] = {
            _SMPI: partial(_simulate_on_smpi, smpi),
            _EXECUTED: lambda ranks, turns: run(halo, turns, ranks=ranks, machine=machine),
            _PREDICTED: lambda ranks, turns: predict_run(halo, turns, ranks=ranks, machine=machine, every_event=True),
            _REPLAYED: lambda ranks, turns: kept(turns).simulate(machine, ranks, True),
        }
        for simulate in simulators.values():
            simulate(4, 2)  # which compiles
        for ranks, cases in _CASES.items():
            messages = kept(1).simulate(machine, ranks, True).run.messages
            if _REPLAYED in cases:
                simulators[_REPLAYED](ranks, cases[_REPLAYED][0])  # which records
            trials = {name: partial(_time_a_turn, simulators[name], ranks, turns) for name, (turns, _) in cases.items()}
            seconds = interleaved_medians(trials, _REPEATS)
            for name, (_, target) in cases.items():
                what = f"halo, {ranks:,} ranks, {name}"
                yield Finding(what, messages / seconds[name], "messages/s")
                if name != _SMPI:
                    yield Finding(f"{what}, against SMPI", seconds[_SMPI] / seconds[name], "times", target)


def _time_a_turn(simulate: Callable[[int, int], object], ranks: int, turns: int) -> float:
    return (stopwatch(partial(simulate, ranks, turns)) - stopwatch(partial(simulate, ranks, 1))) / (turns - 1)


def _simulate_on_smpi(smpi: Smpi, ranks: int, turns: int) -> None:
    if smpi.run(ranks, turns) != ["right"] * ranks:
        raise RunError("under SMPI, the halo program got a wrong edge or a wrong sum")
