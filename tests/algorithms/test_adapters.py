import random

import pytest
from references import dna

from scanwave.algorithms import Adapter, Record
from scanwave.experiments import cluster, generate_ests

ADAPTER = dna(45, "adapter")


def reads(letters):
    return [Record(f"r{k}", each) for k, each in enumerate(letters)]


def strangers(count, before=ADAPTER, after=""):
    return reads(before + dna(150, k) + after for k in range(count))


def misread(letters, rate, generator):
    errors = ("", "A", "C", "G", "T", "AC", "GT")
    return "".join(generator.choice(errors) if generator.random() < rate else letter for letter in letters)


def partition(result):
    return set(map(frozenset, result.clusters))


@pytest.mark.parametrize(
    ("before", "after"),
    [(ADAPTER, ""), ("", ADAPTER), (ADAPTER[:20], ""), (dna(300, "vector"), ""), (ADAPTER + "NNN", "")],
    ids=["first", "last", "short", "long", "before blanks"],
)
def test_an_adapter_is_named_and_pairs_nothing(before, after, caplog):
    result = cluster(strangers(500, before, after))
    (adapter,) = result.adapters
    assert adapter.letters == (before + after).rstrip("N")
    assert 480 < adapter.ests <= 500  # in a few, its end is masked
    assert (len(result.clusters), result.pairs_aligned) == (500, 0)
    assert f"{adapter.ests} ESTs share {adapter.letters[:20]}" in caplog.text
    assert "looks like an adapter or a vector" in caplog.text


@pytest.mark.parametrize("options", [{"min_match": 14}, {"min_match": 30}, {"window": 2}, {"overhang": 0}])
def test_it_is_found_with_other_settings(options):
    result = cluster(strangers(300), **options)
    assert [adapter.letters for adapter in result.adapters] == [ADAPTER]
    assert result.pairs_aligned < 300


def test_an_adapter_at_both_ends_joins_nothing():
    assert len(cluster(strangers(200, ADAPTER, ADAPTER)).clusters) == 200


def test_a_read_of_adapter_alone_joins_a_few_reads_but_not_a_crowd():
    assert len(cluster([*strangers(40), Record("dimer", ADAPTER)]).clusters) == 1
    assert len(cluster([*strangers(100), Record("dimer", ADAPTER)]).clusters) == 101


@pytest.mark.parametrize("length", [45, 400])
def test_errors_in_an_adapter_do_not_bring_the_pairs_back(length):
    generator, adapter = random.Random(0), dna(length, "vector")
    result = cluster(reads(misread(adapter, 0.03, generator) + dna(150, k) for k in range(1000)))
    assert [each.letters for each in result.adapters] == [adapter]
    assert result.pairs_aligned < 2000


@pytest.mark.parametrize("errors", [0, 0.05])
def test_a_much_expressed_gene_is_no_adapter(errors):
    ests, _ = generate_ests(2000, transcripts=[Record("g", dna(1500, 1))], length=150, errors=errors)
    result = cluster(ests, min_ratio=0.6)
    assert (len(result.clusters), result.adapters) == (1, [])


def test_a_gene_stays_whole_among_strangers_with_its_adapter():
    generator, gene = random.Random(0), dna(200, "gene")
    copies = [Record(f"g{k}", ADAPTER + misread(gene, 0.01, generator)) for k in range(1000)]
    result = cluster(copies + strangers(500))
    assert [len(members) for members in result.clusters] == [1000] + [1] * 500
    assert result.pairs_aligned < cluster(copies).pairs_aligned + 500


@pytest.mark.parametrize(("junk", "share"), [(15, 1), (60, 0.2), (60, 0.6)])
def test_a_gene_stays_whole_though_its_reads_part_at_its_end(junk, share):
    gene = dna(400, "gene")
    result = cluster(reads(gene[k % 200 :] + dna(junk * (k < 500 * share), k) for k in range(500)))
    assert len(result.clusters) == 1


def test_ranks_order_and_strand_change_nothing():
    generator, (ests, _) = random.Random(1), generate_ests(300, length=150, depth=3)
    ests = [Record(est.name, misread(ADAPTER, 0.02, generator) + est.letters) for est in ests]
    ests += [Record("dimer", ADAPTER)]
    expected = cluster(ests)
    assert ["dimer"] in expected.clusters
    assert len(expected.clusters) < 250
    for ranks, machine in ((2, None), (7, "ibm-sp")):
        generator.shuffle(ests)
        flipped = [est.reverse_complement() if generator.random() < 0.2 else est for est in ests]
        result = cluster(flipped, ranks=ranks, machine=machine)
        assert (partition(result), result.adapters) == (partition(expected), expected.adapters)


def test_an_adapter_is_given_on_the_strand_of_the_file():
    ests = [est.reverse_complement() for est in strangers(100)]
    ((letters, count),) = cluster(strangers(100)).adapters
    assert cluster(ests).adapters == [Adapter(Record("", letters).reverse_complement().letters, count)]
