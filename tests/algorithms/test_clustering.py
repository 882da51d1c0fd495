import json
import math
import random
from collections import Counter
from itertools import combinations

import pytest
from Bio.Align import PairwiseAligner
from references import dna

from scanwave.algorithms import Record
from scanwave.algorithms.clustering.quality import assess
from scanwave.experiments import cluster, generate_ests
from scanwave.harness import InputError
from scanwave.models import preset_names

GENE = dna(1000, 1)


def records(*sequences):
    return [Record(chr(ord("a") + k), letters) for k, letters in enumerate(sequences)]


def joined(first, second, **options):
    """Whether two ESTs make one cluster, which must not depend on the second's strand."""
    answers = {
        len(cluster(records(first, other), **options).clusters)
        for other in (second, Record("", second).reverse_complement().letters)
    }
    assert len(answers) == 1
    return answers == {1}


def changed(letters, every):
    return "".join(("C" if letter == "A" else "A") if k % every == 0 else letter for k, letter in enumerate(letters, 1))


@pytest.fixture(scope="module")
def sample():
    return generate_ests(400, length=200, depth=5, errors=0.04, seed=3)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        pytest.param(GENE[:300], GENE[200:500], True, id="suffix on prefix"),
        pytest.param(GENE[200:500], GENE[:300], True, id="prefix on suffix"),
        pytest.param(GENE[:500], GENE[100:200], True, id="second within first"),
        pytest.param(GENE[100:200], GENE[:500], True, id="first within second"),
        pytest.param(GENE[:300], GENE[260:500], True, id="just long enough"),
        pytest.param(GENE[:300], GENE[261:500], False, id="one base short"),
        pytest.param(GENE[:39], GENE[:39], False, id="short twins"),
        pytest.param("", "", False, id="empty"),
        pytest.param(GENE[:400], dna(100, 2) + GENE[100:300] + dna(100, 3), False, id="a shared middle"),
        pytest.param(GENE[:400], GENE[100:300] + dna(100, 3), False, id="a fork"),
        pytest.param(GENE[:400], dna(18, 2) + GENE[200:600], True, id="a linker"),
        pytest.param(GENE[:400], GENE[:30] + changed(GENE[30:400], 12), True, id="92% alike"),
        pytest.param(GENE[:400], GENE[:30] + changed(GENE[30:400], 7), False, id="87% alike"),
        pytest.param(GENE[:400], GENE[:200] + GENE[212:400], True, id="a gap within the band"),
        pytest.param(GENE[:600], GENE[:200] + GENE[300:600], False, id="a skipped exon"),
        pytest.param(GENE[:300].lower(), GENE[200:500].replace("T", "U"), True, id="case and U"),
        pytest.param("N" * 200, "N" * 200, False, id="all N"),
        pytest.param(dna(300, 2) + "N" * 80, "N" * 80 + dna(300, 3), False, id="strangers with N"),
        pytest.param(GENE[:325] + "N" * 50, GENE[300:600], False, id="N adds no length"),
        pytest.param(GENE[:230] + "N" * 70 + GENE[300:330], GENE[200:500], True, id="N within an overlap"),
        pytest.param(GENE[:300] + "N".join(dna(3, k) for k in range(20)), GENE[200:500], True, id="a poor end"),
        pytest.param(GENE[:300] + "A" * 25 + dna(60, 2), GENE[200:300] + "A" * 70 + dna(50, 3), True, id="linkers"),
        pytest.param(GENE[:90] + "A" * 20 + dna(45, 2), dna(400, 3) + "A" * 110 + dna(45, 2), False, id="one linker"),
        pytest.param(GENE[:300] + "N" * 80, "N" * 80 + GENE[200:500], True, id="N beyond an overlap"),
    ],
)
def test_which_overlaps_join(first, second, expected):
    assert joined(first, second) == expected


@pytest.mark.parametrize(
    "tail", ["A" * 80, "T" * 80, "CA" * 40, "CAG" * 30, "TTAGGG" * 15, changed("A" * 90, 5), dna(90, 7, "AT")]
)
def test_a_plain_end_neither_joins_strangers_nor_spoils_an_overlap(tail):
    assert not joined(dna(300, 2) + tail, tail + dna(300, 3))
    assert joined(GENE[:300] + tail, GENE[200:600])
    assert joined(GENE[:300] + tail, tail + GENE[200:600])


def test_a_thousand_tails_cause_no_work():
    ests = [
        Record(str(k), dna(300, k) + "A" * 80 + GENE[: k % 50] if k % 2 else "A" * 80 + dna(300, k))
        for k in range(1000)
    ]
    result = cluster(ests)
    assert (len(result.clusters), result.pairs_generated) == (1000, 0)


