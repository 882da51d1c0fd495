"""A site's own Open MPI, on one host."""

import json
import os
import sys

import pytest

pytestmark = pytest.mark.site

WRONG_LAUNCHER = "the launcher belongs to another MPI"


@pytest.fixture(autouse=True)
def program(write):
    write("program.py", "def main(comm):\n    return comm.allreduce(1)\n")


@pytest.fixture(params=["Open MPI starts MPICH", "MPICH starts Open MPI"])
def mismatch(request, mpich, openmpi):
    """One MPI's launcher, and the environment that loads the other's library."""
    if request.param == "Open MPI starts MPICH":
        return [openmpi.mpiexec, "--oversubscribe"], {**openmpi.env, **mpich.env}
    return [mpich.mpiexec], openmpi.env


def test_scanwave_starts_mpiexec(openmpi, check_alignment):
    check_alignment("-n", 2, env={**openmpi.env, "SCANWAVE_LAUNCHER": openmpi.mpiexec})


def test_mpiexec_starts_scanwave(openmpi, check_alignment):
    check_alignment(before=[openmpi.mpiexec, "--oversubscribe", "-n", 2], env=openmpi.env)


def test_more_ranks_than_slots_are_allowed(openmpi, scanwave):
    env = {**openmpi.env, "SCANWAVE_LAUNCHER": f"{openmpi.mpiexec} --host localhost:1"}
    assert "rank 2: 3" in scanwave("run", "program.py", "-n", 3, env=env).stdout


def test_starting_the_wrong_mpiexec_is_explained(mismatch, scanwave):
    launcher, env = mismatch
    done = scanwave("run", "program.py", "-n", 2, env={**env, "SCANWAVE_LAUNCHER": " ".join(launcher)})
    assert done.returncode == 1
    assert WRONG_LAUNCHER in done.stderr.splitlines()[-1]
    assert "Fatal error" not in done.stderr and "Warning" not in done.stderr


def test_being_started_by_the_wrong_mpiexec_is_explained(mismatch, scanwave):
    launcher, env = mismatch
    done = scanwave("run", "program.py", before=[*launcher, "-n", 2], env=env)
    assert done.returncode == 1
    assert WRONG_LAUNCHER in done.stderr


def test_each_rank_of_a_farm_works_through_its_own_commands(openmpi, scanwave, write, tmp_path):
    write("program.py", "from mpi4py import MPI\ndef main(comm):\n    return MPI.COMM_WORLD.size\n")
    loop = 'for k in $(seq 0 $OMPI_COMM_WORLD_RANK); do "$@" -o $OMPI_COMM_WORLD_RANK-$k.json; done'
    before = [openmpi.mpiexec, "--oversubscribe", "-n", 2, "sh", "-c", loop, "sh"]
    done = scanwave("run", "program.py", before=before, env=openmpi.env, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    assert [json.loads(path.read_text())["returns"] for path in tmp_path.glob("*.json")] == [[1]] * 3


def test_ranks_that_are_told_no_size_make_one_job(openmpi, scanwave):
    """They see what Cray PALS gives with --pmi=pmix."""
    as_pals = 'unset OMPI_COMM_WORLD_RANK OMPI_COMM_WORLD_SIZE; PALS_RANKID=$PMIX_RANK exec "$@"'
    before = [openmpi.mpiexec, "--oversubscribe", "-n", 2, "sh", "-c", as_pals, "sh"]
    done = scanwave("run", "program.py", before=before, env=openmpi.env, timeout=60)
    assert done.stdout.splitlines()[:-1] == ["rank 0: 2", "rank 1: 2"]


def test_rank_0_reads_our_terminal(openmpi, scanwave, write):
    write("reader.py", "import sys\ndef main(comm):\n    return sys.stdin.read()\n")
    keyboard, terminal = os.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal):
        keys.write(b"typed\n\x04")
        options = {"stdin": terminal, "env": {**openmpi.env, "SCANWAVE_LAUNCHER": openmpi.mpiexec}, "timeout": 60}
        done = scanwave("run", "reader.py", "-n", 2, "--format", "json", before=["setsid", "-w", "--ctty"], **options)
    assert json.loads(done.stdout)["returns"] == ["typed\n", ""]


def test_a_job_and_a_result_may_pass_2_gib(openmpi, scanwave, write):
    script = """
from scanwave.experiments import run
result = run(lambda comm, text: text if comm.rank else None, bytes(2**31) + b"end", ranks=2)
print(len(result.returns[1]), result.returns[1][-3:])
"""
    if os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") < 20e9:
        pytest.skip("it needs 20 GB of memory")
    env = {**openmpi.env, "SCANWAVE_LAUNCHER": openmpi.mpiexec}
    done = scanwave(before=[sys.executable, write("large.py", script)], env=env, timeout=900)
    assert done.stdout == f"{2**31 + 3} b'end'\n", done.stderr
