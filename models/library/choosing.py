"""Which algorithm a call gets: by the machine's rules, or else by MPICH's."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from scanwave.models.library.stages import RECIPES, Stage, in_two_levels
from scanwave.models.machine import Machine
from scanwave.models.specs import Rule


class Plan(NamedTuple):
    stages: list[Stage]
    rule: Rule
    width: int  # the group's ranks in each node


def plan_for(machine: Machine, collective: str, size: int, members: Sequence[int]) -> Plan:
    """`size` is the bytes of the whole vector, or of one share where there are several."""
    ranks, width = len(members), _width(members, machine.node.ranks)
    rules = machine.collectives.get(collective, ())
    rule = next((each for each in rules if each.covers(size, ranks)), None) or mpich_rule(
        collective, size, ranks, width
    )
    recipe = RECIPES[collective][rule.algorithm]
    if rule.levels == 2 and width > 1:
        return Plan(in_two_levels(collective, recipe, size, ranks, width), rule, width)
    return Plan(recipe(size, ranks), rule, width)


def mpich_rule(collective: str, size: int, ranks: int, width: int) -> Rule:
    """The limits are the defaults of its MPIR_CVAR_*_MSG_SIZE variables."""
    levels: Literal[1, 2] = 2 if collective in ("barrier", "bcast", "reduce", "allreduce") else 1
    ranks = -(-ranks // width) if levels == 2 else ranks
    doubles = not ranks & ranks - 1
    match collective:
        case "barrier":
            name = "dissemination"
        case "bcast" if size >= 12_288 and ranks >= 8:
            name = "scatter_doubling" if size < 524_288 and doubles else "scatter_ring"
        case "reduce" | "allreduce" if size > 2048:
            name = "rabenseifner"
        case "allreduce":
            name = "recursive_doubling"
        case "allgather" if doubles:
            name = "recursive_doubling" if size * ranks < 524_288 else "ring"
        case "allgather":
            name = "bruck" if size * ranks < 81_920 else "ring"
        case "alltoall":
            name = "bruck" if size <= 256 and ranks >= 8 else "scattered" if size <= 32_768 else "pairwise"
        case _:
            name = "binomial"
    return Rule(algorithm=name, levels=levels)


def _width(members: Sequence[int], ranks_a_node: int) -> int:
    """1 unless the members come node by node, with as many in each but the last."""
    nodes = np.asarray(members) // ranks_a_node
    width = int((nodes == nodes[0]).sum())
    is_regular = (np.repeat(nodes[::width], width)[: len(nodes)] == nodes).all()
    return width if is_regular and len(set(nodes[::width].tolist())) == len(nodes[::width]) else 1
