import csv
import json
import os
import re
import shlex
import shutil
import subprocess
from contextlib import nullcontext

import pandas as pd
import pytest

from scanwave.algorithms.sequences.generating import pair_of_size
from scanwave.experiments import align, list_runs, load_runs, predict_align, study
from scanwave.experiments.studies import studying, worker
from scanwave.experiments.studies.planning import plan
from scanwave.experiments.studies.store import Store
from scanwave.experiments.studies.study_file import JOBS, read_study
from scanwave.harness import InputError

MACHINE = 'version = 1\n[network]\nmodel = "permutation"\nlatency = 0\nbandwidth = 1e20\n[node.cost]\nitems = "1ms"\n'
SHARING = "def main(comm, total=1000):\n    with comm.work('items', total / comm.size):\n        pass\n"


@pytest.fixture
def make(write, tmp_path):
    write("m.toml", MACHINE)
    write("p.py", SHARING)
    return lambda text, **options: study(write("s.toml", "version = 1\n" + text), tmp_path / "out", **options)


def stored(folder):
    return {path.name: path.read_bytes() for path in (folder / "out/runs").glob("*.json")}


def test_the_sweep_of_the_design(make, write, tmp_path):
    target, query = pair_of_size(900, 700, seed=1)
    write("t.fa", f">t\n{target.letters}\n")
    write("q.fa", f">q\n{query.letters}\n")
    runs = make("""repeats = 2
        warm_up = false
        [[align]]
        target = "t.fa"
        query = "q.fa"
        scheme = ["serial", "wavefront"]
        ranks = [1, 3]
        machine = "permutation"
        [[align]]
        target = "t.fa"
        query = "q.fa"
        ranks = 2
        repeats = 1
        [[predict]]
        size = "9Kx7K"
        ranks = 4
        machine = "permutation"
        [[cluster]]
        count = 30
        ranks = [1, 4]
        machine = "ibm-sp"
        repeats = 1""")
    assert (len(runs), set(runs.status), runs.agrees.all()) == (12, {"ok"}, True)
    serial, three = (align(target, query, scheme=s, ranks=3, machine="permutation") for s in ("serial", "wavefront"))
    row = runs.query("scheme == 'wavefront' and ranks == 3").iloc[0]
    assert (row.score, row.seconds, row.baseline) == (three.score, three.run.seconds, "serial")
    assert row.speedup == pytest.approx(serial.run.seconds / three.run.seconds, rel=0.01)
    assert row.computing + row.communicating + row.waiting == pytest.approx(row.seconds)
    (real,) = runs[runs.timing == "measured"].itertuples()
    assert (real.machine, real.score, bool(real.cpu), "MPI" in real.mpi) == ("real", three.score, True, True)
    assert (
        runs[runs.predicted].seconds.item() == predict_align("9Kx7K", machine="permutation", ranks=4).points[0].seconds
    )
    assert str(tmp_path) not in b"".join(stored(tmp_path).values()).decode()

    shutil.copytree(tmp_path / "out", tmp_path / "copy")
    (tmp_path / "out/runs").rename(tmp_path / "elsewhere")
    assert len(load_runs(tmp_path / "out", tmp_path / "copy")) == len(runs)
    kept = ["problem", "scheme", "ranks", "repeat", "seconds", "speedup", "answer", "predicted", "phase:wavefront"]
    pd.testing.assert_frame_equal(load_runs(tmp_path / "out")[kept], runs[kept], rtol=1e-6)
    with pytest.raises(InputError, match="would be lost"):
        make('[[run]]\nprogram = "p.py"')


def test_strong_and_weak_scaling(make):
    runs = make("""[[predict]]
        program = "p.py"
        ranks = [2, 8]
        machine = "m.toml"
        [[predict]]
        size = 1000
        score_only = true
        scaling = "weak"
        ranks = [1, 4]
        machine = "permutation"
        """)
    strong, weak = runs[runs.job == "run"], runs[runs.job == "align"]
    assert [*strong.seconds, *strong.speedup, *strong.efficiency] == pytest.approx([0.5, 0.125, 1, 4, 1, 1])
    assert list(weak.computing) == pytest.approx([1000**2 * 12e-9] * 2)
    assert weak.speedup.iloc[1] == pytest.approx(4 * weak.seconds.iloc[0] / weak.seconds.iloc[1])