def test_lower_case_can_be_masked():
    first, second = GENE[:200] + GENE[200:300].lower(), GENE[200:500]
    assert (joined(first, second), joined(first, second, mask="lowercase")) == (True, False)


def test_order_and_strand_change_nothing(sample):
    ests, generator = list(sample[0]), random.Random(0)
    expected = set(map(frozenset, cluster(ests).clusters))
    generator.shuffle(ests)
    flipped = [est.reverse_complement() if generator.random() < 0.5 else est for est in ests]
    assert set(map(frozenset, cluster(flipped).clusters)) == expected
    assert sorted(name for members in expected for name in members) == sorted(est.name for est in ests)


@pytest.mark.parametrize(
    ("ranks", "machine", "batch_size"),
    [
        (1, None, 1),
        (2, None, 7),
        (3, None, 60),
        (8, "pentium2-jiajia", 1),
        (8, "ibm-sp", 100_000),
        (128, "xseries-myrinet", 3),
        *((5, name, 60) for name in preset_names()),
    ],
)
def test_every_layout_gives_the_same_bytes(sample, ranks, machine, batch_size):
    alone, spread = cluster(sample[0]), cluster(sample[0], ranks=ranks, machine=machine, batch_size=batch_size)
    assert (spread.format(), spread.pairs_generated) == (alone.format(), alone.pairs_generated)
    assert list(spread.run.phases) == ["partitioning", "construction of GST", "sorting nodes", "pairwise alignment"]
    assert spread.run.host_timed == ()
    assert 0 < spread.master_busy < 1


def test_the_clusters_are_those_of_aligning_every_pair():
    ests, _ = generate_ests(40, length=120, depth=4, errors=0.05, seed=5)
    groups = {est.name: {est.name} for est in ests}
    for first, second in combinations(ests, 2):
        if len(cluster([first, second], window=2).clusters) == 1:
            merged = groups[first.name] | groups[second.name]
            groups |= dict.fromkeys(merged, merged)
    assert set(map(frozenset, cluster(ests).clusters)) == set(map(frozenset, groups.values()))


def test_the_work_is_shared_and_most_pairs_are_never_aligned():
    result = cluster(generate_ests(1000, length=200, depth=30)[0], ranks=2, machine="permutation")
    assert result.pairs_aligned < result.pairs_generated / 10
    for kind in ("est_tree", "est_extension"):
        first, second = (rank.work[kind].units for rank in result.run.per_rank)
        assert 0.5 < first / second < 2


def test_the_overlaps_span_their_clusters_and_score_as_biopython_does(sample):
    ests = [Record(est.name, "T" * 30 * (k % 2) + est.letters + "NN" * (k % 3)) for k, est in enumerate(sample[0])]
    by_name, result = {est.name: est.letters for est in ests}, cluster(ests)
    aligner = PairwiseAligner(match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2)
    shortfalls = []
    for members, overlaps in zip(result.clusters, result.overlaps, strict=True):
        assert len(overlaps) == len(members) - 1
        assert not overlaps or {name for each in overlaps for name in (each.first, each.second)} == set(members)
        for each in overlaps:
            first = by_name[each.first][each.first_start : each.first_end]
            second = Record("", by_name[each.second][each.second_start : each.second_end])
            best = aligner.score(first, (second if each.strand == "+" else second.reverse_complement()).letters)
            shortfalls.append(best - each.score)
    assert Counter(shortfalls)[0] > 0.97 * len(shortfalls)  # a masked repeat scores nothing


def test_quality_against_a_count_of_pairs():
    generator = random.Random(1)
    ours, genes = ({str(k): generator.randrange(4) for k in range(size)} for size in (40, 30))
    counts = Counter((ours[a] == ours[b], genes[a] == genes[b]) for a, b in combinations(genes, 2))
    tp, fp, fn, tn = (counts[a, b] for a in (True, False) for b in (True, False))
    cc = (tp * tn - fp * fn) / math.sqrt((tp + fp) * (tn + fn) * (tp + fn) * (tn + fp))
    expected = [100 * share for share in (tp / (tp + fp + fn), fp / (tp + fp), fn / (tp + fn), cc)]
    clusters = [[name for name in ours if ours[name] == number] for number in range(4)]
    assert assess(clusters, genes) == pytest.approx((*expected, 30))
    assert assess([["a", "b"]], {"a": 1, "b": 1}) == (100, 0, 0, None, 2)


def test_real_ests(data):
    assert cluster(data / "est_drosophila_8k.fa.gz", truth=data / "est_drosophila_8k.reference.tsv").quality.CC > 98
    ests, genes = generate_ests(5000, transcripts=data / "cdna_arabidopsis_5k.fa.gz")
    assert cluster(ests, truth=genes).quality.CC > 95


