"""A one-node Slurm."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from scanwave.algorithms.sequences.generating import pair_of_size
from scanwave.experiments import align

pytestmark = pytest.mark.site

RIGHT = {"mpich": "pmi2", "openmpi": "pmix"}
WRONG = {"mpich": "pmix", "openmpi": "none"}


@pytest.fixture
def srun(slurm):
    """The command for a kind of process management, if this Slurm has it."""
    listing = subprocess.run(["srun", "--mpi=list"], env={**os.environ, **slurm}, capture_output=True, text=True)

    def command(kind):
        if kind not in (listing.stdout + listing.stderr).split():
            pytest.skip(f"srun has no --mpi={kind} (Debian's pmix needs libpmix-dev)")
        return f"srun --mpi={kind}"

    return command


@pytest.fixture
def sbatch(write):
    """Runs the command that follows it as a job of two tasks, and prints what the job printed."""
    job = write("job.sh", '#!/bin/sh\nexec "$@"\n')
    submit = 'sbatch --quiet --wait -p trial -n 2 -t 1 -o job.out "$@"; status=$?; cat job.out >&2; exit $status'
    return ["sh", "-c", submit, "sh", job]


def test_srun_starts_scanwave(slurm, srun, mpi, check_alignment):
    check_alignment(before=[*srun(RIGHT[mpi.name]).split(), "-n", 2], env={**slurm, **mpi.env})


def test_scanwave_starts_srun_in_a_batch_job(slurm, srun, mpi, sbatch, check_alignment):
    check_alignment("-n", 2, before=sbatch, env={**slurm, **mpi.env, "SCANWAVE_LAUNCHER": srun(RIGHT[mpi.name])})


def test_scanwave_starts_mpiexec_in_a_batch_job(slurm, mpi, sbatch, scanwave, write):
    program = write("program.py", "def main(comm):\n    return comm.allreduce(1)\n")
    env = {**slurm, **mpi.env, "SCANWAVE_LAUNCHER": mpi.mpiexec, "OMPI_MCA_oob_tcp_if_include": "lo"}
    done = scanwave("run", program, "-n", 2, before=sbatch, env=env)
    assert (done.returncode, "rank 1: 2" in done.stderr) == (0, True), done.stderr


def test_a_rank_that_dies_ends_the_step(slurm, srun, mpi, scanwave, write):
    dying = "import os\ndef main(comm):\n    os.kill(os.getpid(), 9) if comm.rank else comm.recv(source=1)\n"
    program = write("program.py", dying)
    env = {**slurm, **mpi.env, "SCANWAVE_LAUNCHER": srun(RIGHT[mpi.name])}
    done = scanwave("run", program, "-n", 2, env=env, timeout=30)
    assert (done.returncode, "no result" in done.stderr) == (1, True), done.stderr


def test_the_wrong_mpi_option_is_explained(slurm, srun, mpi, scanwave, write):
    program = write("program.py", "def main(comm):\n    pass\n")
    wrong = srun(WRONG[mpi.name])
    done = scanwave("run", program, "-n", 2, env={**slurm, **mpi.env, "SCANWAVE_LAUNCHER": wrong}, timeout=30)
    assert done.returncode == 1
    assert "--mpi" in done.stderr.splitlines()[-1], done.stderr


def test_the_batch_scripts_of_a_study(slurm, scanwave, write, tmp_path):
    jobs = '[[align]]\nsize = 3000\nscheme = ["prefix", "dsm"]\nranks = [1, 2]\nmachine = ["real", "permutation"]'
    write("s.toml", f'version = 1\nwarm_up = false\n[slurm]\npartition = "trial"\ntime = "5"\n{jobs}')
    assert scanwave("study", "s.toml", "-o", "the runs", "--slurm").returncode == 0
    subprocess.run([tmp_path / "the runs/slurm/submit.sh"], env={**os.environ, **slurm, "SBATCH_WAIT": "1"}, check=True)
    runs = pd.read_csv(tmp_path / "the runs/runs.csv")
    assert (list(runs.status), set(runs.score)) == (["ok"] * 8, {align(*pair_of_size(3000, 3000, seed=0)).score})
    assert "to do" not in scanwave("study", "s.toml", "-o", "the runs", "--list").stdout


def test_commands_typed_into_the_shell_of_a_step(slurm, mpich, write, tmp_path):
    write("program.py", "def main(comm):\n    return comm.allreduce(1)\n")
    run = f"{sys.executable} -m scanwave.experiments run program.py"
    starts = [run, f"{run} -n 2", f"{mpich.mpiexec} -launcher fork -n 2 {run}", f"srun --overlap -n 2 {run}"]
    write("typed", "[ -t 1 ] || exit 0\n" + "".join(f"{each} -o {k}.json\n" for k, each in enumerate(starts)) + "exit")
    leader, terminal = os.openpty()
    with open(leader), open(terminal):
        shell, env = ["srun", "-n", "2", "--pty", "bash", "--norc", "-i", "typed"], {**os.environ, **slurm, **mpich.env}
        subprocess.run(shell, env=env, stdin=terminal, stdout=terminal, cwd=tmp_path, timeout=60, check=True)
    assert [json.loads((tmp_path / f"{k}.json").read_text())["returns"] for k in range(4)] == [[1], *[[2, 2]] * 3]


def test_each_task_of_a_farm_works_through_its_own_commands(slurm, srun, mpi, scanwave, write, tmp_path):
    program = write("program.py", "from mpi4py import MPI\ndef main(comm):\n    return MPI.COMM_WORLD.size\n")
    loop = 'for k in $(seq 0 $SLURM_PROCID); do "$@" -o $SLURM_PROCID-$k.json; done'
    before = [*srun(RIGHT[mpi.name]).split(), "-n", 2, "sh", "-c", loop, "sh"]
    done = scanwave("run", program, before=before, env={**slurm, **mpi.env}, timeout=60)
    assert [json.loads(path.read_text())["returns"] for path in tmp_path.glob("*.json")] == [[1]] * 3, done.stderr


def test_only_rank_0_reads_our_input(slurm, srun, mpi, scanwave, write):
    program = write("program.py", "import sys\ndef main(comm):\n    return len(sys.stdin.read())\n")
    env = {**slurm, **mpi.env, "SCANWAVE_LAUNCHER": srun(RIGHT[mpi.name])}
    done = scanwave("run", program, "-n", 2, "--format", "json", env=env, input="x" * 10**6, timeout=60)
    assert json.loads(done.stdout)["returns"] == [10**6, 0]
