"""The stages of a recording's collectives, on one machine."""

from typing import Any

import numpy as np

from scanwave.harness.calls.schedules import ALGORITHMS
from scanwave.harness.compiling.structs import Index, Struct, new_table
from scanwave.harness.messages.envelopes import NAMES_BY_TAG, REDUCTIONS
from scanwave.models.library.choosing import Plan, plan_for
from scanwave.models.library.stages import Stage
from scanwave.models.machine import Machine
from scanwave.models.recording.operations import COLLECTIVE, Operations
from scanwave.models.specs import Rule

_AS_THEY_ARE = Rule(algorithm="portable")


class StageRow(Struct):
    """A `Stage` for compiled code, with what it needs of its `Plan`."""

    share: float
    within: float
    between: float
    packing: float
    algorithm: Index
    reduces: Index
    batch: Index
    among: Index
    width: Index
    is_last: Index


def stages_of(operations: Operations, machine: Machine) -> tuple[np.ndarray, list[int]]:
    """A table of `StageRow`s, and for each operation its first there."""
    rows: list[tuple[Any, ...]] = []
    firsts: dict[tuple[Any, ...], int] = {}

    def first_of(context: int, member: int, _: int, tag: int, algorithm: Any, root: int, size: int) -> int:
        if (key := (context, member, tag, algorithm, size)) not in firsts:
            if algorithm is None:
                stages, rule, width = plan_for(machine, NAMES_BY_TAG[tag], size, operations.groups[context, member])
            else:
                stages, rule, width = Plan([Stage(algorithm, size, tag in REDUCTIONS)], _AS_THEY_ARE, 1)
            firsts[key] = len(rows)
            for count, (schedule, share, *how) in enumerate(stages, 1):
                costs = rule.within, rule.between, rule.packing
                rows.append((share, *costs, ALGORITHMS.index(schedule), *how, width, count == len(stages)))
        return firsts[key]

    starts = [first_of(*each[1:]) if each[0] == COLLECTIVE else 0 for each in operations]
    return np.array(rows, new_table(StageRow, 0).dtype), starts
