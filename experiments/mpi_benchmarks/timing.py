"""One benchmark's time: on a model, or on real ranks."""

from functools import lru_cache

from scanwave.experiments.jobs.running import run_job
from scanwave.experiments.mpi_benchmarks.programs import COLLECTIVES, PAIRWISE, WINDOW, Case, benchmark_job, seconds_of
from scanwave.harness import InputError, RunRecord
from scanwave.harness.host.memory import check_memory
from scanwave.harness.ledger import Progress
from scanwave.models import Machine
from scanwave.models.forecasting.forecast import Forecaster
from scanwave.models.library.choosing import plan_for

_LONG = 24  # rounds of a call, beside which its start and its end no longer matter
_REAL_BYTES, _REAL_TURNS = 40 * 2**20, 1000  # as in IMB


def case_on(machine: Machine, name: str, size: int, ranks: int, nodes: int | None = None) -> Case:
    """Ranks fill the nodes, unless they are to be spread over so many."""
    fewest = -(-ranks // machine.node.ranks)
    if nodes is not None and nodes != fewest and (nodes < fewest or ranks % nodes):
        raise InputError(f"{ranks:,} ranks can't be spread evenly over {nodes:,} nodes of {machine.node.ranks:,}")
    return Case(name, size, nodes or fewest, ranks)


def simulated(machine: Machine, case: Case, progress: Progress | None = None) -> tuple[float, RunRecord]:
    """Only as many turns are played as show the pace."""
    if case.nodes != -(-case.ranks // machine.node.ranks):
        node = machine.node.model_copy(update={"ranks": case.ranks // case.nodes})
        machine = machine.model_copy(update={"node": node})
    warming, turns = _turns(machine, case)
    run = _forecaster(case.benchmark, case.bytes, case.ranks, warming, turns).played_out(machine, progress)
    return seconds_of(case.benchmark, run, warming, turns), run


def measured(name: str, size: int, ranks: int, progress: Progress | None = None) -> tuple[float, RunRecord]:
    held = size * (ranks if name in ("allgather", "alltoall") else 1)
    check_memory(f"the buffers of {name}", 2 * held)
    streams = name in ("bandwidth", "mbw_mr")
    turns = max(3, min(_REAL_TURNS // (10 if streams else 1), _REAL_BYTES // max(1, held * (WINDOW if streams else 1))))
    warming = 2 + turns // 10
    run = run_job(benchmark_job(name, size, warming, turns, True), ranks, None, progress).run
    return seconds_of(name, run, warming, turns), run


def _turns(machine: Machine, case: Case) -> tuple[int, int]:
    """Those for warming, and those to be timed. On a ring, a slow link holds up one more rank in each turn."""
    if case.benchmark in PAIRWISE:
        return 0, 1
    if case.benchmark not in COLLECTIVES:
        return 2 + machine.node.ranks * (case.nodes > 1), 4
    plan = plan_for(machine, case.benchmark, case.bytes, range(case.ranks))
    takes_turns = plan.rule.algorithm in ("ring", "pairwise", "scattered") and len(plan.stages) < 3
    return (0, 1) if takes_turns and case.ranks > _LONG else (1, 2)


@lru_cache(maxsize=256)
def _forecaster(name: str, size: int, ranks: int, warming: int, turns: int) -> Forecaster:
    return Forecaster(benchmark_job(name, size, warming, turns, False), ranks, cost_only=True)
