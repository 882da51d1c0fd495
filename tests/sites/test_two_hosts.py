"""Two hosts that can only talk by TCP, started from a host file."""

import shlex

import pytest

pytestmark = pytest.mark.site

TIMING = """\
import os
from scanwave.experiments.calibration.message_costs import time_network

def main(comm):
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[comm.rank % len(cores)]})  # the hosts have the same cores, unlike real ones
    network = time_network(comm)
    if comm.rank == 0:
        assert (network.ranks_a_node, network.within) == (1, None)
        assert 0 < network.between.empty < network.between.by_size[4**11]
"""


@pytest.fixture
def mpiexec(mpi, two_hosts, write):
    """The launcher's command for one rank on each of the hosts."""

    def command(hosts=("alpha", "beta")):
        if mpi.name == "mpich":
            file = write("hosts", "".join(f"{name}:1\n" for name in hosts))
            words = ["-f", file, "-launcher", "ssh", "-launcher-exec", two_hosts.remote_shell]
        else:
            file = write("hosts", "".join(f"{name} slots=1\n" for name in hosts))
            words = ["--hostfile", file, "--mca", "plm_rsh_agent", two_hosts.remote_shell, "--bind-to", "none"]
        return [mpi.mpiexec, *map(str, words)]

    return command


@pytest.fixture
def from_alpha(mpi, mpiexec, two_hosts):
    """The options with which scanwave runs on alpha, and starts the launcher there."""
    return lambda *hosts, **env: {
        "before": two_hosts.alpha.enter,
        "env": {**mpi.env, "SCANWAVE_LAUNCHER": shlex.join(mpiexec(*hosts)), **env},
        "timeout": 60,
    }


def test_scanwave_starts_mpiexec(from_alpha, check_alignment, two_hosts):
    before = two_hosts.beta.bytes_received()
    check_alignment("-n", 2, **from_alpha())
    assert two_hosts.beta.bytes_received() - before > 30_000


def test_mpiexec_starts_scanwave(mpi, mpiexec, check_alignment, two_hosts):
    export = ["-x", "MPI4PY_LIBMPI"] if mpi.name == "openmpi" else []
    check_alignment(before=[*two_hosts.alpha.enter, *mpiexec(), *export, "-n", 2], env=mpi.env, timeout=60)


def test_calibration_times_the_wire(from_alpha, scanwave, write, two_hosts):
    hosts = two_hosts.alpha, two_hosts.beta
    before = [host.bytes_received() for host in hosts]
    done = scanwave("run", write("timing.py", TIMING), "-n", 2, **from_alpha())
    assert done.returncode == 0, done.stderr
    for host, earlier in zip(hosts, before, strict=True):
        assert host.bytes_received() - earlier > 10**8  # far more than starting a job takes


def test_only_rank_0_must_see_the_folder(from_alpha, scanwave, write, two_hosts):
    program = write("program.py", "import socket\ndef main(comm):\n    return socket.gethostname()\n")
    done = scanwave("run", program, "-n", 2, **from_alpha(TMPDIR=str(two_hosts.unshared)))
    assert "alpha" in done.stdout and "beta" in done.stdout, done.stderr


def test_a_folder_that_rank_0_cannot_see_is_explained(from_alpha, scanwave, write, two_hosts):
    program = write("program.py", "def main(comm):\n    pass\n")
    done = scanwave("run", program, "-n", 2, **from_alpha(["beta"], TMPDIR=str(two_hosts.unshared)))
    assert (done.returncode, "set TMPDIR" in done.stderr) == (1, True), done.stderr


@pytest.mark.parametrize(
    ("body", "complaint"), [("comm.recv(source=1 - comm.rank)", "deadlock"), ("1 / (1 - comm.rank)", "zerodivision")]
)
def test_failures_cross_the_wire(body, complaint, from_alpha, scanwave, write, two_hosts):
    program = write("program.py", f"def main(comm):\n    {body}\n")
    done = scanwave("run", program, "-n", 2, **from_alpha(TMPDIR=str(two_hosts.unshared)))
    assert (done.returncode, complaint in done.stderr.lower()) == (1, True), done.stderr


def test_a_host_that_lacks_the_working_folder_is_still_part_of_the_job(openmpi, two_hosts, write, scanwave):
    """Open MPI starts its ranks in the home instead."""
    program = write("program.py", "def main(comm):\n    return comm.size\n")
    folder = two_hosts.unshared / "on-alpha"
    two_hosts.alpha.run("mkdir", "-p", folder)
    launcher = [openmpi.mpiexec, "--host", "alpha,beta", "--mca", "plm_rsh_agent", two_hosts.remote_shell]
    before = [*two_hosts.alpha.enter, "env", "-C", folder, *launcher, "--bind-to", "none", "-x", "MPI4PY_LIBMPI"]
    done = scanwave("run", program, before=before, env=openmpi.env, timeout=60)
    assert done.stdout.splitlines()[:-1] == ["rank 0: 2", "rank 1: 2"], done.stderr