def test_why_and_vary(make, write, tmp_path):
    write("p.py", f"{SHARING}    print(file=open({str(tmp_path / 'log')!r}, 'a'))")
    text = '[[predict]]\nprogram = "p.py"\nmachine = "m.toml"\nwhy = true\nvary.node.cost.items = ["1ms", "3ms"]\n'
    made = make(text + "ranks = [1, 2]")
    assert (tmp_path / "log").read_text() == "\n" * 3  # once a rank
    shutil.rmtree(tmp_path / "out/runs")
    for runs in (made, load_runs(tmp_path / "out")):
        assert list(runs.vary) == ["node.cost.items=1ms"] * 2 + ["node.cost.items=3ms"] * 2
        assert [*runs.seconds, *runs.speedup] == pytest.approx([1, 0.5, 3, 1.5, 1, 2, 1, 2])
        assert list(runs["why:computing"]) == pytest.approx(list(runs.seconds / 2))


def test_a_simulation_loses_nothing_that_it_wrote(make, write, tmp_path):
    write("p.py", f"log = open({str(tmp_path / 'log')!r}, 'a')\ndef main(comm):\n    log.write('x')")
    make('[[run]]\nprogram = "p.py"\nmachine = "m.toml"\nrepeats = 3')
    assert (tmp_path / "log").read_text() == "xxx"


def test_a_simulation_that_hangs_crashes_or_litters_costs_only_itself(make, write):
    write(
        "p.py",
        """import ctypes, os, signal, string
def main(comm, fate):
    with comm.work("items", getattr(string, "litter", 1000)):
        string.litter = 5
    if fate == "hang":
        while True: pass
    if fate == "exit":
        ctypes.CDLL(None)._exit(0)
    if fate == "crash":
        os.kill(os.getpid(), signal.SIGKILL)""",
    )
    fates = ["a", "b", "hang", "c", "exit", "d", "crash", "e"]
    runs = make(f'time_limit = "2s"\n[[predict]]\nprogram = "p.py"\nmachine = "m.toml"\nargument = {fates}')
    runs = runs.set_index("argument")
    assert list(runs.seconds[list("abcde")]) == [1] * 5
    assert list(runs.error[["hang", "exit", "crash"]]) == [
        "it had not finished after 2 s",
        "the run's process ended: status 0",
        "the run's process ended: Killed",
    ]


@pytest.fixture
def in_this_process(monkeypatch):
    monkeypatch.setattr(studying, "Worker", lambda _: worker.InThisProcess())


def test_values_that_differ_only_in_type_are_different_runs(make, write, tmp_path, in_this_process):
    arguments = [1, "1", 1.0, "1.0", True, "True", -1, "-1", "", "NA", "'1", "01", 0.123456789012]
    costs = [repr(argument) for argument in arguments]
    write("p.py", f"def main(comm, a):\n    with comm.work('items', ({costs}.index(repr(a)) + 1) / comm.size): pass")
    made = make(f'[[run]]\nprogram = "p.py"\nmachine = "m.toml"\nranks = [1, 2]\nargument = {json.dumps(arguments)}')
    shutil.rmtree(tmp_path / "out/runs")
    for runs in (made, load_runs(tmp_path / "out")):
        assert runs.problem.nunique() == len(arguments)
        assert list(runs.speedup) == list(runs.self_speedup) == pytest.approx(list(runs.ranks))
        assert list(map(repr, runs.argument)) == [costs[round(cost) - 1] for cost in 1000 * runs.seconds * runs.ranks]


def test_a_record_by_name_is_not_the_record_of_that_number(make, write, in_this_process):
    write("t.fa", ">2\nACGTACGT\n>1\nACGTTTTT\n")
    runs = make('[[align]]\ntarget = "t.fa"\nquery = "t.fa"\ntarget_record = [1, "1"]\nquery_record = 1.0')
    assert (list(runs.score), runs.input.nunique(), list(runs.speedup)) == ([16, 1], 2, [1, 1])


