import pytest
from Bio.Align import substitution_matrices
from references import Scores, by_dynamic_programming, dna, mutated

from scanwave.algorithms import Record
from scanwave.algorithms.alignment.options import Options
from scanwave.experiments import align
from scanwave.harness import InputError

DNA = Record("t", dna(500, 1)), Record("q", mutated(dna(500, 1), 2))
PROTEINS = Record("t", "MKVLEEQPFILWHEAGAWGHEE"), Record("q", "MKILEDQPFPAWHEAE")


@pytest.mark.parametrize(("pair", "name"), [(PROTEINS, "PAM250"), (PROTEINS, "BLOSUM45"), (DNA, "NUC.4.4")])
def test_a_matrix_by_name_or_from_a_file(write, pair, name):
    scores = Scores(gap_open=8, gap_extend=2, matrix=name)
    expected = by_dynamic_programming("global", pair[0].letters, pair[1].letters, scores)
    saved = write("matrix.txt", str(substitution_matrices.load(name)).replace("\n", "\r\n").encode("utf-16"))
    assert [align(*pair, matrix=how, gap_open=8, gap_extend=2).score for how in (name.lower(), saved)] == [expected] * 2


def test_proteins_default_to_blosum62_and_rare_letters_are_x():
    scores = Scores(gap_open=11, gap_extend=1, matrix="BLOSUM62")
    expected = by_dynamic_programming("global", "MKVLEXQPFILW*", "MKLEEQPFW*", scores)
    assert align(Record("t", "MKVLEUQPFILW*"), Record("q", "mkleeqpfw*")).score == expected


def test_a_peptide_that_could_be_dna_follows_its_partner_or_the_option():
    assert align(PROTEINS[0], Record("q", "MKVW")).scoring.alphabet == "protein"
    assert align(Record("t", "DRVYHWK"), Record("q", "DRVYHWK")).score == 46
    assert align(Record("t", "CAT"), Record("q", "CAT"), alphabet="protein").score == 9 + 4 + 5


@pytest.mark.parametrize(
    ("target", "query", "taken_for"),
    [
        ("GAGAGSGAGAGSGAGAGY", "GAGAGSGAGSGAGAGY", "DNA"),
        ("gagagagagagagagagagagagagags", "GAGAGAGAGA", "DNA"),
        ("CCSTCTSGCASSTTAACS", "CCSTCTSGCASTTAACS", "DNA"),
        ("NNNNSNNNGNNNYNN", "NNNSNNGNNY", "DNA"),
        (dna(90, 1), "MKRWHHDVS", "DNA"),
        ("RYKMSWRYA", "RYKMSWRYC", "protein"),
        (dna(90, 1), "GTGYCAGCMGCCGCGGTAA", None),  # a primer
        (dna(90, 1) + "R", dna(90, 2) + "Y", None),
        ("AAAANNNN", "AUUA", None),
        (PROTEINS[0].letters, "MKVW", None),
    ],
)
def test_a_doubtful_alphabet_is_owned_up_to(target, query, taken_for, caplog):
    Options().problem(Record("t", target), Record("q", query))
    doubt = f"the alphabet of t and q is in doubt, and is taken for {taken_for}: say which with --alphabet"
    assert [message.startswith(doubt) for message in caplog.messages] == [True] * bool(taken_for)


def test_the_option_or_a_matrix_settles_the_doubt(caplog):
    silk = Record("t", "GAGAGSGAGAGSGAGAGY"), Record("q", "GAGAGSGAGSGAGAGY")
    settled = {"alphabet": "protein"}, {"matrix": "BLOSUM62"}, {"alphabet": "dna"}
    assert ([align(*silk, **options).score for options in settled], caplog.messages) == ([70, 70, 8], [])
    with pytest.raises(InputError, match=r"'E' in DNA\. If it is a protein, use --alphabet protein"):
        align(silk[0], Record("q", "GAGAGAGAGEGAGAG"))


@pytest.mark.parametrize(
    ("pair", "options", "message"),
    [
        (DNA, {"mode": "glocal"}, "--mode must be one of global, semiglobal"),
        (DNA, {"match": -2}, "--match must be a whole number from 0"),
        (DNA, {"gap_open": 1.5}, "--gap-open must be a whole number"),
        (DNA, {"mismatch": 10**30}, "--mismatch must be a whole number"),
        (DNA, {"block_rows": 0}, "--block-rows must be a whole number from 1"),
        (DNA, {"match": 1, "matrix": "NUC.4.4"}, "either --matrix, or --match"),
        (DNA, {"matrix": "BLOSUM62"}, "is a protein matrix"),
        (DNA, {"matrix": "BLOSUM99"}, "no such matrix file or name"),
        (DNA, {"ranks": 0}, "ranks must be from 1"),
        (DNA, {"ranks": 10**9, "machine": "permutation"}, "ranks must be from 1"),
        (DNA, {"score_only": True, "format": "paf"}, "needs the alignment itself"),
        ((DNA[0], Record("q", "A" * 10**6)), {"gap_extend": 10**12}, "overflow: use smaller scores$"),
        ((DNA[0], Record("q", "A" * 10**4)), {"match": 10**12, "scheme": "prefix"}, "overflow.*--scheme wavefront"),
        (PROTEINS, {"matrix": "GONNET1992"}, "whole numbers"),
        (PROTEINS, {"strand": "both"}, "no reverse strand"),
        (PROTEINS, {"format": "sam"}, "SAM can't hold proteins"),
    ],
)
def test_refusals(pair, options, message):
    with pytest.raises(InputError, match=message):
        align(*pair, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A C\nA 1 2\nC 1\n", "line 3: expected 2 scores"),
        ("A C\nA 1 2\nC 1 0.5\n", "line 3: 0.5 is not a whole number"),
        ("A C\nA 1 2\nA 1 2\n", "line 3: this row is repeated"),
        ("# c\nA C\nA 1 2\n", "no row for C"),
        ("1 2\n", "line 1: expected the matrix's letters"),
    ],
)
def test_a_bad_matrix_file(write, text, message):
    with pytest.raises(InputError, match=f"bad.mat.*{message}"):
        align(*DNA, matrix=write("bad.mat", text))


def test_the_wrong_strand_is_pointed_out_and_the_right_one_is_not(caplog):
    target, query = DNA
    for pair, strand, advice in (
        ((target, query.reverse_complement()), "forward", ["try --strand reverse"]),
        ((target, query), "reverse", ["try --strand forward"]),
        ((target, query), "forward", []),
        ((target, Record("q", dna(500, 9))), "forward", []),
    ):
        caplog.clear()
        align(*pair, strand=strand, score_only=True)
        assert [message.rpartition(": ")[2] for message in caplog.messages] == advice


def test_the_human_and_mouse_regions_are_on_opposite_strands(data, caplog):
    align(data / "human_hg38_chr16_210k.fa", data / "mouse_mm10_chr17_178k.fa", score_only=True)
    assert "try --strand reverse" in caplog.text


def test_an_option_without_effect_is_pointed_out(caplog):
    align(*DNA, block_penalty=3)
    assert caplog.messages == ["--block-penalty has no effect without --mode syntenic"]
