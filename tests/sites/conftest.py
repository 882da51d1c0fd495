"""Sites to try scanwave on: Open MPI, a one-node Slurm, and two hosts joined by a wire.

A host is a set of Linux namespaces. It has no way to the machine's own network, and when its first process ends the
kernel ends all its others and removes its interfaces and mounts. That happens even if pytest is killed.
"""

import json
import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

ADDRESSES = {"alpha": "192.0.2.1", "beta": "192.0.2.2"}  # reserved for examples
SLURM_CLIENTS = ("sbatch", "srun", "salloc", "squeue", "scancel", "sinfo", "scontrol")
SLURM_CONF = """\
ClusterName=trial
SlurmctldHost=trial-node(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
MpiDefault=pmi2
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=trial-node NodeAddr=127.0.0.1 CPUs=2
PartitionName=trial Nodes=trial-node Default=YES State=UP
"""
# As with ssh, the command gets neither the caller's environment nor its working folder.
REMOTE_SHELL = """\
while [ "${{1#-}}" != "$1" ]; do shift; done
[ "$1" = beta ] || exit 255
shift; cd /
exec {on_beta} env -i PATH=/usr/bin:/bin HOME="$HOME" sh -c "$*"
"""


class Mpi(NamedTuple):
    name: str
    mpiexec: str
    env: dict[str, str]  # under which mpi4py loads its library


class Host(NamedTuple):
    pid: int  # of its first process, as seen from where it was made
    enter: list[str]  # runs the command that follows it on the host

    def run(self, *words, **options):
        return subprocess.run([*self.enter, *words], check=True, stdout=subprocess.PIPE, text=True, **options).stdout

    def bytes_received(self):
        return json.loads(self.run("ip", "-json", "-stats", "link", "show", "wire"))[0]["stats64"]["rx"]["bytes"]


class TwoHosts(NamedTuple):
    alpha: Host
    beta: Host
    remote_shell: Path  # stands in for ssh
    unshared: Path  # a folder of which each host has its own


def need(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        pytest.skip(f"not installed: {', '.join(missing)}")


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def wait_for(condition, folder):
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            pytest.fail("Slurm did not start:\n" + "\n".join(log.read_text() for log in folder.glob("*.log")))
        time.sleep(0.1)


@contextmanager
def host(name, folder, addresses, made_on=()):
    """`made_on` enters another host, which can then enter this one."""
    need("unshare", "nsenter", "ip", "mount", "hostname")
    if os.geteuid() != 0:
        pytest.skip("making namespaces needs root")
    names = folder / f"{name}.hosts"
    names.write_text("127.0.0.1 localhost\n" + "".join(f"{address} {each}\n" for each, address in addresses.items()))
    boot = (
        "read pid rest < /proc/self/stat; mount -t proc proc /proc; "
        f"hostname {name}; ip link set lo up; mount --bind {shlex.quote(str(names))} /etc/hosts; "
        "mount -t tmpfs tmpfs /dev/shm; echo $pid; cat; exit"  # the shell stays, to reap orphans
    )
    unshare = [*made_on, "unshare", "--net", "--uts", "--ipc", "--mount", "--pid", "--fork"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*unshare, "sh", "-ec", boot], text=True, **pipes) as first:
        if not (pid := first.stdout.readline().strip()):
            pytest.skip(f"namespaces can't be made: {first.stderr.read().strip()}")
        enter = f'exec nsenter --target {pid} --net --uts --ipc --mount --pid env -C "$(pwd)" "$@"'
        yield Host(int(pid), [*made_on, str(script(folder / f"on-{name}", enter))])


@pytest.fixture(scope="session")
def mpich():
    prefix = Path(sys.prefix)
    if not (prefix / "bin/mpiexec.hydra").exists():
        pytest.skip("the mpich wheel is not installed")
    return Mpi("mpich", str(prefix / "bin/mpiexec"), {"MPI4PY_LIBMPI": str(prefix / "lib/libmpi.so.12")})


@pytest.fixture(scope="session")
def openmpi():
    need("mpiexec.openmpi")
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return Mpi("openmpi", shutil.which("mpiexec.openmpi"), {"MPI4PY_LIBMPI": "libmpi.so.40", **as_root})


