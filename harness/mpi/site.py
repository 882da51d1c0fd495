"""What MPI this site has, and whether its launcher started this process. MPI is loaded only in a rank."""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path

from scanwave.harness.errors import InputError, RunError
from scanwave.harness.mpi import launchers

NO_MPI = (
    "several real ranks need MPI, and none was found. Get one with `pip install mpich`, or load your cluster's MPI "
    "module. One rank and simulation (--machine) work without it"
)
_OR_ALONE = f". If each rank has work of its own, set {launchers.ALONE}=1"
_CLUSTER_VARIABLES = (
    *("SLURM_JOB_ID", "PBS_NODEFILE", "LSB_JOBID", "PE_HOSTFILE", "FLUX_URI"),
    *("HYDRA_HOST_FILE", "I_MPI_HYDRA_HOST_FILE"),
)
_SCHEDULERS_LAUNCHERS = {"FLUX_URI": ("flux", "run"), "SLURM_JOB_ID": ("srun",)}
_MOST_RANKS_A_CORE = 32


def started_as() -> tuple[int, int]:
    """This process's rank, and the number of ranks: (0, 1) without a launcher. If that gave no number, MPI is asked."""
    rank, size = launchers.place()
    if size is not None:
        return rank, size
    try:
        start_mpi()
    except InputError:
        if rank == 0:  # it may be the only one, and any other will complain
            return 0, 1
        raise
    world = sys.modules["mpi4py.MPI"].COMM_WORLD
    if rank >= world.size:
        raise _wrong_launcher(f"this process was started as rank {rank}")
    return world.rank, world.size


def start_mpi() -> None:
    """Load and initialise MPI, in a process that a launcher started.

    Under Open MPI's launcher another MPI aborts as it initialises, so that mismatch is looked for first. Unless the
    user chose a thread level, we ask for one calling thread at a time: for more, Open MPI may drop its UCX transport.
    """
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI  # which copies the MPI4PY_RC_ variables into `rc`
    except (ImportError, RuntimeError):
        raise InputError(NO_MPI + _OR_ALONE * (launchers.place().size != 1)) from None
    if MPI.Is_initialized():
        return
    vendor = MPI.get_vendor()[0]
    if "OMPI_COMM_WORLD_SIZE" in os.environ and vendor != "Open MPI":
        raise RunError(
            f"the launcher belongs to another MPI (Open MPI) than the one that mpi4py loaded on {platform.node()} "
            f"({vendor}). Use that MPI's mpiexec, or name Open MPI's library in MPI4PY_LIBMPI on every host"
        )
    level = vars(mpi4py.rc).get("thread_level", "serialized") if mpi4py.rc.threads not in (False, "no") else "single"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "suspicious MPI execution environment")  # `check_world` says it better
        MPI.Init_thread(getattr(MPI, f"THREAD_{level}".upper(), MPI.THREAD_SERIALIZED))


def stop_mpi() -> None:
    sys.modules["mpi4py.MPI"].Finalize()


def check_world(expected: int) -> None:
    if sys.modules["mpi4py.MPI"].COMM_WORLD.size != expected:
        raise _wrong_launcher(f"{expected} ranks were started")


def _wrong_launcher(started: str) -> RunError:
    from mpi4py import MPI

    library = " ".join(MPI.Get_library_version().splitlines()[0].split())
    return RunError(
        f"{started}, but MPI sees {MPI.COMM_WORLD.size}: the launcher belongs to another MPI than the one that mpi4py "
        f"loaded ({library}). Use that MPI's mpiexec, or the right --mpi for srun{_OR_ALONE}"
    )


def processor() -> str:
    found = re.search(r"model name\s*: (.*)", _cpu_info())
    return found[1] if found else platform.processor()


def processor_type() -> tuple[str | None, ...]:
    """Processes that agree in this can use each other's compiled code."""
    lines = re.findall(r"^(?:model name|model|flags|Features|CPU part|cpu)\s*:.*", _cpu_info(), re.MULTILINE)
    return platform.machine(), *lines, *map(os.environ.get, ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"))


@cache
def _cpu_info() -> str:
    """Of the first core."""
    path = Path("/proc/cpuinfo")
    return path.read_text().partition("\n\n")[0] if path.exists() else ""


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def use_cores(cores: set[int]) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, cores)


def launcher(ranks: int) -> list[str]:
    """The command that starts so many ranks of whatever follows it."""
    if launchers.in_a_farm():
        raise InputError(
            f"{ranks} ranks were asked for, but this is one rank with a task of its own: give -n 1, or give all ranks "
            "the same command and working folder"
        )
    try:
        chosen = shlex.split(os.environ.get("SCANWAVE_LAUNCHER", ""))
    except ValueError as error:
        raise InputError(f"SCANWAVE_LAUNCHER: {error}") from None
    if chosen:
        if not shutil.which(chosen[0]):
            raise InputError(f"SCANWAVE_LAUNCHER names {chosen[0]}, which was not found")
        return [*chosen, "-n", str(ranks)]
    cores = len(usable_cores())
    if ranks > _MOST_RANKS_A_CORE * cores and not any(name in os.environ for name in _CLUSTER_VARIABLES):
        raise InputError(f"{ranks:,} real ranks are too many for {cores} cores: simulate them with --machine")
    if found := shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec"):
        return [found, "-n", str(ranks)]
    for variable, (name, *words) in _SCHEDULERS_LAUNCHERS.items():
        if variable in os.environ and (found := shutil.which(name)):
            return [found, *words, "-n", str(ranks)]
    raise InputError(NO_MPI)


@cache
def library_name() -> str | None:
    """Of the MPI that mpi4py finds, if any. Another process tries, as loading one can't be undone."""
    trial = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; print(MPI.Get_library_version())"
    done = subprocess.run([sys.executable, "-c", trial], capture_output=True, text=True, check=False)
    return None if done.returncode else " ".join(re.split(r"[,\n\0]", done.stdout)[0].split())


def available() -> bool:
    try:
        launcher(2)
    except InputError:
        return False
    return library_name() is not None
