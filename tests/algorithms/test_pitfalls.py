"""Faults that users of other aligners have met."""

import pytest
from references import Scores, by_dynamic_programming, dna, mutated, rescore

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.program import SCHEMES
from scanwave.experiments import align


@pytest.fixture(params=SCHEMES)
def aligned(request):
    def call(target, query, ranks=3, **options):
        pair = Record("t", target), Record("q", query)
        return align(*pair, scheme=request.param, ranks=ranks, machine="permutation", **options)

    return call


SLOW_TO_COMPILE = [(10**11, "local"), (10**11, "syntenic"), (10**6, "syntenic")]


def outline(alignment):
    return alignment.score, [block.cigar for block in alignment.blocks]


@pytest.mark.parametrize(
    ("match", "mode"),
    [
        pytest.param(match, mode, marks=[pytest.mark.slow] * ((match, mode) in SLOW_TO_COMPILE))
        for match in (27, 28, 59, 100, 10**6, 10**11)
        for mode in ("global", "semiglobal", "local", "syntenic")
    ],
)
def test_narrow_lanes_never_overflow(aligned, mode, match):
    assert outline(aligned(dna(700, 1), dna(700, 1), mode=mode, match=match)) == (700 * match, ["700="])


@pytest.mark.parametrize(("letters", "score"), [("AA", 2 * 9000), ("AC", -3 * 9000)])
def test_whole_tiles_at_the_steepest_rise_and_fall(aligned, letters, score):
    assert aligned(letters[0] * 9000, letters[1] * 9000, ranks=1).score == score


def test_lopsided_lengths_do_not_underflow(aligned):
    assert aligned("A" * 40_000, "A").score == aligned("A", "A" * 40_000).score == -80_001
    assert aligned("A", "A" * 40_000, mode="semiglobal").score == -80_001


@pytest.mark.parametrize("ranks", range(1, 13))
def test_a_gap_is_opened_once_wherever_the_borders_fall(aligned, ranks):
    assert outline(aligned("ACGTCCCTGCA", "ACGTTGCA", ranks)) == (5, ["4=3D4="])
    assert outline(aligned("ACGTTGCA", "ACGTCCCTGCA", ranks)) == (5, ["4=3I4="])


@pytest.mark.parametrize("ranks", [1, 2, 9])
def test_a_long_skip_is_charged_once(aligned, ranks):
    first, second = dna(60, 1), dna(60, 2)
    alignment = aligned(first + "N" * 3000 + second, first + "N" * 900 + second, ranks, mode="syntenic")
    assert outline(alignment) == (1200 - 300, ["60=", "60="])
    assert alignment.summary == {
        "blocks": 2,
        "length": 120,
        "identity": 1,
        "target_coverage": 120 / 3120,
        "query_coverage": 120 / 1020,
    }


@pytest.mark.parametrize("edge", [2, 8, 16, 32, 64, 128, 256, 1024, 4096])
def test_lengths_either_side_of_every_lane_and_tile_size(aligned, edge):
    for length in (edge - 1, edge, edge + 1):
        target = dna(length, length)
        query = (mutated(target, 1) + target)[:length]
        alignment = aligned(target, query, ranks=1)
        assert (
            alignment.score == rescore(alignment, Scores()) == by_dynamic_programming("global", target, query, Scores())
        )


def test_more_ranks_than_letters(aligned):
    assert outline(aligned("AC", "C", ranks=40)) == (-5, ["1D1="])


def test_a_gap_costs_open_and_every_extension_with_either_sign(aligned):
    for sign in (1, -1):
        assert aligned("AAACCTTT", "AAATTT", gap_open=7 * sign, gap_extend=3 * sign, mismatch=9 * sign).score == 12 - 13


def test_case_and_uracil_do_not_mismatch(aligned):
    assert outline(aligned("GATTACA", "gauuaca")) == (14, ["7="])


def test_masked_letters_mismatch_everything(aligned):
    assert outline(aligned("GATtACA", "GATtACA", mask="lowercase")) == (9, ["3=1X3="])
    assert outline(aligned("WWWwWWWE", "WWWwWWWE", mask="lowercase")) == (66 - 4 + 5, ["3=1X4="])


@pytest.mark.parametrize("mode", ["local", "syntenic"])
@pytest.mark.parametrize(("target", "query"), [("N" * 200, "N" * 200), ("CCCC", "GGGG"), ("ACRYR", "TGRYR")])
def test_nothing_aligns(aligned, mode, target, query):
    assert outline(aligned(target, query, mode=mode, alphabet="dna")) == (0, [])


def test_both_strands_gives_the_better(aligned):
    target = dna(300, 1)
    flipped = Record("q", target[50:250]).reverse_complement().letters
    for query, strand in ((target[50:250], "+"), (flipped, "-")):
        (block,) = aligned(target, query, mode="local", strand="both").blocks
        assert (block.strand, block.score, block.target_start) == (strand, 400, 50)