def test_values_are_read_as_they_are_meant(write):
    plain = """version = 1
        repeats = 2
        warm_up = false
        calibration = "quick"
        time_limit = "2min"
        slurm = { account = "123", ranks_per_node = 4 }
        align = { size = 9, scheme = "dsm", mode = "local", score_only = true, match = 3, ranks = 2, machine = "real" }
        cluster = { count = 5, min_ratio = 0.5, scaling = "weak", machine = ["ibm-sp", "calibrated"] }
        predict = { size = 9, path = "edge", machine = "infiniband", every_event = false }"""
    loud = re.sub(r'"(.*?)"', lambda found: f'" {found[1].upper()} "', plain).replace('" 123 "', "123")
    quoted = re.sub(r"= ([\w.]+)", lambda found: f'= "{found[1].title()} "', plain)
    readings = []
    for text in (plain, loud, quoted, re.sub(r"= (\d+)(?![.\d])", r"= \1.0", plain)):
        spec = read_study(path := write("s.toml", text))
        readings.append(
            (spec.model_dump(exclude=set(JOBS)), [task.name for task in plan(spec, path, path.parent / "x")])
        )
    assert readings[1:] == readings[:1] * 3


def test_one_value_in_several_spellings_is_run_once(write):
    text = 'version = 1\nalign = { size = 9, ranks = [1, "1", 1.0], scheme = ["dsm", "DSM"], match = [2, "2", 2.0] }'
    assert len(list_runs(write("s.toml", text))) == 1


def test_repeats_are_interleaved_and_listing_runs_nothing(write, tmp_path):
    write("p.py", SHARING)
    lines = list_runs(
        write("s.toml", 'version = 1\nrepeats = 2\n[[run]]\nprogram = "p.py"\nranks = [1, 2]'), tmp_path / "out"
    )
    assert [line.partition("; ")[2] for line in lines] == [
        f"{ranks}, real, repeat {repeat}" for repeat in (1, 2) for ranks in ("1 rank", "2 ranks")
    ]
    assert not (tmp_path / "out").exists()


def test_listing_warns_of_a_launcher_that_is_not_here(write, caplog):
    write("p.py", SHARING)
    lines = list_runs(write("s.toml", 'version = 1\nlauncher = "nosuch"\n[[run]]\nprogram = "p.py"\nranks = 2'))
    assert (len(lines), "launcher: nosuch was not found" in caplog.text) == (1, True)


def test_a_changed_input_or_machine_is_run_again(make, write, tmp_path):
    text = '[[predict]]\nprogram = "p.py"\nmachine = ["m.toml", "other.toml"]'
    write("other.toml", MACHINE)
    assert list(make(text).seconds) == [1, 1]
    before = stored(tmp_path)
    make(text)
    assert stored(tmp_path) == before
    write("m.toml", MACHINE.replace("1ms", "2ms"))
    assert list(make(text).seconds) == [2, 1]
    write("p.py", SHARING.replace("1000", "3000"))
    assert list(make(text).seconds) == [6, 3]
    assert len(list((tmp_path / "out/superseded").iterdir())) == 3


@pytest.mark.parametrize(
    ("first", "second", "refused"),
    [(None, None, True), (None, "a", True), ("a", None, True), ("a", "a", True), ("a", "b", False)],
)
def test_two_commands_may_share_a_folder_only_for_different_parts(tmp_path, first, second, refused):
    Store(tmp_path).open_for_writing()
    refusal = pytest.raises(InputError, match="another command") if refused else nullcontext()
    with Store(tmp_path).claim(first), refusal, Store(tmp_path).claim(second):
        pass


def test_a_short_real_run_is_warmed_up(make, write, tmp_path):
    write("p.py", f"def main(comm):\n    print(file=open({str(tmp_path / 'log')!r}, 'a'))")
    assert len(make('repeats = 2\n[[run]]\nprogram = "p.py"')) == 2
    assert (tmp_path / "log").read_text() == "\n" * 3


