"""Text to records. Biopython parses; the rest is what it would get wrong, or let pass, in files as people save them."""

import io
import re
import warnings
from collections.abc import Iterator

from Bio import SeqIO
from Bio.Seq import UndefinedSequenceError
from Bio.SeqIO.FastaIO import SimpleFastaParser
from Bio.SeqIO.QualityIO import FastqGeneralIterator

from scanwave.algorithms.sequences.record import Record
from scanwave.harness import InputError
from scanwave.harness.host.text import brief

_SPACES = " \t\v\f\N{ZERO WIDTH SPACE}"
_FILLER = str.maketrans("", "", _SPACES + "\n0123456789")
_FIRST_LINE = re.compile(rf"^[{_SPACES}]*([^{_SPACES}\n;#].*)", re.MULTILINE)
_COMMENT = re.compile(rf"^[{_SPACES}]*[;#].*", re.MULTILINE)
_INDENT_OF_HEADER = re.compile(rf"^[{_SPACES}]+(?=>)", re.MULTILINE)
_STRAY = re.compile(rf"^(?!>)[A-Za-z*0-9{_SPACES}]*+([^\n])", re.MULTILINE)
_FLAT_FILE_STARTS = {"genbank": re.compile("^LOCUS ", re.MULTILINE), "embl": re.compile("^ID   ", re.MULTILINE)}
_FLAT_FILE_END = re.compile("^//", re.MULTILINE)
_DECLARED_LENGTH = re.compile(r"\s(\d+) +(bp|aa)\b", re.IGNORECASE)
_RELEASE_TITLE = "Genetic Sequence Data Bank"  # GenBank's own release files begin with it
_PIR_HEADER = re.compile(">(P1|F1|D[LC13]|R[LC]|N[13]|XX);")
_PHYLIP_HEADER = re.compile(r"\s*\d+ +\d+ *\n")
_NOT_NUCLEOTIDE = re.compile("[EFIJLOPQZ]", re.IGNORECASE)
_HINTS = {
    ">": ": were two files joined without a newline?",
    "-": ": remove the gaps from an aligned sequence first",
}


def parse(text: str, source: str, default_name: str) -> list[Record]:
    """Every record, in order: at least one. A record without a name gets `default_name`."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as a record copied from a web page has
    first = _FIRST_LINE.search(text)
    if first is None:
        raise InputError(f"{source}: it is empty" + ", but for comments" * bool(text.strip()))
    starts = {} if first[1].startswith(("@", ">")) else _FLAT_FILE_STARTS
    flat_file = next((name for name, start in starts.items() if start.search(text)), None)
    if first[1].startswith("@"):
        found = _fastq(text, first.start(1), source)
    elif flat_file:
        found = _flat_file(text, flat_file, source)
    else:
        found = _fasta(text, source)
    return [Record((title.split() or [default_name])[0], letters, quality, source) for title, letters, quality in found]


def _fasta(text: str, source: str) -> Iterator[tuple[str, str, str | None]]:
    if ";" in text or "#" in text:  # these tests take a small part of the time that the expressions do
        text = _COMMENT.sub("", text)
    if text.count(">") > text.count("\n>") + text.startswith(">"):
        text = _INDENT_OF_HEADER.sub("", text)
    if stray := _STRAY.search(text):
        place = f"line {_line_at(text, stray.start(1))}, column {stray.start(1) - stray.start() + 1}"
        raise InputError(f"{source}, {place}: stray character {stray[1]!r}{_HINTS.get(stray[1], '')}")
    if not text.lstrip(_SPACES + "\n").startswith(">"):
        if header := re.search("^>", text, re.MULTILINE):
            raise InputError(f"{source}, line {_line_at(text, header.start())}: there is text before this first header")
        _check_bare(text, source)
        text = ">\n" + text
    elif _PIR_HEADER.match(text, text.index(">")):
        raise InputError(f"{source}: this is PIR, whose description lines look like sequence: convert it to FASTA")
    for title, letters in SimpleFastaParser(io.StringIO(text[text.index(">") :])):
        yield title, letters.translate(_FILLER), None


def _check_bare(text: str, source: str) -> None:
    """Any word is also a peptide, so without a header there is little but case to tell a title from the sequence."""
    if _PHYLIP_HEADER.match(text):
        raise InputError(f"{source}: this is PHYLIP: convert it to FASTA")
    word = _NOT_NUCLEOTIDE.search(text)
    if word and not (text.isupper() or text.islower()):
        raise InputError(
            f"{source}, line {_line_at(text, word.start())}: this looks like words, and there is no header: "
            "put > before a title, and write residues as single letters"
        )


def _fastq(text: str, start: int, source: str) -> Iterator[tuple[str, str, str | None]]:
    """Blank lines are dropped. Biopython wants a line of qualities after the last +, even if that read is empty."""
    lines = io.StringIO("".join(line.strip() + "\n" for line in text[start:].split("\n") if line.strip()) + "\n")
    count = 0
    try:
        for title, letters, quality in FastqGeneralIterator(lines):
            if stray := re.search("[^!-~]", quality):
                raise ValueError(f"stray character {stray[0]!r} in the qualities")
            count += 1
            yield title, letters, quality
    except ValueError as error:
        raise InputError(f"{source}, record {count + 1}: truncated or damaged FASTQ: {brief(error, 200)}") from None


def _flat_file(text: str, kind: str, source: str) -> Iterator[tuple[str, str, str | None]]:
    starts = [found.start() for found in _FLAT_FILE_STARTS[kind].finditer(text)]
    before = _FIRST_LINE.search(text, 0, starts[0])
    if before and _RELEASE_TITLE not in before[1]:
        raise InputError(
            f"{source}, line {_line_at(text, before.start(1))}: this is damaged, or not {kind} as the rest is"
        )
    for start, stop in zip(starts, [*starts[1:], len(text)], strict=True):
        end = _FLAT_FILE_END.search(text, start, stop)
        try:
            if end is None:
                raise ValueError("it is truncated: there is no closing //")
            yield _flat_record(text[start : end.end()], kind)
        except Exception as error:  # Biopython trips in many ways, but explains itself only in a ValueError
            said = str(error).split() if isinstance(error, ValueError) else []
            cause = brief(" ".join(said), 200) or f"it is not valid {kind}"
            raise InputError(f"{source}, the record at line {_line_at(text, start)}: {cause}") from None
        if rest := _FIRST_LINE.search(text, end.end(), stop):
            raise InputError(f"{source}, line {_line_at(text, rest.start(1))}: this is truncated, or not {kind}")


def _flat_record(text: str, kind: str) -> tuple[str, str, None]:
    lines = [line.rstrip() for line in text.split("\n") if line.strip() and not line.startswith(("#", ";"))]
    with warnings.catch_warnings(action="ignore"):
        record = SeqIO.read(io.StringIO("\n".join(lines) + "\n"), kind)
    try:
        letters = str(record.seq).translate(_FILLER)
    except UndefinedSequenceError:
        raise ValueError("it has annotations but no sequence") from None
    declared = _DECLARED_LENGTH.search(lines[0])
    if declared and int(declared[1]) != len(letters):
        raise ValueError(f"it is truncated or edited: it declares {declared[1]} letters, but holds {len(letters)}")
    return record.id, letters, None


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
