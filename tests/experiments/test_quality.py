"""The comparison of regions with blastn's hits."""

import shutil

import pytest
from references import dna

from scanwave.algorithms import Block, Record
from scanwave.experiments.benchmarks.quality.regions import Match, blastn


def test_two_matches_meet_only_where_they_pair_the_same_letters():
    gapped = Match.of(Block(10, 16, 20, 25, "+", 0, "1=1X2D1=1I1="))
    assert gapped.cells == {(10, 20), (11, 21), (14, 22), (15, 24)}
    beside, through = (Match.of(Block(12, 16, row, row + 4, "+", 0, "4=")) for row in (22, 20))
    assert gapped.meets([beside, through]) == [through]


@pytest.mark.skipif(not shutil.which("blastn"), reason="needs blastn")
def test_a_hit_comes_in_our_coordinates_and_our_scoring():
    first, second = dna(60, 1) + "A", "G" + dna(60, 2)
    target, query = "C" * 30 + first + "TT" + second + "C" * 9, "A" * 7 + first + second + "A" * 9
    best = blastn(Record("t", target), Record("q", query))[0]
    assert best == Block(30, 154, 7, 129, "+", 122 - 4, "61=2D61=")
