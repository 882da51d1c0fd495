import random
from typing import NamedTuple

import pytest
from references import Scores, by_dynamic_programming, dna, mutated, rescore

from scanwave.algorithms import Record, read_sequence
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.alignment.parts.regions import RegionSweep, zero_border
from scanwave.experiments import align
from scanwave.harness import InputError
from scanwave.harness.solo import untimed_comm

MELO = Scores(1, -1, 0, 2)


class Cell(NamedTuple):
    score: int
    start: tuple
    end: tuple
    high: int = 0
    pairs: int = 0
    gaps: int = 0
    candidate: bool = False


def as_in_the_paper(target, query, rise, fall):
    """One cell at a time, with real counters and a real flag. Gives the best (score, end) from each start."""
    closed = []
    above = [Cell(0, (0, j), (0, j)) for j in range(len(target) + 1)]
    for i, letter in enumerate(query, 1):
        row = [Cell(0, (i, 0), (i, 0))]
        for j, other in enumerate(target, 1):
            arrows = [cell._replace(score=cell.score - 2, gaps=cell.gaps + 1) for cell in (row[-1], above[j])]
            corner = above[j - 1]
            arrows.append(corner._replace(score=corner.score + MELO.pair(other, letter), pairs=corner.pairs + 1))
            cell = max(arrows, key=lambda cell: (cell.score, 2 * cell.pairs + cell.gaps))
            closing = cell.candidate and (cell.score <= 0 or cell.high - cell.score >= fall)
            closed += [cell] * closing
            if closing or cell.score <= 0:
                cell = Cell(0, (i, j), (i, j))
            elif cell.score > cell.high:
                cell = cell._replace(end=(i, j), high=cell.score, candidate=cell.score >= rise)
            row.append(cell)
            closed += [cell] * (cell.candidate and (i == len(query) or j == len(target)))
        above = row
    best = sorted(closed, key=lambda cell: (-cell.high, cell.end), reverse=True)
    return {cell.start: (cell.high, cell.end) for cell in best}


def candidates(target, query, rise, fall, scale=1):
    scores = Scores(scale, -scale, 0, 2 * scale).options("regions")
    options = Options(**scores, region_rise=scale * rise, region_fall=scale * fall)
    problem = options.problem(Record("t", target), Record("q", query))
    sweep = RegionSweep(untimed_comm(), problem, problem.scoring.encode(target), 0)
    sweep.advance(problem.scoring.encode(query), zero_border(problem, range(len(query) + 1), range(1)))
    return {divmod(start, 2**32): (-loss / scale, divmod(end, 2**32)) for loss, end, start in sweep.candidates()}


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("scale", [1, 3 * 10**6], ids=["32 bits", "64 bits"])
def test_the_vector_kernel_keeps_the_papers_rules(seed, scale):
    generator = random.Random(seed)
    target = dna(generator.choice([5, 11, 16, 47, 130, 530]), seed, generator.choice(["ACGT", "AC"]))
    query = mutated(target[:60] * 2, seed, 0.15)
    rise, fall = generator.randint(1, 7), generator.randint(1, 7)
    assert candidates(target, query, rise, fall, scale) == as_in_the_paper(target, query, rise, fall)


@pytest.mark.parametrize(("columns", "rows"), [(2100, 40), (40, 2100)])
def test_paths_keep_their_history_from_tile_to_tile(columns, rows):
    target, query = dna(columns, 1, "AC"), dna(rows, 2, "AC")
    assert candidates(target, query, 6, 5) == as_in_the_paper(target, query, 6, 5)


def test_tiles_in_narrow_and_wide_lanes_work_together():
    """At this scale, only the tiles far along the diagonal have scores that need wide lanes."""
    target = dna(7000, 1)
    query = mutated(target, 2, 0.05)
    assert candidates(target, query, 12, 20, scale=150) == candidates(target, query, 12, 20)


def regions(target, query, **options):
    return align(Record("t", target), Record("q", query), **{"mode": "regions", **options})


def test_any_scoring_and_layout_gives_true_regions_led_by_the_optimum():
    for seed in range(60):
        generator = random.Random(seed)
        target = dna(generator.choice([1, 8, 90, 600]), seed)
        query = mutated(target[:100], seed) + dna(generator.randint(0, 40), -seed - 1) + mutated(target[-50:], seed)
        scores = Scores(
            generator.randint(1, 4), -generator.randint(1, 5), generator.choice([0, 0, 3]), generator.randint(0, 4)
        )
        if seed % 10 == 0:
            scores = Scores(gap_open=8, matrix="NUC.4.4")
        options = {
            **scores.options("regions"),
            "region_rise": generator.randint(8, 30),
            "region_fall": generator.randint(3, 30),
        }
        serial = regions(target, query, scheme="serial", **options)
        expected = by_dynamic_programming("local", target, query, scores)
        assert serial.score == max([0, *rescore(serial, scores)]) == expected
        assert [block.score for block in serial.blocks] == sorted(rescore(serial, scores), reverse=True)
        layout = {"ranks": generator.randint(2, 9), "block_rows": generator.choice([None, 1, 9]), "machine": "ibm-sp"}
        spread = regions(target, query, scheme=generator.choice(["dsm", "wavefront"]), **options, **layout)
        assert spread.blocks == serial.blocks, seed
        assert regions(target, query, score_only=True, **options, **layout).score == expected