@pytest.fixture(params=["mpich", "openmpi"])
def mpi(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def slurm():
    """The environment variables under which Slurm's commands reach one node of two CPUs, in the partition `trial`.

    The node's only network is its own loopback, so `PATH` leads to scripts that run those commands there. It sees this
    machine's files. Plain `srun` speaks PMI-2, which suits the mpich wheel.
    """
    need("munged", "slurmctld", "slurmd", *SLURM_CLIENTS)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))  # sockets need short paths
        folder.chmod(0o755)  # munged insists that its socket can be reached
        for name in ("bin", "state", "spool"):
            (folder / name).mkdir()
        (folder / "slurm.conf").write_text(SLURM_CONF.format(folder=folder))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        daemons = stack.enter_context(ExitStack())  # waited for once their host has ended them
        node = stack.enter_context(host("trial-node", folder, {"trial-node": "127.0.0.1"}))
        node.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # with 127.0.0.1 alone, getaddrinfo finds no IPv4
        for client in SLURM_CLIENTS:
            real = f'{shlex.quote(shutil.which(client))} "$@"'
            text = f'[ "$(uname -n)" = trial-node ] && exec {real}\nexec {shlex.join(node.enter)} {real}'
            script(folder / "bin" / client, text)
        variables = {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}
        env = {**os.environ, **variables}

        def start(*words):
            with (folder / f"{words[0]}.log").open("w") as log:
                streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
                daemons.enter_context(subprocess.Popen([*node.enter, *words], env=env, **streams))

        def idle():
            return subprocess.run(["sinfo", "-h", "-o", "%t"], env=env, capture_output=True).stdout == b"idle\n"

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists, folder)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(idle, folder)
        yield variables


@pytest.fixture(scope="module")
def two_hosts():
    """`alpha` and `beta`, each with an end of a veth pair called `wire`. Jobs start from `alpha`."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hosts-")))
        (unshared := folder / "unshared").mkdir()
        alpha = stack.enter_context(host("alpha", folder, ADDRESSES))
        beta = stack.enter_context(host("beta", folder, ADDRESSES, made_on=alpha.enter))
        wiring = f"ip link add name wire type veth peer name wire netns {beta.pid}"
        made = subprocess.run([*alpha.enter, *wiring.split()], capture_output=True)
        if made.returncode:
            pytest.skip(f"a veth pair can't be made: {made.stderr.decode().strip()}")
        for each, address in zip((alpha, beta), ADDRESSES.values(), strict=True):
            each.run("ip", "address", "add", f"{address}/24", "dev", "wire")
            each.run("ip", "link", "set", "wire", "up")
            each.run("mount", "-t", "sysfs", "sysfs", "/sys")  # where UCX looks for interfaces
            each.run("mount", "-t", "tmpfs", "tmpfs", unshared)
        remote_shell = script(folder / "remote-shell", REMOTE_SHELL.format(on_beta=shlex.quote(beta.enter[-1])))
        yield TwoHosts(alpha, beta, remote_shell, unshared)


@pytest.fixture(scope="session")
def pair(tmp_path_factory):
    """The files of two sequences, and their global score on one rank."""
    if "SCANWAVE_DATA" in os.environ:
        data = Path(os.environ["SCANWAVE_DATA"]).absolute()
        return [data / "mito_human.fa", data / "mito_orangutan.fa"], 18184
    rng, folder = random.Random(1), tmp_path_factory.mktemp("pair")
    target = rng.choices("ACGT", k=8000)
    query = [letter if rng.random() < 0.9 else "".join(rng.choices("ACGT", k=rng.randrange(3))) for letter in target]
    for name, letters in (("t", target), ("q", query)):
        (folder / f"{name}.fa").write_text(f">{name}\n{''.join(letters)}\n")
    files = [folder / "t.fa", folder / "q.fa"]
    command = [sys.executable, "-m", "scanwave.experiments", "align", *files, "--scheme", "serial", "--format", "json"]
    return files, json.loads(subprocess.check_output(command))["score"]


@pytest.fixture(params=["prefix", "dsm"])
def check_alignment(request, scanwave, pair, tmp_path):
    """Aligns the pair under each scheme in turn, and checks that two ranks got its score."""
    files, score = pair

    def check(*args, **options):
        done = scanwave("align", *files, "--scheme", request.param, "-o", "out.json", *args, **options)
        assert done.returncode == 0, done.stderr
        result = json.loads((tmp_path / "out.json").read_text())
        assert (result["score"], result["run"]["ranks"]) == (score, 2)

    return check
