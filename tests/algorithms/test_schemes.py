"""Every mode under every scheme passes the same properties."""

import csv
import random

import pytest
from references import Scores, by_dynamic_programming, by_enumeration, default_scores, dna, mutated, rescore

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.program import ROW_SCHEMES, SCHEMES, WAVEFRONTS
from scanwave.experiments import align

MODES = ("global", "semiglobal", "local", "syntenic")

every_mode = pytest.mark.parametrize("mode", MODES)
every_scheme = pytest.mark.parametrize("scheme", SCHEMES)


def random_scores(generator, mode, scale=1):
    match, mismatch, gap_open, extend, join = (scale * generator.randint(0, most) for most in (5, 6, 6, 3, 12))
    return Scores(match, -mismatch, gap_open, extend, join * (mode == "syntenic"))


def random_layout(generator):
    return {
        "ranks": generator.randint(1, 9),
        "machine": generator.choice(["permutation", "ibm-sp", "pentium2-jiajia"]),
        "block_rows": generator.choice([None, 1, 7, 300]),
        "special_columns": generator.choice([1, 1, 3]),
        "traceback": generator.choice(["sequential", "parallel"]),
    }


def check(mode, scheme, target, query, scores, expected, **layout):
    pair, options = (Record("t", target), Record("q", query)), {**scores.options(mode), "scheme": scheme, **layout}
    alignment = align(*pair, **options)
    assert (alignment.score, rescore(alignment, scores)) == (expected, expected), (target, query, options)
    assert align(*pair, score_only=True, **options).score == expected, (target, query, options)


@every_mode
@every_scheme
@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 120), marks=pytest.mark.slow)], ids=["few", "more"]
)
def test_tiny_pairs_against_enumeration(mode, scheme, seeds):
    for seed in seeds:
        generator = random.Random(seed)
        target, query = (dna(generator.randint(1, 6), generator.random(), "AACGN") for _ in range(2))
        scores = random_scores(generator, mode)
        check(
            mode, scheme, target, query, scores, by_enumeration(mode, target, query, scores), **random_layout(generator)
        )


@every_scheme
@pytest.mark.parametrize(
    ("scale", "mode"),
    [
        pytest.param(
            scale,
            mode,
            id=f"{bits} bits-{mode}",
            marks=[pytest.mark.slow] * (bits > {"local": 32, "syntenic": 16}.get(mode, 64)),
        )
        for bits, scale in {16: 1, 32: 500, 64: 10**8}.items()
        for mode in MODES
    ],
)
def test_lopsided_and_related_pairs_against_a_plain_table(mode, scheme, scale):
    for seed in range(24 if scale == 1 else 8):
        generator = random.Random(seed)
        target = dna(generator.choice([2, 20, 70, 300]), seed)
        query = generator.choice([dna(generator.choice([1, 3, 40, 400]), -seed - 1), mutated(target, seed, 0.1, 40)])
        scores = random_scores(generator, mode, scale)
        expected = by_dynamic_programming(mode, target, query, scores)
        check(mode, scheme, target, query, scores, expected, **random_layout(generator))


@every_mode
@every_scheme
def test_an_unsymmetrical_matrix(mode, scheme, write):
    matrix = write("matrix", "  A C G T\nA 4 -7 1 -2\nC -1 5 -3 0\nG -6 2 3 -4\nT -2 -5 -1 6\n")
    scores = Scores(gap_open=4, gap_extend=1, block_penalty=9 * (mode == "syntenic"), matrix=str(matrix))
    for seed in range(12):
        generator = random.Random(seed)
        target, query = (dna(generator.choice([9, 80, 200]), generator.random()) for _ in range(2))
        expected = by_dynamic_programming(mode, target, query, scores)
        check(mode, scheme, target, query, scores, expected, **random_layout(generator))


def slow_in_rows(mode, scheme):
    """With a message a row, a case takes seconds, so only those of the richest mode are among the quick tests."""
    slow = scheme in (*ROW_SCHEMES, "diagonal") and mode != "syntenic"
    return pytest.param(mode, scheme, marks=pytest.mark.slow if slow else ())


