"""The simulators' benchmarks, at sizes that take a moment."""

import shutil
from fractions import Fraction

import pytest

from scanwave.experiments import run
from scanwave.experiments.benchmarks import agreement
from scanwave.experiments.benchmarks.halo import halo, neighbours
from scanwave.experiments.benchmarks.smpi import Smpi

needs_simgrid = pytest.mark.skipif(not shutil.which("smpicc"), reason="needs SimGrid")


def test_the_halo_grid_is_periodic_and_as_square_as_it_can_be():
    assert neighbours(0, 12) == (1, 2, 3, 9)
    assert neighbours(11, 12) == (9, 10, 2, 8)


def test_a_turn_of_the_halo_sends_four_edges_and_a_number_for_each_doubling():
    record = run(halo, 3, ranks=16, machine="infiniband").run
    assert (record.messages, record.bytes) == (3 * 16 * (4 + 4), 3 * 16 * (4 * 4096 + 4 * 8))


def test_a_message_to_a_crowded_rank_holds_up_the_one_behind_it():
    pairs = [(0, 3), (1, 3), (2, 3), (2, 4)]
    assert agreement.lone_transfers(pairs, one_at_a_time=False) == Fraction(3)
    assert agreement.lone_transfers(pairs, one_at_a_time=True) == Fraction(4)


@pytest.mark.slow
@needs_simgrid
def test_the_halo_in_c_gets_its_sum(tmp_path):
    assert Smpi("halo.c", tmp_path, 1e-6, 1e9, []).run(12, 3) == ["right"] * 12


@pytest.mark.slow
@needs_simgrid
def test_both_simulators_follow_their_rules():
    assert [finding for finding in agreement.measure() if finding.missed] == []
