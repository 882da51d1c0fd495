"""What a cluster's hosts do differently: control groups, network file systems and processors. All are stand-ins."""

import errno
import fcntl
import json
import os
import stat
from pathlib import Path

import pytest

from scanwave.experiments import list_runs, run, study
from scanwave.harness import InputError
from scanwave.harness.host import cgroups
from scanwave.harness.host.locking import locked
from scanwave.harness.mpi import site
from scanwave.harness.mpi.folder import JobFolder

GB, NO_LIMIT = 10**9, 9223372036854771712
V1, V2 = "memory.limit_in_bytes", "memory.max"


@pytest.mark.parametrize(
    ("groups", "root", "kind", "files", "expected"),
    [
        ("0::/job/step", "/", "cgroup2", {f"job/step/{V2}": "max", f"job/{V2}": GB, V2: 2 * GB}, GB),
        ("0::/job", "/", "cgroup2", {f"job/{V2}": "max", f"other/{V2}": GB}, None),
        ("0::/", "/", "cgroup2", {V2: GB}, GB),
        ("5:cpu:/other\n4:memory:/job/step\n0::/", "/", "cgroup", {f"job/step/{V1}": NO_LIMIT, f"job/{V1}": GB}, GB),
        ("4:cpu,memory:/docker/a/b", "/docker/a", "cgroup", {f"b/{V1}": GB, V1: 2 * GB}, GB),
        ("4:memory:/elsewhere", "/docker/a", "cgroup", {V1: GB}, None),
        ("", "/", "cgroup2", {V2: GB}, None),
    ],
)
def test_the_lowest_limit_above_us_holds(write, tmp_path, groups, root, kind, files, expected):
    write("cgroup", groups + "\n")
    write("mountinfo", f"36 32 0:33 {root} {tmp_path}/the\\040groups rw shared:9 - {kind} cgroup rw\n")
    for name, limit in files.items():
        (tmp_path / "the groups" / name).parent.mkdir(parents=True, exist_ok=True)
        write(f"the groups/{name}", f"{limit}\n")
    assert cgroups.memory_limit(tmp_path) == expected


def test_what_the_group_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr(cgroups, "memory_limit", lambda: GB)
    with pytest.raises(InputError, match=r"need 2\.1 GB of memory or more, and this process may have 1\.0 GB"):
        run(print, ranks=262144, machine="permutation")


def test_the_lock_is_of_the_kind_that_nfs_shares(tmp_path):
    """That is an exclusive one, on a regular file that is open for writing."""
    with locked(tmp_path), (tmp_path / ".lock").open() as other:
        with pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_SH | fcntl.LOCK_NB)
        links = [link for link in Path("/proc/self/fd").iterdir() if link.resolve() == tmp_path / ".lock"]
        assert sorted(bool(os.lstat(link).st_mode & stat.S_IWUSR) for link in links) == [False, True]
    with (tmp_path / ".lock").open() as other:
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_failed_look_at_the_progress_is_ignored(write, tmp_path, monkeypatch):
    def stale(path):
        raise OSError(errno.ESTALE, "Stale file handle")

    write("progress", b"\x80\x05")
    assert JobFolder(tmp_path).progress() is None
    monkeypatch.setattr(Path, "read_bytes", stale)
    assert JobFolder(tmp_path).progress() is None


def test_a_study_records_the_processor_of_its_ranks(write, tmp_path, monkeypatch):
    file, folder, of_the_ranks = tmp_path / "s.toml", tmp_path / "runs", site.processor()
    write("s.toml", 'version = 1\nwarm_up = false\n[[run]]\nprogram = "quick.py"\nranks = 2')
    monkeypatch.setattr(site, "processor", lambda: "a login node's")
    assert list(study(file, folder).cpu) == [of_the_ranks]
    study(file, folder)
    assert not (folder / "superseded").exists()
    (stored,) = folder.glob("runs/*.json")
    assert json.loads(stored.read_text())["circumstances"]["started_on"] == "a login node's"
    assert list_runs(file, folder)[0].startswith("ok")
