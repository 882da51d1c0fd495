"""The row kernel's narrow lanes, whose bases move, at the limits of what they hold."""

import random
from bisect import bisect
from dataclasses import replace

import numpy as np
import pytest
from references import Scores, by_dynamic_programming, default_scores, dna, mutated, rescore

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.graph import ACROSS, BEST, DOWN, FREE, GAP, SKIP
from scanwave.algorithms.alignment.kernels.rows.rules import row_rules
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.alignment.parts.edges import Edge
from scanwave.algorithms.alignment.parts.row_scan import RowScan
from scanwave.experiments import align, predict_align
from scanwave.harness.solo import untimed_comm

MODES = ("global", "semiglobal", "local", "syntenic")


def problem_of(mode, scores, rows):
    return replace(Options(**scores.options(mode)).problem_of_size(10**4, 10**4), rows=rows)


def plain_rows(problem, query, target, start, shift):
    """The last row, by state, of `score << shift | pointer` in 64 bits, and the first of the best cells."""
    scoring, mode, free = problem.scoring, problem.mode, (1 << shift) - 1
    gap_open, join = scoring.gap_open << shift, scoring.block_penalty << shift
    slope, side = np.arange(len(target) + 1) * scoring.gap_extend << shift, Edge(problem, start, DOWN)
    down, skip, partial = np.full((3, len(slope)), -(2**60))
    peak, best = (0, 0, 0), None
    for i in range(len(query) + 1):
        if i:
            down = down - (scoring.gap_extend << shift)
            partial = np.maximum(np.roll(best, 1) + (scoring.matrix[query[i - 1], np.r_[0, target]] << shift), down)
        if start == FREE and (mode.floors or not i):
            partial = np.maximum(partial, free)
        if partial[1:].max() >> shift > peak[0]:
            peak = partial[1:].max() >> shift, i, (partial[1:] >> shift).argmax() + 1
        opening = partial - gap_open
        opening[0] = (side.best(i) - scoring.gap_open * (i > 0 or start != ACROSS)) << shift | (4 * i + ACROSS) & free
        across = np.maximum.accumulate(opening + slope) - slope
        partial[0] = side.best(i) << shift | (4 * i + BEST) & free
        best = np.maximum(partial, across)
        if mode.skips:
            skip = np.maximum(skip, partial - join)
            skip[0] = side.flat << shift | (4 * i + SKIP) & free
            skip = np.maximum.accumulate(skip)
            best = np.maximum(best, skip)
        down = np.maximum(down, best - gap_open)
    return {BEST: best[1:], GAP: down[1:], SKIP: skip[1:]}, peak


def scanned(problem, query, target, start, pointing):
    scan = RowScan(untimed_comm(), problem, target, [0, len(target)], start, pointing=pointing)
    scan.feed(query)
    return scan


def largest_factor(mode, weights, pointing):
    """By which a scoring can be multiplied, and keep the narrowest lanes."""
    lanes = 4 if pointing else 2
    return bisect(range(1, 2**16), lanes, key=lambda k: row_rules(scaled(mode, weights, k), BEST, pointing).lane_bytes)


def scaled(mode, weights, factor):
    match, mismatch, *penalties = (factor * weight for weight in weights)
    return problem_of(mode, Scores(match, -mismatch, *penalties), 200_000)


def steep_pairs(generator, width):
    """Scores that climb as fast as can be, that fall so, and that do both in turn, along rows and down columns."""
    runs = np.repeat(generator.integers(1, 3, width), 70)[:width]
    same = generator.integers(1, 5, width)
    return [(np.ones(400), np.ones(width)), (np.zeros(90), same), (runs[::-1][:300], runs), (same[-300:], same)]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("pointing", [pytest.param(False, marks=pytest.mark.slow), True])
def test_scorings_that_barely_fit_against_whole_numbers(mode, pointing):
    for seed in range(12):
        choose = random.Random(seed)
        weights = [choose.choice([0, 1, 9]) for _ in range(4)] + [choose.choice([0, 40]) * (mode == "syntenic")]
        weights[seed % 4] += 1
        factor = largest_factor(mode, weights, pointing)
        problem = scaled(mode, weights, choose.choice([factor, factor, 1 + factor // 5]))
        for pair in steep_pairs(np.random.default_rng(seed), choose.choice([700, 1501])):
            query, target = (letters.astype(np.uint8) for letters in pair)
            start = choose.choice([problem.mode.start, problem.mode.start, BEST, ACROSS, DOWN])
            scan = scanned(problem, query, target, start, pointing)
            expected, peak = plain_rows(problem, query, target, start, scan.shift)
            for state, found in enumerate(scan.close().T):
                assert (found == expected[state]).all(), (seed, state)
            if problem.mode.skips or (problem.mode.floors and start == FREE):
                assert scanned(problem, query, target, start, pointing).end(problem.mode.ends)[0] == peak, seed


@pytest.mark.parametrize(
    ("mode", "rows", "lane_bytes"),
    [("global", 2**21 - 1, 4), ("global", 2**21, 8), ("syntenic", 2**19 - 1, 4), ("syntenic", 2**19, 8)],
)
def test_the_longest_queries_whose_pointers_leave_room_for_a_score(mode, rows, lane_bytes):
    assert row_rules(problem_of(mode, default_scores(mode), rows), BEST, True).lane_bytes == lane_bytes


@pytest.mark.parametrize("mode", ["global", "semiglobal", "local"])
@pytest.mark.parametrize("scheme", ["prefix", "optimal"])
def test_stripes_of_many_chunks_over_several_ranks(mode, scheme):
    target = dna(5000, 1)
    query, scores = mutated(target[3000:3600], 2, 0.05, 40), Scores(9000, -11000, 20000, 3000)
    assert row_rules(problem_of(mode, scores, len(query)), BEST, True)[:2] < (4, 30)
    options = {**scores.options(mode), "scheme": scheme, "ranks": 3, "special_columns": 2, "machine": "permutation"}
    found = align(Record("t", target), Record("q", query), **options)
    assert found.score == rescore(found, scores) == by_dynamic_programming(mode, target, query, scores)


@pytest.mark.parametrize(("options", "effort"), [({}, 1), ({"gap_open": 10**4}, 2), ({"mode": "local"}, 1.5)])
def test_a_machine_may_charge_more_for_slower_rows(write, options, effort):
    network = 'version = 1\n[network]\nmodel = "permutation"\nlatency = 1\nbandwidth = 1\n'
    machine = write("m.toml", network + "[node.cost]\ntile = 1\nrow = { unit = 3, edge = 2 }")
    (point,) = predict_align("90x70", machine=machine, ranks=1, scheme="prefix", score_only=True, **options).points
    assert point.seconds == pytest.approx(90 * 70 * (3 + 2 * (effort - 1)))
