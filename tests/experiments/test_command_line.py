import gzip
import json
import sys

import pytest

from scanwave.experiments import demo
from scanwave.harness.mpi import site

PROGRAM = """
from dataclasses import dataclass

calls = []

@dataclass
class Note:
    rank: int

def main(comm):
    calls.append(comm.rank)
    print("hello")
    notes = comm.allgather((Note(comm.rank), lambda: 1))
    return [note.rank for note, _ in notes if isinstance(note, Note)], calls, Note(7)
"""


@pytest.fixture(autouse=True)
def files(write):
    write("t.fa", ">t\nACGTCCCTGCA\n")
    write("q.fa", ">q\nACGTTGCA\n")
    write("program.py", PROGRAM)


def test_run_gives_each_rank_its_own_globals_and_keeps_json_clean(scanwave, machine):
    done = scanwave("run", "program.py", "-n", 3, "--format", "json", *["--machine", machine] * bool(machine))
    document = json.loads(done.stdout)
    assert document["returns"] == [[[0, 1, 2], [rank], {"rank": 7}] for rank in range(3)]
    assert (document["version"], document["run"]["machine"], done.stderr.count("hello")) == (1, machine, 3)


def test_text_says_whether_a_time_is_measured(scanwave, machine):
    done = scanwave("align", "t.fa", "q.fa", "-n", 2, *["--machine", machine] * bool(machine))
    assert done.stdout.startswith("Score    5\n")
    assert ("simulated on permutation" in done.stdout, "measured" in done.stdout) == (bool(machine), not machine)