def test_a_repeated_id_is_told_apart(write, caplog):
    ests = [Record("x", GENE[:300]), Record("x#2", dna(99, 2)), Record("x", dna(99, 3)), Record("y", GENE[100:])]
    result = cluster(ests, truth=write("genes", "x\t1\nx#2\t2\nx\t3\ny\t1\n"))
    assert result.clusters == [["x", "y"], ["x#2"], ["x#3"]]
    assert result.quality == (100, 0, 0, 100, 4)
    assert "x#3" in caplog.text


@pytest.mark.parametrize(
    "table",
    [
        "a\t1\nb\t1\nc\t2\n",
        '\ufeffsep=;\r\n"id";"gene"\r\n"a";"x; y"\r\n\r\n"b";"x; y"\r\nc;z\r\n;\r\n',
        "# genes\nMy genes,,\nEST,gene,note\na,1,\n b , 1,seen twice\nc,2,\nd,,\n",
        'a  1\nb  1\n"c" "2"\nd NA',
        "id\tlength\tgene\na\t300\tx\nb\t9\tx\nc\t9\ty\nd\t9\t#N/A\n",
    ],
)
def test_truth_as_people_save_it(write, table):
    ests = records(GENE[:300], GENE[200:500], dna(99, 2), dna(99, 3))
    assert cluster(ests, truth=write("genes", table)).quality == (100, 0, 0, 100, 3)


@pytest.mark.parametrize(
    ("options", "table", "message"),
    [
        ({}, "a\t1\nb\t1\na\t2\n", "line 3: a is of gene 2 here, but of 1 above"),
        ({}, "a\t1\nb\nc\t1", "line 2: expected an id and its gene"),
        ({}, "p\t1\nq\t1\n", "none of the ESTs"),
        ({"window": 9, "min_match": 8}, None, "--window 9 would lose matches"),
        ({"batch_size": 0}, None, "--batch-size must be"),
        ({"min_ratio": 75}, None, "--min-ratio must be from 0 to 1"),
    ],
)
def test_bad_input(write, options, table, message):
    with pytest.raises(InputError, match=message):
        cluster(records(GENE, GENE), truth=table and write("genes", table), **options)


def test_the_generator():
    transcripts = [Record(f"g{k}", dna(1000, k)) for k in range(50)]
    options = {"transcripts": transcripts, "length": 100, "depth": 4}
    ests, genes = generate_ests(errors=0, **options)
    assert (len(ests), generate_ests(errors=0, **options)) == (2000, (ests, genes))
    sources = [transcripts[int(genes[est.name][1:])].letters for est in ests]
    forward = [est.letters in source for est, source in zip(ests, sources, strict=True)]
    backward = [est.reverse_complement().letters in source for est, source in zip(ests, sources, strict=True)]
    assert forward == [not each for each in backward]
    assert 900 < sum(forward) < 1100
    assert (
        max(Counter(genes.values()).values())
        > 120
        > max(Counter(generate_ests(unevenness=0, **options)[1].values()).values())
    )

    aligner = PairwiseAligner(match_score=0, mismatch_score=-1, gap_score=-1)
    noisy, _ = generate_ests(100, transcripts=[Record("g", GENE[:300])], length=1000, errors=0.05)
    edits = [-max(aligner.score(GENE[:300], each.letters) for each in (est, est.reverse_complement())) for est in noisy]
    assert sum(edits) / 30_000 == pytest.approx(0.05, rel=0.1)


def test_the_commands(scanwave, tmp_path):
    assert scanwave("generate", "--count", 50, "-o", "ests.fa", "--truth", "genes.tsv").returncode == 0
    done = scanwave("cluster", "ests.fa", "--truth", "genes.tsv", "-o", "out.json", "--overlaps", "overlaps.tsv")
    result = json.loads((tmp_path / "out.json").read_text())
    assert result["clusters"] == cluster(generate_ests(50)[0]).clusters
    assert f"CC {result['quality']['CC']:.2f}" in done.stderr
    assert len((tmp_path / "overlaps.tsv").read_text().splitlines()) == 1 + 50 - len(result["clusters"])
    protein = scanwave("cluster", "-", input=">p\nMKVLE\n")
    assert (protein.returncode, "record p, letter 4: stray character 'L'" in protein.stderr) == (2, True)


@pytest.mark.parametrize("ranks", [1, 3])
def test_taking_the_suffixes_in_rounds_changes_nothing(sample, ranks, monkeypatch):
    at_once = cluster(sample[0])
    monkeypatch.setattr("scanwave.algorithms.clustering.partitioning._MOST_AT_ONCE", 0)
    in_rounds = cluster(sample[0], ranks=ranks, machine="permutation")
    assert (in_rounds.clusters, in_rounds.pairs_generated) == (at_once.clusters, at_once.pairs_generated)
