"""Compiled methods on Python's memory."""

import numba
import numpy as np
import pytest

from scanwave.harness.compiling.structs import Index, Struct, Table, bound, lengthened, new_table


class Stone(Struct):
    weight: float
    onward: Index


class Scales(Struct):
    def reading(self, stone: Stone) -> float:
        return stone.weight


class KindScales(Scales):
    def reading(self, stone: Stone) -> float:
        return stone.weight / 2


class Wanderer(Struct):
    standing: Index
    carried: float
    stones: Table[Stone]
    scales: Scales

    def wander(self, hops: int) -> float:
        for _ in range(hops):
            stone = self.stones[self.standing]
            self.carried += self.scales.reading(stone)
            self.standing, stone.onward = stone.onward, -len(self.stones)
        return self.carried


@numba.njit
def wander(wanderer, hops):
    return wanderer.wander(hops)


@pytest.mark.parametrize(("scales", "total"), [(Scales, 7), (KindScales, 3.5)])
def test_compiled_code_and_python_see_the_same_fields(scales, total):
    wanderer = Wanderer(stones=new_table(Stone, 2, weight=[1, 2], onward=[1, 2]), scales=scales())
    wander(wanderer, 2)
    wanderer.stones = lengthened(wanderer.stones, 3)
    wanderer.stones[2] = 4, -1
    assert bound(wander, wanderer, 0)(1) == wanderer.carried == total
    assert wanderer.standing == -1
    assert np.array_equal(wanderer.stones["onward"], [-2, -2, -3])


def test_a_name_that_would_mean_two_things_is_refused():
    with pytest.raises(TypeError, match="another struct has a method wander"):
        type("Clash", (Struct,), {"wander": lambda self: 0})
