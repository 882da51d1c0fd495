"""Compiling the simulator, or loading it, ahead of anything that is timed."""

from scanwave.harness import Comm
from scanwave.harness.job import Job
from scanwave.models.forecasting.forecast import Forecaster
from scanwave.models.machine import Machine
from scanwave.models.networks.core import Core


def warm_up(machine: Machine, replaying: bool) -> None:
    if replaying:
        Forecaster(Job(_reduce_for_long), 64, cost_only=True).on(machine, False, None)
    Core(machine, 1)


def _reduce_for_long(comm: Comm) -> None:
    pair = comm.Split(comm.rank // 2)
    for _ in comm.steps(10**9 * (comm.rank < 2)):
        pair.allreduce(1)
