"""What the two wavefronts add to the other schemes' properties: a traceback on all ranks, and blocks that fit."""

import random

import pytest
from references import Scores, by_dynamic_programming, dna, mutated, rescore

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.program import WAVEFRONTS
from scanwave.experiments import align, predict_align
from scanwave.experiments.prediction import workloads
from scanwave.models import load_machine


def records(target, query):
    return Record("t", target), Record("q", query)


@pytest.mark.parametrize("mode", ["global", "semiglobal", "local", "syntenic"])
def test_paths_full_of_ties_join_up_across_tiles_and_alike_on_every_machine(mode):
    """Biopython has no syntenic mode, so there the yardstick is serial's score, which other tests check."""
    for seed in range(12):
        generator = random.Random(seed)
        core = dna(1500, seed, generator.choice(["ACGT", "AC", "AAAAAAAAC"]))
        copy = generator.choice([mutated(core, seed, 0.1, 40), mutated(core, seed, 0.003, 600), dna(700, -seed)])
        target, query = dna(generator.choice([0, 700]), seed + 50) + core, copy + dna(generator.choice([1, 500]), seed)
        match, mismatch, gap_open, extend, join = (generator.randint(0, most) for most in (5, 6, 6, 3, 40))
        scores = Scores(match, -mismatch, gap_open, extend, join * (mode == "syntenic"))
        pair, options = records(target, query), scores.options(mode)
        if mode == "syntenic":
            expected = align(*pair, scheme="serial", score_only=True, **options).score
        else:
            expected = by_dynamic_programming(mode, target, query, scores)
        ranks = generator.randint(2, 6)
        slow, fast = (align(*pair, ranks=ranks, machine=machine, **options) for machine in ("ibm-sp", "infiniband"))
        assert rescore(slow, scores) == expected, seed
        assert slow.blocks == fast.blocks, seed


def test_a_path_through_tiles_too_large_to_keep_whole():
    target, query = dna(26000, 1), mutated(dna(26000, 1), 2, 0.02, 300)
    alignment = align(*records(target, query), ranks=2, machine="infiniband")
    assert rescore(alignment, Scores()) == align(*records(target, query), score_only=True).score


def test_pieces_of_a_local_path_fit_their_own_lanes():
    """These scores need 32 bits while a path may start anywhere. Between two nodes 16 will do, in smaller tiles."""
    target, scores = dna(4200, 1), Scores(100, -100, 50, 40)
    alignment = align(*records(target, target), ranks=2, machine="permutation", **scores.options("local"))
    assert rescore(alignment, scores) == 100 * 4200


@pytest.mark.parametrize("before", range(505, 516))
def test_a_local_alignment_takes_in_no_stretch_that_scores_nothing(before):
    """Three matches and two mismatches add up to nothing. Here they straddle a stripe's border, or lie beside it."""
    core = dna(1024 - before - 5, 1)
    pair = records("N" * before + "ACGNN" + core, "N" * 300 + "ACGNN" + core)
    (block,) = align(*pair, mode="local", ranks=2, machine="permutation").blocks
    assert (block.target_start, block.query_start, block.cigar) == (before + 5, 305, f"{len(core)}=")


@pytest.mark.parametrize("scheme", WAVEFRONTS)
def test_the_ranks_find_their_moves_side_by_side(scheme):
    pair = records(dna(8000, 1), mutated(dna(8000, 1), 2))
    run = align(*pair, scheme=scheme, ranks=16, machine="infiniband").run
    assert run.phases["traceback"] < sum(rank.work["traceback"].seconds for rank in run.per_rank) / 2


@pytest.mark.slow
def test_a_megabase_keeps_256_ranks_busy():
    one, many = predict_align("1Mx1M", machine="infiniband", ranks=[1, 256]).points
    assert one.seconds / many.seconds > 0.65 * 256


@pytest.mark.parametrize("scheme", WAVEFRONTS)
@pytest.mark.parametrize(
    ("machine", "size", "ranks", "others"),
    [
        ("infiniband", 10_000, 4, (128, 256, 512, 1024, 2048)),
        ("infiniband", 2000, 12, (128, 256, 512, 1024)),
        ("pentium2-jiajia", 700, 4, (16, 32, 64, 128, 256)),
    ],
)
def test_no_other_blocks_would_be_much_faster(scheme, machine, size, ranks, others):
    def seconds(block_rows):
        workload = workloads.alignment(size, "diagonal", scheme=scheme, block_rows=block_rows)
        return workload.simulate(load_machine(machine), ranks).run.seconds

    assert seconds(None) < 1.1 * min(map(seconds, others))


def test_blocks_are_taller_where_their_borders_are_dear(write):
    """The best block has sqrt(rows * edge / unit) rows on two ranks: 64 and 1,024."""
    network = 'version = 1\n[network]\nmodel = "permutation"\nlatency = 0\nbandwidth = 1e30\n[node.cost]\n'
    messages = [
        predict_align(4096, machine=machine, ranks=2, score_only=True).points[0].messages
        for machine in (write(f"{edge}.toml", network + f"tile = {{ unit = 1, edge = {edge} }}") for edge in (1, 256))
    ]
    assert messages[0] - messages[1] == 4096 // 64 - 4096 // 1024
