import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pytest
from processes import eventually, working_in

import scanwave.algorithms

MACHINE = 'version = 1\n[network]\nmodel = "permutation"\nlatency = 0\nbandwidth = 1e20\n[node.cost]\nitems = "1ms"\n'
WAITING = """
import os, time
def main(comm, *_):
    open(f"{os.getpid()}.pid", "w").close()
    while not os.path.exists("go"):
        time.sleep(0.02)
    return "finished"
"""
KERNEL = """
from scanwave.harness.compiling.kernels import compiled
from scanwave.algorithms.toy import (
    middle,
)

@compiled
def pick(values, k):
    return values[k] + middle.OFFSET
"""


@pytest.fixture(autouse=True)
def files(write, tmp_path, monkeypatch):
    """Commands get a folder of their own for temporary files, and buffer their output as they do for users."""
    write("t.fa", ">t\nACGTCCCTGCA\n")
    write("q.fa", ">q\nACGTTGCA\n")
    write("m.toml", MACHINE)
    write("quick.py", "def main(comm, *_):\n    with comm.work('items', 1):\n        return 'finished'")
    write("waiting.py", WAITING)
    write("timings.csv", "program,ranks,seconds\nquick.py,1,2\nquick.py,2,2\n")
    write("s.toml", 'version = 1\nwarm_up = false\n[[run]]\nprogram = "quick.py"\nargument = [1, 2]')
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)


@pytest.fixture
def start(tmp_path):
    """Starts the command as a terminal would, in a process group of its own."""
    started = []

    def set_signals(on_ctrl_c):
        signal.signal(signal.SIGINT, on_ctrl_c)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests themselves may be under nohup

    def command(words, before=(), env=None, on_ctrl_c=signal.SIG_DFL):
        process = subprocess.Popen(
            [*before, sys.executable, "-m", "scanwave.experiments", *words.split()],
            cwd=tmp_path,
            env={**os.environ, **(env or {})},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
            preexec_fn=lambda: set_signals(on_ctrl_c),
        )
        started.append(process)
        return process

    yield command
    (tmp_path / "go").touch()
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def waiting_ranks(tmp_path):
    """Gives the ids of so many processes, once they are in waiting.py."""

    def ids(count):
        assert eventually(lambda: len(list(tmp_path.glob("*.pid"))) == count)
        return sorted(int(path.stem) for path in tmp_path.glob("*.pid"))

    return ids


@pytest.fixture
def left_behind(tmp_path):
    """Gives the processes, temporary files and drafts that a command has left."""

    def leavings():
        eventually(lambda: not working_in(tmp_path))
        return [*working_in(tmp_path), *(tmp_path / "tmp").iterdir(), *tmp_path.rglob("*.part")]

    return leavings


class Disk(NamedTuple):
    enter: list[str]  # put before a command, which then finds the disk at disk/
    path: Path  # where the test finds it

    def fill(self):
        with suppress(OSError), (self.path / "filler").open("ab", buffering=0) as filler:
            while True:
                filler.write(bytes(4096))


@pytest.fixture
def disk(tmp_path):
    """Of 1 MiB. It is mounted in a namespace of its own, and so goes away even if pytest is killed."""
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("a small disk needs unshare and nsenter")
    (folder := tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=1m tmpfs "$0" && echo mounted && exec cat'
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder], **pipes) as holder:
        if not holder.stdout.readline():
            pytest.skip(f"a small disk can't be mounted: {holder.stderr.read().decode().strip()}")
        enter = f"nsenter --target {holder.pid} --user --mount --preserve-credentials env -C".split()
        yield Disk([*enter, str(tmp_path)], Path(f"/proc/{holder.pid}/root{folder}"))


@pytest.fixture
def unprivileged():
    """Put before a command, which permissions then bind even if we are root."""
    if os.geteuid():
        return []
    words = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
    if not shutil.which("setpriv") or subprocess.run([*words, "true"]).returncode:
        pytest.skip("root's privileges can't be dropped")
    return words


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A copy of the algorithms with nothing compiled, which commands use. Its toy kernel compiles in a moment."""
    copy = tmp_path / "install/scanwave/algorithms"
    shutil.copytree(Path(scanwave.algorithms.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "toy").mkdir()
    (copy / "toy/kernel.py").write_text(KERNEL)
    (copy / "toy/middle.py").write_text("from scanwave.algorithms.toy.far import OFFSET\n")
    (copy / "toy/far.py").write_text("OFFSET = 1\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "install"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    for name in ("NUMBA_CACHE_DIR", "NUMBA_BOUNDSCHECK"):
        monkeypatch.delenv(name, raising=False)
    return copy


@pytest.fixture
def toy(install, tmp_path):
    """Calls the toy kernel in a new process. Gives its answer, and whether it was compiled or loaded."""

    def call(before=(), env=None):
        script = (
            "import numpy; from scanwave.algorithms.toy.kernel import pick\n"
            "print(pick(numpy.arange(3), 2), 'loaded' if pick.stats.cache_hits else 'compiled')"
        )
        words, environment = [*before, sys.executable, "-c", script], {**os.environ, **(env or {})}
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        return (done.stdout + done.stderr).strip()

    return call
