"""A site's own Open MPI, on one host."""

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
