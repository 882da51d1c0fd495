"""Ranks that a launcher started with different work."""

import json
import os
import subprocess
import sys

import pytest

from scanwave.harness.mpi import site

WORKS_ALONE = "works alone"


@pytest.fixture(autouse=True)
def files(write, tmp_path):
    """Task k's program returns k, and its target scores 2 (k + 1) against the query."""
    for k in range(3):
        (tmp_path / f"d{k}").mkdir()
        for name in (f"p{k}.py", f"d{k}/p.py"):
            write(name, f"def main(comm):\n    return {k}\n")
        write(f"t{k}.fa", f">t\n{'ACG'[: k + 1]}\n")
    write("q.fa", ">q\nACG\n")
    write("scanwave", f'#!/bin/sh\nexec {sys.executable} -m scanwave.experiments "$@"\n').chmod(0o755)


@pytest.fixture
def farm(tmp_path):
    """Runs a shell's script on each rank, with the rank in R."""

    def start(script, ranks=2, **env):
        env = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}", "TMPDIR": str(tmp_path), **env}
        words = [*site.launcher(ranks), "sh", "-c", f"R=$PMI_RANK; {script}"]
        return subprocess.run(words, cwd=tmp_path, env=env, input="", capture_output=True, text=True, timeout=300)

    return start


@pytest.fixture
def stored(tmp_path):
    """One entry of each of the results that match a pattern."""
    return lambda pattern, key="returns": [json.loads(path.read_text())[key] for path in sorted(tmp_path.glob(pattern))]


def test_each_rank_works_through_its_own_commands(farm, write, stored):
    for k in (1, 2):  # these start MPI for themselves
        write(f"p{k}.py", f"from mpi4py import MPI\ndef main(comm):\n    return {k} * MPI.COMM_WORLD.size\n")
    script = "scanwave run p$R.py -n 1 -o a$R.json; [ $R = 0 ] || scanwave run p2.py -n 2 --machine ibm-sp -o a2.json"
    done = farm(script)
    assert (done.returncode, done.stderr, stored("a*.json")) == (0, "", [[0], [1], [2, 2]])


def test_the_same_words_in_other_folders_are_other_work_and_each_is_done_once(farm):
    done = farm("cd d$((R / 2)); scanwave run p.py", ranks=3)
    assert sorted(line for line in done.stdout.splitlines() if line.startswith("rank")) == ["rank 0: 0", "rank 0: 1"]
    assert done.stderr.count("each of those tasks runs once") == 1


@pytest.mark.parametrize(
    "script",
    [
        "cat p$R.py | scanwave run /dev/stdin --format json > a$R.json",
        "scanwave run /dev/stdin --format json < p$R.py > a$R.json",
    ],
)
@pytest.mark.slow
def test_the_same_words_with_other_inputs_are_other_work(farm, stored, script):
    assert (farm(script).returncode, stored("a*.json")) == (0, [[0], [1]])


def test_identical_commands_are_one_job_wherever_they_print(farm, tmp_path):
    done = farm("scanwave run p1.py > out$R")
    assert ("rank 1: 1" in (tmp_path / "out0").read_text(), (tmp_path / "out1").read_text()) == (True, "")
    assert done.stderr.count("only rank 0 prints") == 1


@pytest.mark.slow
def test_a_task_that_asks_for_the_other_ranks_is_refused(farm):
    done = farm("scanwave run p$R.py -n 2")
    assert (done.returncode, done.stderr.count("a task of its own: give -n 1")) == (2, 2)


@pytest.mark.slow
def test_nobody_waits_for_ever_for_a_rank_that_runs_no_scanwave(farm):
    done = farm("[ $R = 0 ] || scanwave run p1.py", SCANWAVE_WAIT="1")
    assert (done.returncode != 0, "set SCANWAVE_ALONE=1" in done.stderr) == (True, True)
    assert "rank 0: 1" in farm("[ $R = 0 ] || scanwave run p1.py", SCANWAVE_ALONE="1").stdout


@pytest.mark.slow
def test_a_second_command_of_one_job_says_that_it_works_alone(farm, stored):
    done = farm("scanwave run p2.py -o a2.json; scanwave run p$R.py -o a$R.json")
    assert (done.stderr.count(WORKS_ALONE), stored("a*.json")) == (2, [[0], [1], [2, 2]])


@pytest.mark.slow
def test_commands_that_an_mpi_program_runs_work_alone(farm, write, stored):
    run = "os.system(f'scanwave run p{MPI.COMM_WORLD.rank}.py -o a{MPI.COMM_WORLD.rank}.json')"
    write("master.py", f"import os\nfrom mpi4py import MPI\n{run}\nMPI.COMM_WORLD.Barrier()")
    done = farm(f"{sys.executable} master.py")
    assert (done.returncode, done.stderr.count(WORKS_ALONE), stored("a*.json")) == (0, 2, [[0], [1]])


@pytest.mark.slow
def test_different_programs_on_one_command_line(scanwave, write, stored):
    write("s.toml", 'version = 1\nwarm_up = false\n[[run]]\nprogram = "p2.py"\nmachine = "ibm-sp"\nranks = 2')
    first = [*site.launcher(1), "./scanwave", "study", "s.toml", "-o", "runs", ":", "-n", 1]
    assert scanwave("align", "t1.fa", "q.fa", "--mode", "local", "-o", "a.json", before=first).returncode == 0
    assert (stored("runs/runs/*.json"), stored("a.json", "score")) == ([[2, 2]], [4])


@pytest.mark.slow
def test_a_scripts_ranks_get_the_answers_to_their_own_questions(farm, write, stored):
    script = """
import json, os
from scanwave.experiments import align, run, study
me = os.environ["PMI_RANK"]
same, own = (align(target, "q.fa", mode="local") for target in ("t2.fa", f"t{me}.fa"))
json.dump({"found": [same.score, same.run.ranks, own.score]}, open(f"a{me}.json", "w"))
run(f"p{me}.py", ranks=1, trace=f"trace{me}.json")
open(f"s{me}.toml", "w").write(f'version = 1\\nwarm_up = false\\n[[run]]\\nprogram = "p{me}.py"')
study(f"s{me}.toml", f"runs{me}")
"""
    done = farm(f"{sys.executable} {write('script.py', script)}")
    assert (done.stderr.count("different jobs"), stored("a*.json", "found")) == (1, [[6, 2, 2], [6, 2, 4]])
    assert (stored("trace*.json", "version"), stored("runs*/runs/*.json")) == ([1, 1], [[0], [1]])


@pytest.mark.slow
def test_a_job_that_cannot_be_sent_leaves_nobody_waiting(farm, write):
    write("script.py", "import threading\nfrom scanwave.experiments import run\nrun(print, threading.Lock())")
    said = farm(f"{sys.executable} script.py").stderr
    assert ("cannot pickle" in said, "rank 0 could not send its job" in said) == (True, True)


@pytest.mark.slow
def test_scripts_that_ask_for_different_things_are_told(farm, write):
    calls = "study('s.toml', 'runs') if os.environ['PMI_RANK'] == '1' else run('p0.py')"
    write("script.py", f"import os\nfrom scanwave.experiments import run, study\n{calls}")
    assert "wants to run a job, but rank 1 wants to make a study" in farm(f"{sys.executable} script.py").stderr