def test_a_failing_program_exits_with_1_and_its_traceback(scanwave, write):
    write("bad.py", "def main(comm):\n    return 1 / comm.rank\n")
    done = scanwave("run", "bad.py", "-n", 2)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("scanwave: rank 0 failed:\nTraceback")
    assert 'bad.py", line 2' in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("align t.fa missing.fa", "missing.fa: No such file"),
        ("align t.fa .", ".: Is a directory"),
        ("align t.fa q.fa --machine cray", "cray: no such machine"),
        ("align t.fa q.fa -o t.fa", "t.fa: this command also reads"),
        ("align t.fa q.fa -o nowhere/out", "nowhere/out: can't write there"),
        ("align t.fa q.fa --plot dots.doc", "dots.doc: a plot's name must end in"),
        ("align t.fa q.fa -o out.sam.gz", "results are plain text"),
        ("align t.fa q.fa --format bam", "--format must be one of"),
        ("run t.fa", "t.fa, line 1: invalid syntax"),
        ("run /dev/null", "it defines no main(comm)"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(scanwave, words, message):
    done = scanwave(*words.split())
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr


def test_a_compressed_pipe_into_files(scanwave, tmp_path):
    piped = gzip.compress(b">a\nAAAA\n>b\nACGTTGCA\n")
    words = "align t.fa - --query-record b --mismatch -3 -n 2 -o out.paf --plot dots.png"
    assert scanwave(*words.split(), input=piped, text=False).stdout == b""
    assert (tmp_path / "out.paf").read_text().endswith("cg:Z:4=3D4=\n")
    assert (tmp_path / "dots.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_command_leaves_an_earlier_output_alone(scanwave, write):
    earlier = write("out.txt", "earlier")
    assert scanwave("align", "t.fa", "missing.fa", "-o", earlier).returncode == 2
    assert earlier.read_text() == "earlier"


def test_redirections_lose_nothing(scanwave, write, tmp_path):
    log = write("log", "earlier\n")
    with log.open("a") as output:
        scanwave("align", "t.fa", "q.fa", "-o", "/dev/stdout", capture_output=False, stdout=output)
    assert log.read_text().startswith("earlier\nScore")
    with (tmp_path / "q.fa").open() as query:
        assert scanwave("align", "t.fa", "-", "-o", "q.fa", stdin=query).returncode == 2


def test_as_part_of_a_job_it_answers_and_complains_once(scanwave):
    done = scanwave("align", "t.fa", "q.fa", "--format", "json", before=site.launcher(3))
    assert (json.loads(done.stdout)["score"], json.loads(done.stdout)["run"]["ranks"]) == (5, 3)
    done = scanwave("align", "t.fa", "q.fa", "-n", 2, before=site.launcher(3))
    assert (done.returncode, done.stderr) == (2, "scanwave: 2 ranks were asked for, but the launcher started 3\n")


def test_a_script_under_mpiexec_gets_the_result_on_every_rank(scanwave, write, tmp_path):
    script = "import os\nfrom scanwave.experiments import run\n"
    script += "open(f'{os.getpid()}.out', 'w').write(str([run(lambda c: c.scan(k)).returns for k in (1, 2)]))"
    assert scanwave(before=[*site.launcher(2), sys.executable, write("script.py", script)]).returncode == 0
    assert [path.read_text() for path in tmp_path.glob("*.out")] == ["[[1, 2], [2, 4]]"] * 2


def test_the_launcher_of_another_mpi_is_named(scanwave):
    done = scanwave("run", "program.py", env={"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"})
    assert done.returncode == 1
    assert "4 ranks were started, but MPI sees 1" in done.stderr


def test_without_mpi_one_rank_and_simulation_work(scanwave):
    no_mpi = {"MPI4PY_LIBMPI": "no-such-library.so"}
    assert scanwave("run", "program.py", env=no_mpi).returncode == 0
    assert scanwave("run", "program.py", "-n", 4, "--machine", "permutation", env=no_mpi).returncode == 0
    done = scanwave("run", "program.py", "-n", 2, env=no_mpi)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "pip install mpich" in done.stderr


def test_a_long_run_shows_progress(scanwave, write):
    body = "with comm.phase('slow', 30):\n        for _ in range(30):\n            with comm.work('nap', 1):\n"
    write("slow.py", f"import time\ndef main(comm):\n    {body}                time.sleep(0.1)")
    assert "slow " in scanwave("run", "slow.py", "-n", 2).stderr


def test_machines_are_listed_explained_and_copied(scanwave, write):
    assert scanwave("machines").stdout.startswith("archer2 ")
    copy = write("mine.toml", scanwave("machines", "xseries-myrinet", "--toml").stdout)
    assert "    network.eager_limit = 16288\n" in scanwave("machines", copy).stdout


@pytest.mark.parametrize("words", ["machines /dev/stdin", "align t.fa q.fa --scheme dsm --machine /dev/stdin"])
def test_a_machine_file_is_read_once_so_a_pipe_will_do(scanwave, words):
    piped = 'version = 1\nname = "piped"\n[network]\nmodel = "permutation"\nlatency = 1\nbandwidth = 1\n'
    assert "piped" in scanwave(*words.split(), input=piped).stdout


def test_the_demo(tmp_path, monkeypatch):
    monkeypatch.setattr("scanwave.experiments.calibration.measuring.ROUNDS", 1)
    monkeypatch.setattr("scanwave.experiments.calibration.measuring.CHECK_LETTERS", 500)
    monkeypatch.setattr("scanwave.experiments.demonstration.running._MOST_REAL_RANKS", 1)
    monkeypatch.setattr("scanwave.experiments.demonstration.running._RANKS", [1, 2, 8])
    table = demo(tmp_path / "demo", length=400)
    simulated = table[table.machine == "calibrated"].set_index(["scheme", "ranks"])
    assert simulated.speedup["wavefront", 8] == simulated.seconds["serial", 1] / simulated.seconds["wavefront", 8]
    assert set(table[table.timing == "measured"].scheme) == {"serial", "prefix", "dsm", "wavefront"}
    assert simulated.messages["script", 8] > 0
    for name in ("speedup.png", "prediction.png"):
        assert (tmp_path / "demo" / name).read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "demo" / "runs.csv").read_text().splitlines()) == len(table) + 1