@pytest.mark.parametrize(("mode", "scheme"), [slow_in_rows(mode, scheme) for mode in MODES for scheme in SCHEMES])
def test_gaps_and_skips_that_span_many_tiles(mode, scheme):
    """Serial's score, which the other tests hold to the references, is the yardstick for syntenic at this size."""
    first, second, third = (dna(1500, seed) for seed in range(3))
    target = dna(700, 3) + first + dna(5000, 4) + second + third
    query = mutated(first, 5) + mutated(second, 6) + dna(4500, 7) + mutated(third, 8)
    for scores in (default_scores(mode), Scores(3, -9, 40, 0, 70 * (mode == "syntenic"))):
        if mode == "syntenic":
            expected = align(Record("t", target), Record("q", query), scheme="serial", **scores.options(mode)).score
        else:
            expected = by_dynamic_programming(mode, target, query, scores)
        check(mode, scheme, target, query, scores, expected, ranks=5, machine="permutation")


@every_mode
@every_scheme
def test_no_scheme_counts_on_a_send_being_buffered(mode, scheme, write):
    machine = write("m.toml", 'version = 1\n[network]\nmodel = "cluster"\nlatency = 1\nbandwidth = 1\neager_limit = 0')
    target, query, scores = dna(150, 1), mutated(dna(150, 1), 2, 0.05, 30), default_scores(mode)
    expected = by_dynamic_programming(mode, target, query, scores)
    for ranks in (2, 5, 16):
        check(mode, scheme, target, query, scores, expected, ranks=ranks, machine=machine, traceback="parallel")


def expected_scores(data):
    with open(data / "expected.tsv") as file:
        return {row["target"]: row for row in csv.DictReader(file, delimiter="\t")}


def real_cases():
    """Each starts ranks that load numba, so the quick ones only take in every scheme, mode and pair."""
    for scheme in SCHEMES:
        for mode in ("global", "local"):
            quick = (scheme, mode) in (("wavefront", "global"), ("dsm", "local"))
            yield pytest.param("prot_hba.fa", mode, scheme, marks=() if quick else pytest.mark.slow)
        for mode in MODES:
            quick = mode in ("semiglobal", "local") if scheme == "wavefront" else mode == "syntenic"
            yield pytest.param("mito_human.fa", mode, scheme, marks=() if quick else pytest.mark.slow)
            for target in ("human_cgp_32k.fa", "hpylori_26695_Bslice.fa"):
                quick = scheme == "wavefront" and mode == ("syntenic" if "human" in target else "global")
                yield pytest.param(target, mode, scheme, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize(("target", "mode", "scheme"), list(real_cases()))
def test_real_sequences_give_one_alignment_on_both_back_ends(data, target, mode, scheme):
    row = expected_scores(data)[target]
    scores = Scores(gap_open=11, gap_extend=1, matrix="BLOSUM62") if "prot" in target else default_scores(mode)
    real, simulated = (
        align(data / target, data / row["query"], mode=mode, scheme=scheme, ranks=2, machine=machine)
        for machine in (None, "permutation")
    )
    assert real.score == rescore(real, scores) == int(row[mode])
    assert real.blocks == simulated.blocks
    assert real.run.messages == simulated.run.messages or scheme in WAVEFRONTS  # whose blocks are sized to the machine


@pytest.mark.parametrize(
    ("scheme", "ranks"),
    [
        *(("wavefront", ranks) for ranks in (1, 3, 7, 64)),
        *(("prefix", ranks) for ranks in (1, 7)),
        *(pytest.param("prefix", ranks, marks=pytest.mark.slow) for ranks in (3, 64)),
    ],
)
def test_the_mitochondria_at_other_rank_counts(data, scheme, ranks):
    pair = data / "mito_human.fa", data / "mito_orangutan.fa"
    simulated = align(*pair, scheme=scheme, ranks=ranks, machine="permutation")
    assert simulated.score == rescore(simulated, Scores()) == 18184
    assert simulated.run.host_timed == ()
    if ranks <= 3:
        assert align(*pair, scheme=scheme, ranks=ranks).blocks == simulated.blocks
