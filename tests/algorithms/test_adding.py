"""Adding ESTs to earlier clusters, against runs from scratch."""

import json
import random
from pathlib import Path

import pytest
from references import dna

from scanwave.algorithms import Record
from scanwave.algorithms.clustering import worker
from scanwave.algorithms.clustering.library import Library
from scanwave.algorithms.clustering.settings import Settings
from scanwave.experiments import cluster, generate_ests
from scanwave.harness import InputError

ADAPTER = dna(45, "adapter")


def fasta(ests):
    return "".join(f">{est.name}\n{est.letters}\n" for est in ests)


def with_adapter(count, prefix, adapter=ADAPTER):
    return [Record(f"{prefix}{k}", adapter + dna(100, f"{prefix}{k}")) for k in range(count)]


@pytest.fixture
def add(monkeypatch):
    """Adds, checks the result against a run from scratch, and returns it with the pairs of old ESTs that it aligned."""

    def add(old, new, ranks=1, earlier=None, **options):
        earlier, scratch = earlier or cluster(old, **options), cluster(old + new, **options)
        aligned, find_overlaps = [], worker.find_overlaps
        with monkeypatch.context() as patch:
            patch.setattr(worker, "find_overlaps", lambda *a: aligned.extend(a[2][:, :2] >> 1) or find_overlaps(*a))
            added = cluster(new, add_to=earlier, old=old, ranks=ranks, machine="permutation", **options)
        assert (added.clusters, added.adapters) == (scratch.clusters, scratch.adapters)
        assert (added.forks, added.checksum, added.pairs_aligned) == (scratch.forks, scratch.checksum, len(aligned))
        old_ests = set(Library(old + new, Settings(**options)).ests[: len(old)])
        return added, [pair for pair in aligned if old_ests.issuperset(pair)]

    return add


@pytest.mark.parametrize("seed", range(24))
def test_random_splits(add, seed):
    """The genes have repeats, and the ESTs tails and copies, so that much depends on which match is extended."""
    generator = random.Random(seed)
    units = [dna(generator.choice([15, 30, 70]), f"{seed} {k}") for k in range(12)]
    genes = [Record(f"g{k}", "".join(generator.choices(units, k=12))) for k in range(4)]
    ests, _ = generate_ests(90, transcripts=genes, depth=0.1, length=90, errors=0.05, seed=seed)
    ests = [Record(est.name, est.letters + generator.choice(["", "", "A" * 20, "NNT"])) for est in ests]
    ests += [Record(f"copy{k}", est.letters) for k, est in enumerate(generator.sample(ests, 10))]
    generator.shuffle(ests)
    cut = generator.choice([1, 30, 70, 95, 99])
    options = {"min_match": generator.choice([10, 20, 30]), "min_ratio": 0.85, "overhang": generator.choice([0, 20])}
    added, again = add(ests[:cut], ests[cut:], generator.randint(1, 5), **options)
    assert 1 < len(added.clusters) < 100
    assert again == []


@pytest.mark.parametrize("seed", range(8))
def test_batch_after_batch_while_adapters_come(add, seed):
    generator, (ests, _) = random.Random(seed), generate_ests(240, length=100, depth=4, errors=0.03, seed=seed)
    adapters = ADAPTER, ADAPTER[5:], dna(90, "vector"), ""
    ests = [Record(est.name, generator.choice(adapters) + est.letters) for est in ests]
    ests += [Record(f"dimer{k}", adapter) for k, adapter in enumerate(adapters)] + with_adapter(60, "v", adapters[2])
    generator.shuffle(ests)
    result, done = None, 40
    for cut in (*sorted(generator.sample(range(41, len(ests)), 3)), len(ests)):
        result, done = add(ests[:done], ests[done:cut], generator.randint(1, 4), result)[0], cut
    assert len(result.adapters) == 2


def test_a_cluster_that_rested_on_a_new_adapter_falls_apart(add, caplog):
    old = [*with_adapter(20, "old"), Record("dimer", ADAPTER), *generate_ests(50, length=100)[0]]
    assert ["dimer"] not in cluster(old).clusters
    added, again = add(old, with_adapter(80, "new"), 3)
    assert (["dimer"] in added.clusters, again) == (True, [])
    assert "1 of the clusters in the earlier result rested on what now looks like an adapter" in caplog.text


def test_a_true_overlap_is_found_in_a_cluster_that_falls_apart(add):
    """The longest matches are the adapter's, so the earlier run never needed that of a and b."""
    gene = dna(300, "gene")
    gene, misread = gene[:100], "".join(base if k % 30 else "N" for k, base in enumerate(gene[:100]))
    old = [Record("a", ADAPTER + misread), Record("b", ADAPTER + gene), Record("dimer", ADAPTER)]
    added, _ = add(old, with_adapter(80, "new"))
    assert added.clusters[0] == ["a", "b"]


def test_ests_are_joined_on_what_turns_out_to_be_a_gene(add):
    """Beyond its 64 letters nearest the fork, that is, once most ESTs that have it end within it."""
    shared = dna(200, "shared")
    old = [*with_adapter(70, "old", shared), Record("part", shared[:90])]
    assert len(cluster(old).clusters) == 71
    added, again = add(old, [Record(f"new{k}", dna(30, "left") + shared[: 30 + k]) for k in range(100)], 2)
    assert len(added.adapters[0].letters) < 200
    assert {"part", "old0", "old69"} <= set(added.clusters[0])
    assert again  # for the first time: the earlier run aligned nothing
    assert cluster(old).pairs_aligned == 0