@pytest.mark.parametrize("spacer", [0, 300])
def test_an_exact_and_a_mutated_copy_are_two_regions(spacer):
    query = dna(200, 1)
    weaker = mutated(query, 2, 0.08)
    first, second = regions(dna(50, 3) + weaker + dna(spacer, 4) + query + dna(50, 5), query).blocks
    assert (first.cigar, first.target_start) == ("200=", 50 + len(weaker) + spacer)
    assert second.score == by_dynamic_programming("local", weaker, query, MELO)


def test_a_strong_region_hides_nothing_beside_it():
    whole = dna(2000, 1)
    assert [block.cigar for block in regions(whole + "N" * 5 + whole[1700:], whole).blocks] == ["2000=", "300="]
    protein = dna(140, 1, "ACDEFGHIKLMNPQRSTVWY")
    relative, scores = mutated(protein, 2, 0.6, 1), Scores(gap_open=11, gap_extend=1, matrix="BLOSUM62")
    _, second = regions(protein + relative, protein).blocks
    assert second.score == by_dynamic_programming("local", relative, protein, scores)


def test_the_default_rise_follows_the_sizes(caplog):
    query = dna(14, 1)
    assert len(regions(dna(300, 2) + query + dna(300, 3) + query, query).blocks) == 2
    assert len(regions(dna(10_000, 4), dna(10_000, 5)).blocks) == 1
    assert not caplog.messages
    regions(dna(5000, 2), "ACGTA")
    assert "lower --region-rise" in caplog.text


def test_both_strands_regions_are_listed():
    query = dna(200, 1)
    flipped = Record("q", query[20:]).reverse_complement().letters
    alignment = regions(query + "N" * 50 + flipped, query, strand="both")
    assert [(block.strand, block.score) for block in alignment.blocks] == [("+", 200), ("-", 180)]
    assert alignment.format("sam").splitlines()[-1].split("\t")[9] == flipped
    assert len(regions(dna(50, 2) + query[60:], query, strand="both").blocks) == 1


def test_the_optimum_is_whole_however_deep_it_dips():
    first, second = dna(150, 1), dna(150, 2)
    assert [block.score for block in regions(first + "N" * 60 + second, first + "N" * 60 + second).blocks] == [240]


def test_regions_past_the_limit_are_counted_aloud(caplog):
    query = dna(40, 1)
    alignment = regions(("N" * 30).join([query] * 5), query, max_regions=2)
    assert (len(alignment.blocks), alignment.regions_left_out, alignment.summary["query_coverage"]) == (2, 3, 1)
    assert "3 weaker candidate regions were left out" in caplog.text
    assert [line.split("\t")[1] for line in alignment.format("sam").splitlines()[3:]] == ["0", "256"]


def test_refusals():
    with pytest.raises(InputError, match="runs under serial, wavefront or dsm"):
        regions("ACGT", "ACGT", scheme="prefix")
    with pytest.raises(InputError, match="overflow"):
        regions("ACGT", "ACGT", match=10**9)


@pytest.mark.parametrize(
    ("target", "query", "best"),
    [
        ("human_cgp_32k.fa", "mouse_cgp_26k.fa", 847),
        pytest.param("hpylori_26695_Bslice.fa", "hpylori_J99_Bslice.fa", 47149, marks=pytest.mark.slow),
    ],
)
def test_real_pairs(data, target, query, best):
    alignment = align(data / target, data / query, mode="regions", scheme="dsm", ranks=2)
    assert alignment.score == rescore(alignment, MELO)[0] == best


def test_one_globin_does_not_hide_the_other(data):
    alpha, beta = (read_sequence(data / name).letters for name in ("prot_hba.fa", "prot_hbb.fa"))
    assert [block.score for block in regions(alpha + beta, alpha).blocks][1:] == [285]


@pytest.mark.slow
def test_the_mitochondria_give_one_list_everywhere(data):
    pair = data / "mito_human.fa", data / "mito_orangutan.fa"
    serial = align(*pair, mode="regions", scheme="serial")
    assert rescore(serial, MELO)[0] == 11315
    for ranks in (1, 2, 3, 8):
        for scheme, machine in (("dsm", None), ("dsm", "pentium2-jiajia"), ("wavefront", "xseries-myrinet")):
            assert align(*pair, mode="regions", scheme=scheme, ranks=ranks, machine=machine).blocks == serial.blocks
