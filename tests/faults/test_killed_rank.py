import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from processes import alive, eventually, has_loaded, working_in

from scanwave.experiments import list_runs, load_runs, run, study
from scanwave.harness import InputError, RunError
from scanwave.harness.mpi import site

slow = pytest.mark.slow


def test_a_killed_rank_ends_the_job():
    with pytest.raises(RunError, match="a rank was killed"):
        run(lambda comm: os.kill(os.getpid(), signal.SIGKILL) if comm.rank else comm.recv(), ranks=2)


@pytest.mark.parametrize(
    ("which", "how"),
    [(1, signal.SIGKILL), pytest.param(0, signal.SIGSEGV, marks=slow), pytest.param(0, signal.SIGTERM, marks=slow)],
)
def test_it_is_one_line_and_nothing_on_standard_output(start, waiting_ranks, left_behind, which, how):
    process = start("run waiting.py -n 2 --format json")
    os.kill(waiting_ranks(2)[which], how)
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, output, len(errors.splitlines()), left_behind()) == (1, "", 1, [])
    assert "a rank was killed" in errors
    assert ("memory" in errors) == (how == signal.SIGKILL)


@slow
@pytest.mark.parametrize("words", ["align long.fa long.fa -o kept", "cluster ests.fa -o kept", "calibrate -o kept"])
def test_in_any_command(start, scanwave, write, left_behind, tmp_path, words):
    write("long.fa", ">long\n" + "GATTACA" * 200_000)
    scanwave("generate", "--count", 20_000 if "cluster" in words else 1, "-o", "ests.fa")
    kept, process = write("kept", "earlier"), start(f"{words} -n 2")

    def ranks():
        return [pid for pid in working_in(tmp_path) if has_loaded(pid, "libmpi")]

    os.kill(eventually(ranks)[0], signal.SIGKILL)
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, output, kept.read_text(), left_behind()) == (1, "", "earlier", [])
    assert "a rank was killed" in errors.splitlines()[-1]


@slow
def test_under_the_users_own_launcher(start, waiting_ranks, left_behind):
    process = start("run waiting.py", before=site.launcher(2))
    os.kill(waiting_ranks(2)[1], signal.SIGKILL)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert (process.returncode != 0, left_behind()) == (True, [])


def test_killing_the_command_leaves_no_rank_behind(start, waiting_ranks):
    process = start("run waiting.py -n 2")
    ranks = waiting_ranks(2)
    process.kill()
    assert eventually(lambda: not any(map(alive, ranks)))


def stored(folder):
    return {path.name: path.read_bytes() for path in (folder / "out/runs").glob("*.json")}


def test_a_hang_or_a_crash_is_recorded_and_the_rest_go_on(write, scanwave, tmp_path):
    write(
        "p.py",
        "import os, time\ndef main(comm, how):\n    open(f'{os.getpid()}.pid', 'w').close()\n"
        "    {'hang': lambda: time.sleep(200), 'abort': os.abort, 'raise': lambda: 1 / 0, 'fine': int}[how]()",
    )
    write(
        "s.toml",
        'version = 1\ntime_limit = "4s"\nwarm_up = false\n[[run]]\nprogram = "p.py"\nargument = "hang"\nranks = 2\n'
        '[[run]]\nprogram = "p.py"\nargument = ["abort", "raise", "fine"]',
    )
    done = scanwave("study", "s.toml", "-o", "out")
    runs = load_runs(tmp_path / "out").set_index("argument")
    assert runs.status.to_dict() == {"hang": "timeout", "abort": "failed", "raise": "failed", "fine": "ok"}
    assert ("Abort" in runs.error["abort"], "ZeroDivisionError" in runs.error["raise"]) == (True, True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert not any(alive(path.stem) for path in tmp_path.glob("*.pid"))
    statuses = [line.split()[0] for line in list_runs(tmp_path / "s.toml", tmp_path / "out", retry=True)]
    assert statuses == ["to", "to", "to", "ok"]


def test_killed_midway_it_ends_with_every_run_once(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        "p.py",
        "import os, time\ndef main(comm, k):\n    stuck = k == 2 and not os.path.exists('go')\n"
        "    print(k, os.getpid(), file=open('log', 'a'), flush=True)\n    time.sleep(200 * stuck)",
    )
    write("s.toml", 'version = 1\nwarm_up = false\n[[run]]\nprogram = "p.py"\nargument = [0, 1, 2, 3]')
    command, log = [sys.executable, "-m", "scanwave.experiments", "study", "s.toml", "-o", "out"], write("log", "")
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while len(log.read_text().splitlines()) < 3 and process.poll() is None:
            time.sleep(0.05)
        write("go", "")  # so that a second command which is let in soon ends
        try:
            with pytest.raises(InputError, match="another command is making these runs"):
                study(tmp_path / "s.toml", tmp_path / "out")
        finally:
            process.send_signal(signal.SIGKILL)
    before = stored(tmp_path)
    subprocess.run(command, cwd=tmp_path, check=True)
    made = [line.split() for line in log.read_text().splitlines()]
    assert [k for k, _ in made] == list("01223")
    assert not any(alive(pid) for _, pid in made)
    assert len(before) == 2 and before.items() <= stored(tmp_path).items()
    assert sorted(pd.read_csv(tmp_path / "out/runs.csv").argument) == [0, 1, 2, 3]
