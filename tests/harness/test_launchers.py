"""Knowing each launcher, and starting MPI under it."""

import os
import subprocess
import sys

import pytest

from scanwave.harness import InputError
from scanwave.harness.mpi import launchers, site

IN_A_STEP = "SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2"


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("", (0, 1)),
        ("PMI_RANK=3 PMI_SIZE=8", (3, 8)),
        ("PMI_ID=3 PMI_PORT=host:1", (3, None)),
        ("OMPI_COMM_WORLD_RANK=3 OMPI_COMM_WORLD_SIZE=8 PMIX_RANK=3", (3, 8)),
        ("PALS_RANKID=3 PMIX_RANK=3", (3, None)),
        ("PALS_RANKID=3 PMI_RANK=3 PMI_SIZE=8", (3, 8)),
        ("PMIX_RANK=3", (3, None)),
        ("FLUX_TASK_RANK=3 FLUX_JOB_SIZE=8 PALS_RANKID=3", (3, 8)),
        (f"{IN_A_STEP} PMIX_RANK=1", (1, 2)),
        (f"{IN_A_STEP} PMI_RANK=3 PMI_SIZE=8", (3, 8)),
        (f"{IN_A_STEP} PMI_ID=3 PMI_PORT=host:1", (3, None)),
        ("SLURM_PROCID=0 SLURM_NTASKS=8", (0, 1)),
        ("PMI_RANK= PMI_SIZE=", (0, 1)),
        ("PMI_RANK=3 PMI_SIZE=8 SCANWAVE_ALONE=1", (0, 1)),
        ("PMI_RANK=3 PMI_SIZE=8 SCANWAVE_ALONE=0", (3, 8)),
    ],
)
def test_a_process_knows_its_place(monkeypatch, settings, expected):
    for setting in settings.split():
        monkeypatch.setenv(*setting.split("="))
    assert launchers.place() == expected


@pytest.mark.parametrize(
    ("job_control", "variables", "expected"),
    [("-m", "SLURM_PTY_PORT=1", "(0, 1)"), ("+m", "SLURM_PTY_PORT=1", "(0, 8)"), ("-m", "", "(0, 8)")],
    ids=["typed under --pty", "a script under --pty", "no terminal"],
)
def test_a_command_typed_into_the_shell_of_a_step_is_alone(job_control, variables, expected):
    step = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "8", "PMI_RANK": "0", "PMI_SIZE": "8", "PMIX_RANK": "0"}
    ask = "from scanwave.harness.mpi import site; print(site.started_as())"
    script = f'set {job_control}; SLURM_TASK_PID=$$ {variables} "$0" -c "{ask}"; exit'
    options = {"env": {**os.environ, **step}, "start_new_session": True, "capture_output": True, "text": True}
    assert subprocess.run(["bash", "-c", script, sys.executable], **options).stdout.strip() == expected


def test_a_launcher_that_cannot_be_split_is_named(monkeypatch):
    monkeypatch.setenv("SCANWAVE_LAUNCHER", "mpiexec -f 'hosts")
    with pytest.raises(InputError, match="SCANWAVE_LAUNCHER: No closing quotation"):
        site.launcher(2)


def test_flux_starts_the_ranks_where_there_is_no_mpiexec(monkeypatch, write, tmp_path):
    write("flux", "").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("FLUX_URI", "local://flux")
    assert site.launcher(4096) == [str(tmp_path / "flux"), "run", "-n", "4096"]


def test_mpi_is_asked_for_a_size_that_the_launcher_did_not_give(scanwave, write):
    write(
        "p.py", "from mpi4py import MPI\ndef main(comm):\n    return comm.size, MPI.Query_thread() == MPI.THREAD_SINGLE"
    )
    done = scanwave("run", "p.py", before=[*site.launcher(2), "-pmi-port"], env={"MPI4PY_RC_THREAD_LEVEL": "single"})
    assert done.stdout.splitlines()[:-1] == ["rank 0: (2, True)", "rank 1: (2, True)"]


def test_a_rank_that_mpi_does_not_know_of_says_so(scanwave):
    done = scanwave("machines", env={"PALS_RANKID": "1"})
    assert (done.returncode, done.stdout, "started as rank 1, but MPI sees 1" in done.stderr) == (1, "", True)


def test_by_default_one_thread_at_a_time_may_call(scanwave, write):
    program = """
from concurrent.futures import ThreadPoolExecutor
from mpi4py import MPI
def main(comm):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(comm.allreduce, 1).result(), MPI.Query_thread() == MPI.THREAD_SERIALIZED
"""
    assert "rank 1: (2, True)" in scanwave("run", write("p.py", program), "-n", 2).stdout