def test_runs_that_disagree_get_no_speedup(make, tmp_path):
    make('[[align]]\nsize = 50\nranks = [1, 2]\nmachine = "permutation"')
    path = next((tmp_path / "out/runs").glob("*.json"))
    run = json.loads(path.read_text())
    run["results"]["answer"] = "1"
    path.write_text(json.dumps(run))
    runs = load_runs(tmp_path / "out")
    assert (runs.agrees.any(), runs.speedup.notna().any()) == (False, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it has no job"),
        ("repeat = 2", "repeat is not a known key"),
        ('time_limit = "soon"', "time_limit: expected a time"),
        ('[[align]]\nsize = 9\nshceme = "dsm"', r"\[\[align\]\] number 1: shceme is not a known key: is it scheme"),
        ("[[align]]\nsize = 9\n[[align]]\nsize = 9\nranks = [1, 0]", "number 2: the number of ranks must be"),
        ('[[align]]\nsize = 9\nranks = "2.5"', "ranks must be a whole number"),
        ("[[align]]\nsize = 9\nranks = true", "ranks must be a whole number"),
        ('[[align]]\nsize = 9\nrepeats = "1e9"', "a study may make 1,000,000 runs at most"),
        ("[[align]]\nsize = 9\nranks = []", "ranks is an empty list"),
        ('[[align]]\nsize = 9\nscheme = ["dsm", "prefix"]\nmode = "regions"', "regions runs under"),
        ('[[align]]\ntarget = "t.fa"', "give target and query, or else size"),
        ('[[align]]\ntarget = "t.fa"\nquery = "q.fa"', "t.fa: No such file"),
        ('[[cluster]]\nests = "p.py"\nscaling = "weak"', "weak scaling grows the input"),
        ('[[run]]\nprogram = "p.py"\nmachine = ["real", "p.py"]', "p.py: not valid TOML"),
        ("[[predict]]\nsize = 9", "a prediction needs a machine"),
        ('[[align]]\nsize = 9\nvary = "network.latency=1us"', "vary is for a model"),
        ('[[align]]\nsize = 9\nmachine = "m.toml"\nvary = 3', "number 1: vary takes a key and its values"),
        ('[[run]]\nprogram = "p.py"\nmachine = "m.toml"\nvary = "network.latency=1,x"', "number 1: .* expected a time"),
        ('launcher = "nosuch -x"\n[[run]]\nprogram = "p.py"\nranks = 2', "nosuch was not found"),
        ('[slurm]\naccount = "a\\nrm -r x"', "can't stand in an #SBATCH line"),
    ],
)
def test_the_whole_file_is_checked_first(make, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        make(text)
    assert not (tmp_path / "out").exists()


def test_batch_scripts_finish_in_any_order_and_names_stay_text(tmp_path):
    odd = tmp_path / "it's $(touch owned) `x`"
    odd.mkdir()
    (odd / "=p.py").write_text(SHARING)
    (odd / "m.toml").write_text(MACHINE)
    (odd / "s.toml").write_text("""version = 1
        title = "=1+1"
        warm_up = false
        slurm = { account = "genes", partition = "short", modules = ["gcc/12", "a;touch"], setup = "echo hello" }
        run = { program = "=p.py", machine = ["real", "m.toml"] }""")
    list_runs(odd / "s.toml", odd / "out", slurm=True, retry=True)
    scripts = sorted((odd / "out/slurm").glob("*.sbatch"), reverse=True)
    assert [script.stem for script in scripts] == ["simulated", "real-1"]
    for script in scripts:
        assert {"#SBATCH --account=genes", "#SBATCH --partition=short"} <= set(script.read_text().splitlines())
        assert script.read_text().endswith(" --retry\n")
        stand_in = f'module() {{ echo "$@"; }}; source {shlex.quote(str(script))}'
        done = subprocess.run(["bash", "-c", stand_in], cwd=tmp_path, capture_output=True, text=True, check=True)
        assert done.stdout.startswith("load gcc/12\nload a;touch\nhello\n")
    assert os.listdir(tmp_path) == [odd.name]
    rows = list(csv.DictReader((odd / "out/runs.csv").read_text().splitlines()))
    assert [(row["study"], row["problem"], row["status"]) for row in rows] == [("'=1+1", "'=p.py", "ok")] * 2
    (odd / "out/runs").rename(odd / "elsewhere")
    assert set(load_runs(odd / "out").study) == {"=1+1"}
