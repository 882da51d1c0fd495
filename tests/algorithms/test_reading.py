import bz2
import gzip
import io
import lzma
from itertools import product

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from references import dna

from scanwave.algorithms import Record, read_sequence
from scanwave.algorithms.sequences import alphabets
from scanwave.algorithms.sequences.reading import read_records
from scanwave.experiments import align, cluster
from scanwave.harness import InputError

LETTERS = dna(150, 1)


def in_format(kind, names=("one",)):
    notes = {"annotations": {"molecule_type": "DNA"}, "letter_annotations": {"phred_quality": [31] * 150}}
    text = io.StringIO()
    SeqIO.write([SeqRecord(Seq(LETTERS), name, name, "café", **notes) for name in names], text, kind)
    return text.getvalue()


SAVINGS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n \n" + text.replace("\n", "\n\n")).encode(),
    "comments": lambda text: ("; saved by hand\n# twice\n" + text).encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("kind", ["fasta", "fastq", "genbank", "embl"])
@pytest.mark.parametrize("saving", SAVINGS)
def test_any_format_however_saved(write, kind, saving):
    record = read_sequence(write("misnamed.gz", SAVINGS[saving](in_format(kind))))
    assert (record.name, record.letters) == ("one", LETTERS)
    second = read_sequence(write("two", SAVINGS[saving](in_format(kind, ["one", "two"]))), 2)
    assert (second.name, second.letters) == ("two", LETTERS)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (">x\nGATT\n;a comment\nACA\n", "x"),
        (" >x y\n  1 GAT\tTA\N{NO-BREAK SPACE}CA 7\n", "x"),
        ("GATT\nACA", "pasted"),
        ("   1 GATT ACA\n", "pasted"),
        (">\nGATTACA\n", "pasted"),
    ],
)
def test_fasta_as_typed(write, text, name):
    assert read_sequence(write("pasted.txt", text)) == Record(name, "GATTACA")


@pytest.mark.parametrize("kind", ["fasta", "fastq", "genbank", "embl"])
def test_several_records_need_a_choice(write, kind):
    path = write("many", in_format(kind, ["a", "b", "1", "b"]))
    assert [read_sequence(path, wanted).name for wanted in ("a", "2", 4, "1", 1)] == ["a", "b", "b", "1", "a"]
    for wanted, message in ((None, "holds 4 records"), ("b", "records 2 and 4 are both"), ("5", "no record 5")):
        with pytest.raises(InputError, match=message):
            read_sequence(path, wanted)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": it is empty"),
        ("\n; nothing\n", ": it is empty"),
        (">x\n", ", record x: the sequence is empty"),
        (">x\n;c\nACGT\nAC?T\n", ", line 4, column 3: stray character '\\?'"),
        (">x\nAC-T\n", ", line 2, column 3: .*remove the gaps"),
        (">x\nACGT>next\nACGT\n", ", line 2, column 5: .*joined without a newline"),
        ("ACGT\n>x\nACGT\n", ", line 2: there is text before this first header"),
        (">x\nACGTACGTACGTEACGT\n", ", record x, letter 13: stray character 'E' in DNA"),
        ("@x\nACGTACGT.\n+\nIIIIIIIII\n", ", record x, letter 9: stray character '.' in DNA"),
        (">x\nMKVLEEQPFILW\n", ", record x looks like protein, but q like DNA"),
        (in_format("fastq")[:-20], ", record 1: truncated"),
        (in_format("genbank")[:-40], ", the record at line 1: it is truncated"),
        (in_format("embl")[:-40], ", the record at line 1: it is truncated"),
        (in_format("genbank")[:-40] + "\n//\n", ", the record at line 1: .*declares 150 letters"),
        (in_format("genbank") + "LOC", ", line 15: .*truncated"),
        (in_format("genbank") + ">x\nACGT\n", ", line 15: .*not genbank"),
        (in_format("embl") + in_format("genbank"), ", line 1: this is damaged, or not genbank"),
        (in_format("genbank")[30:] + in_format("genbank"), ", line 1: this is damaged"),
        ("Hemoglobin alpha\nMVLSPADKTN\n", ", line 1: this looks like words"),
        ("Met Val Leu\n", ", line 1: this looks like words"),
        (">P1;HBA\nHemoglobin\nMVLSPADKTN*\n", ": this is PIR"),
        (" 2 4\nONE  MVLS\nTWO  MVLT\n", ": this is PHYLIP"),
        ("@r\nACGTACGT\n+\nIII IIII\n", ", record 1: .*stray character ' ' in the qualities"),
        (bz2.compress(b">a\nACGT\n") + b"X" + bz2.compress(b"GGGG\n")[1:], ": the compressed data is truncated"),
        (gzip.compress(in_format("fasta").encode())[:-12], ": the compressed data is truncated"),
        (">x\nACGT\n".encode("utf-16")[:-1], ": its UTF-16 is cut short"),
        (b"\x7fELF\x02\x01\x01\0\0", ": not a text file"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_input_names_the_file_the_place_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=f"bad.seq{message}"):
        align(write("bad.seq", content), Record("q", "ACGT"))


def test_a_sequence_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(alphabets, "MOST_LETTERS", 5)
    with pytest.raises(InputError, match="t: 6 letters, but the limit is 5"):
        align(Record("t", "ACGTAC"), Record("q", "ACGT"))


def test_real_files_agree_with_biopython(data):
    plasmids = {read_sequence(path).letters for path in data.glob("fmt_plasmid_*")}
    assert plasmids == {str(SeqIO.read(data / "fmt_plasmid_NC_005816.fa", "fasta").seq)}
    for name, kind in (
        ("multi_cor6_6.gb", "genbank"),
        ("multi_orchid.fa", "fasta"),
        ("reads_454_wrapped.fastq", "fastq"),
    ):
        for expected in SeqIO.parse(data / f"fmt_{name}", kind):
            assert read_sequence(data / f"fmt_{name}", expected.id).letters == str(expected.seq)


@pytest.mark.parametrize("ending", ["", "\n", "\n\n\n"])
@pytest.mark.parametrize("kind", ["fasta", "fastq"])
def test_an_empty_record_may_stand_anywhere(write, kind, ending):
    for reads in product(["", "ACGT"], repeat=3):
        records = [SeqRecord(Seq(read), "r", letter_annotations={"phred_quality": [31] * len(read)}) for read in reads]
        text = "".join(record.format(kind) for record in records).rstrip() + ending
        assert tuple(record.letters for record in read_records(write("reads", text))) == reads


@pytest.mark.parametrize("last", ["@e", "@e\n\n", "@e\nACGT\n+\n", "@e\nACGT\n+\n\n", "@e\n\n+\nII\n"])
def test_a_last_read_that_is_cut_short_is_not_taken_for_empty(write, last):
    with pytest.raises(InputError, match="record 2: truncated or damaged"):
        read_records(write("reads", "@a\nAC\n+\nII\n" + last))


def test_empty_reads_cluster_alone(write):
    reads = write("reads", f"@d\n\n+\n\n{in_format('fastq', ['a', 'b'])}@e\n\n+\n\n")
    assert cluster(reads).clusters == [["a", "b"], ["d"], ["e"]]
