"""Each reader, given damaged files, returns something valid or names the file in one short line."""

import bz2
import csv
import gzip
import json
import lzma
import math
import re
import shutil
from itertools import pairwise

import pytest
from fuzz.mutating import fuzz
from fuzz.samples import EMBL, FASTA, FASTQ, GENBANK, MATRICES, PATH, STUDY, TIMINGS, TRUTHS

from scanwave.algorithms.alignment.cost_only.paths import guide_for, parse_size, read_path
from scanwave.algorithms.alignment.matrices import load_matrix
from scanwave.algorithms.alignment.options import Options
from scanwave.algorithms.alignment.scoring import LARGEST_SCORE
from scanwave.algorithms.clustering.library import check_ests
from scanwave.algorithms.clustering.quality import read_truth
from scanwave.algorithms.sequences.reading import choose, read_records
from scanwave.experiments import cluster, generate_ests, list_runs, load_runs, run
from scanwave.experiments.calibration.timings import read_timings
from scanwave.experiments.reports.choosing import drawings
from scanwave.experiments.reports.labels import labelled
from scanwave.experiments.studies.table import usable
from scanwave.experiments.studies.table_file import to_csv
from scanwave.harness import InputError
from scanwave.harness.host.tables import read_rows
from scanwave.harness.host.text import decode, read_text
from scanwave.models import load_machine
from scanwave.models.machine import machine_text, preset_names


def check_text(path):
    text = read_text(path)
    assert not set(text) & set("\r\0\ufeff")
    assert decode((text + "\n").replace("\n", "\r\n").encode("utf-16"), "copy") == text + "\n"


def check_table(path):
    rows = read_rows(path)
    assert all(cell == cell.strip() for row in rows for cell in row.cells)
    assert all(above.line < below.line for above, below in pairwise(rows))
    assert all(row.cells for row in rows)


def check_sequences(path):
    records = read_records(path)
    for record in records:
        assert len(record.name.split()) == 1
        assert record.quality is None or re.fullmatch(f"[!-~]{{{len(record)}}}", record.quality)
    check_ests(records)
    copy = path.with_name("copy.fa")
    copy.write_text("".join(f">{record.name} \n{record.letters}\n" for record in records), "utf-8")
    assert [(each.name, each.letters) for each in read_records(copy)] == [(each.name, each.letters) for each in records]
    choose(records, None, "--record")


def check_truth(path):
    genes = read_truth(path, ["e1", "e2", "e2#2", "e3"], ["e1", "e2", "e2", "e3"])
    assert set() < genes.keys() <= {"e1", "e2", "e2#2", "e3"}
    assert all(gene not in ("", "NA") for gene in genes.values())


def check_matrix(path):
    _, letters, scores = load_matrix(path)
    assert re.fullmatch("[A-Z*]+", letters)
    assert scores.shape == (len(set(letters)),) * 2
    assert abs(scores).max() <= LARGEST_SCORE
    with path.open("w") as file:
        csv.writer(file).writerows([letters, *scores.tolist()])
    assert (load_matrix(path).scores == scores).all()


def check_size(path):
    text = read_text(path)
    try:
        size = parse_size(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    assert all(type(length) is int and 1 <= length <= 10**9 for length in size)
    assert parse_size(f"{size.columns:,} x {size.rows}") == size


def check_path(path):
    stored = read_path(path)
    for block in stored.blocks:
        assert block.strand in ("+", "-")
        assert re.fullmatch(r"\*|(\d+[=XIDM])*", block.cigar)
        assert 0 <= block.target_start <= block.target_end <= stored.size.columns
        assert 0 <= block.query_start <= block.query_end <= stored.size.rows
    guide_for(stored, Options(mode=stored.mode).problem_of_size(300, 200))


def check_machine(path):
    def main(comm):
        for kind in machine.node.cost:
            with comm.work(kind, 1000, 10**6):
                pass
        comm.allgather(bytes(50_000))

    machine = load_machine(path)
    assert 0 <= run(main, ranks=3, machine=machine).run.seconds < math.inf


def check_study(path):
    path.with_name("a.fa").write_bytes(FASTA)
    path.with_name("p.py").write_text("def main(comm, argument): pass")
    shutil.rmtree(path.parent / "out", ignore_errors=True)
    assert {line[:5] for line in list_runs(path, path.parent / "out", slurm=True)} == {"to do"}


def check_timings(path):
    for timing in read_timings(path):
        assert type(timing.ranks) is int and timing.ranks >= 1
        assert 0 < timing.seconds < math.inf


def check_runs(path):
    runs = load_runs(path.parent if path.suffix == ".csv" else path.parent.parent)
    good = usable(labelled(runs))
    assert (runs.ranks >= 1).all()
    assert good.speedup.between(0, math.inf, inclusive="neither").all()
    assert all(drawing.kind for drawing in drawings(good))
    (copy := path.parent / "copy").mkdir(exist_ok=True)
    (copy / "runs.csv").write_bytes(to_csv(runs).encode(errors="replace"))
    assert sorted(load_runs(copy).ranks) == sorted(runs.ranks)


def without_comments(text):
    return re.sub(r"(?s)\[origins\].*|#[^\n]*", "", text).encode()


READERS = {
    "text": (check_text, ["é\r\nb\n".encode(code) for code in ("utf-8-sig", "utf-16", "utf-32", "latin-1")], 250),
    "table": (check_table, TRUTHS + TIMINGS, 250),
    "sequences": (check_sequences, [FASTA[:41], FASTQ[:17], b"GATTACA\n", GENBANK, EMBL], 600),
    "packed": (
        check_sequences,
        [gzip.compress(EMBL, mtime=0), bz2.compress(EMBL) + bz2.compress(b"\n"), lzma.compress(EMBL)],
        250,
    ),
    "ests": (lambda path: check_ests(read_records(path)), [FASTA, FASTQ, GENBANK * 2], 250),
    "truth": (check_truth, TRUTHS, 250),
    "matrix": (check_matrix, MATRICES, 250),
    "size": (check_size, [b"1.1Mx800K", b"80,000 x 7e4", b"5 kb"], 250),
    "path": (check_path, [json.dumps(PATH, indent=1).encode()], 400),
    "machine": (check_machine, [without_comments(machine_text(name)) for name in preset_names()], 300),
    "study": (check_study, [STUDY], 150),
    "timings": (check_timings, TIMINGS, 300),
}


@pytest.mark.parametrize("reader", READERS)
def test_a_users_file(reader, tmp_path):
    check, samples, rounds = READERS[reader]
    fuzz(check, tmp_path / "input", samples, rounds)


def test_an_earlier_clustering(tmp_path):
    def check(path):
        added = cluster(ests[6:], add_to=path, old=ests[:6], window=2)
        assert added.clusters == expected
        assert len(added.overlap_table().splitlines()) == 1 + len(ests) - len(expected)

    ests, _ = generate_ests(8, length=100, depth=2)
    expected, earlier = cluster(ests).clusters, cluster(ests[:6]).to_dict() | {"run": None}
    fuzz(check, tmp_path / "input", [json.dumps(earlier, indent=1).encode()], 300)


def test_a_stored_run(stored, tmp_path):
    first, _ = sorted(shutil.copytree(stored / "runs", tmp_path / "runs").glob("*.json"))
    fuzz(check_runs, first, [first.read_bytes()], 12)


def test_a_table_of_runs(stored, tmp_path):
    fuzz(check_runs, tmp_path / "runs.csv", [(stored / "runs.csv").read_bytes()], 12)