def test_the_overlaps_and_their_seeds_are_on_the_ests_as_given(add):
    ests = [Record(est.name, "T" * 30 + est.letters) for est in generate_ests(80, length=150)[0]]
    added, letters = add(ests[:60], ests[60:])[0], {est.name: est for est in ests}
    for members, overlaps, seeds in zip(added.clusters, added.overlaps, added.seeds, strict=True):
        assert len(overlaps) == len(members) - 1
        for each, (start, end) in zip(overlaps, seeds, strict=True):
            second = Record("", letters[each.second].letters[each.second_start : each.second_end])
            assert each.first_start <= start <= end - 20 <= each.first_end - 20
            seed = letters[each.first].letters[start:end]
            assert seed in (second if each.strand == "+" else second.reverse_complement()).letters


def test_repeated_ids_are_numbered_as_from_scratch(add):
    gene = dna(300, 1)
    old = [Record("x", gene[:200]), Record("x", gene[100:])]
    added, _ = add(old, [Record("x#2", dna(99, 2)), Record("x", gene[50:250])])
    assert added.clusters == [["x", "x#3", "x#4"], ["x#2"]]
    assert added.overlaps[0][0][::3][:2] == ("x", "x#3")


@pytest.fixture(scope="module")
def split():
    ests, _ = generate_ests(60, length=150, depth=4)
    return ests[:50], ests[50:], cluster(ests[:50])


def test_what_cannot_change_the_clusters_may_differ(split):
    old, new, earlier = split
    old = [Record(est.name, est.letters.lower()) for est in reversed(old)]
    added = cluster(new, add_to=earlier, old=old, mismatch=-3, window=4, batch_size=2)
    assert added.clusters == cluster(old + new).clusters


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda old: old[1:], {}, "not a result for the old ESTs: it has 1 other ESTs, such as est1"),
        (lambda old: [*old, Record("x", "ACGT")], {}, "it lacks 1 of the ESTs, such as x"),
        (lambda old: [Record("est1", old[0].letters + "A"), *old[1:]], {}, "the ids are the same, but not the letters"),
        (lambda old: generate_ests(50, length=20)[0], {}, "the ids are the same, but not the letters"),
        (lambda old: None, {}, "--add-to and --old go together"),
        (list, {"min_ratio": 0.9}, "made with --min-ratio 0.75, but this run has --min-ratio 0.9"),
        (list, {"mask": "lowercase"}, "made with no --mask, but this run has --mask lowercase"),
    ],
)
def test_other_ests_or_settings_are_refused(split, change, options, message):
    old, new, earlier = split
    with pytest.raises(InputError, match=message):
        cluster(new, add_to=earlier, old=change(old), **options)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d["clusters"][1].append(d["clusters"][0].pop()), "was it edited"),
        (lambda d: d["clusters"][0].extend(d["clusters"].pop()), "was it edited"),
        (lambda d: d["overlaps"][0].pop(), "was it edited"),
        (lambda d: d["seeds"][0].__setitem__(0, [0, 10**6]), "was it edited"),
        (lambda d: d.pop("seeds"), "it lacks 'seeds'"),
        (lambda d: d.update(overlaps=3), "a value is of the wrong kind"),
        (lambda d: d["overlaps"][0][0].update(ratio="high"), "a value is of the wrong kind"),
        (lambda d: d.update(rules=0), "other rules"),
        (lambda d: d.update(version=2), "version is 2"),
    ],
)
def test_a_damaged_result_is_refused(split, write, edit, message):
    old, new, earlier = split
    edit(document := json.loads(earlier.format("json")))
    with pytest.raises(InputError, match=f"old.json: .*{message}"):
        cluster(new, add_to=write("old.json", json.dumps(document)), old=old)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("clusters.json", "no checksum of its ESTs.*could not be exact"),
        ("clusters.tsv", "with --format json"),
        ("alignment.json", "not a clustering"),
    ],
)
def test_an_earlier_releases_result_is_refused_with_the_reason(name, message):
    with pytest.raises(InputError, match=message):
        cluster(
            [Record("a", "ACGT")], add_to=Path(__file__).parents[1] / "released/0.2" / name, old=generate_ests(12)[0]
        )


def test_a_result_that_another_program_has_saved_again(split, write):
    old, new, earlier = split
    text = json.dumps(json.loads(earlier.format("json"), parse_int=float), sort_keys=True, indent=1)
    added = cluster(new, add_to=write("old.json", "\ufeff" + text.replace("\n", "\r\n")), old=old)
    assert added.overlap_table() == cluster(new, add_to=earlier, old=old).overlap_table()


def test_the_command_on_real_ranks(split, scanwave, write):
    old, new, earlier = split
    write("old.fa", fasta(old)), write("new.fa", fasta(new)), write("old.json", earlier.format("json"))
    words = "cluster", "new.fa", "--add-to", "old.json", "--old", "old.fa"
    assert scanwave(*words, "-n", 2).stdout == cluster(old + new).format()
    assert scanwave(*words, "-o", "old.json").returncode == 2


def test_a_repeat_in_an_old_est_counts_only_where_it_first_stands(add):
    """Its first copy follows the same letter as the new EST's, and so is not among the suffixes that could pair."""
    answers = set()
    for seed in range(8):
        unit, lead, others = dna(30, seed), dna(60, f"lead {seed}"), generate_ests(30, length=100)[0]
        misread = "".join(base if k % 15 else "N" for k, base in enumerate(lead))
        old = Record("old", dna(40, "start") + "C" + unit + "A" + dna(80, "middle") + misread + "G" + unit + "A")
        added, _ = add([old, *others], [Record("new", lead + "C" + unit + "T" + dna(50, f"end {seed}"))])
        answers.add(["new"] in added.clusters)
    assert answers == {True, False}
