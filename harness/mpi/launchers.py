"""What a launcher tells each process that it starts, through the environment."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

ALONE = "SCANWAVE_ALONE"

# The variables for a rank and a size. An mpiexec inherits those of the scheduler around it, and so comes first.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),  # Open MPI
    ("PMI_ID", None),  # Hydra with -pmi-port
    ("PMI_RANK", "PMI_SIZE"),  # Hydra, the launcher of MPICH and of Intel MPI; any other that speaks PMI-1 or PMI-2
    ("FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),  # a batch script has only the first, and is no rank
    ("PALS_RANKID", None),  # Cray PALS
    ("PMI_RANK", None),
    ("PMIX_RANK", None),
)
OF_A_RANK = frozenset({name for names in _VARIABLES for name in names if name} | {"PMI_FD", "PMI_PORT"})
_CONNECTION = re.compile(r"PMI_FD|PMI_PORT|PMIX_(?!RANK|MCA_).*|OMPI_MCA_(orte_|ess_|pmix$).*|SLURM_STEP_ID")


class Place(NamedTuple):
    rank: int
    size: int | None  # None if only MPI can tell


def place() -> Place:
    """This process's place among those that it may work with."""
    return Place(0, 1) if _told_to_be_alone() else _given()


def in_a_farm() -> bool:
    """Whether this process is one of several ranks, but works alone."""
    return _told_to_be_alone() and _given().size != 1


@contextmanager
def alone() -> Iterator[None]:
    """Leave the other ranks out of all that this process, and any that it starts, does in the block."""
    before = os.environ.get(ALONE)
    os.environ[ALONE] = "1"
    try:
        yield
    finally:
        os.environ.pop(ALONE, None)
        os.environ.update({} if before is None else {ALONE: before})


def leave() -> None:
    """Be alone for good. A program that loads mpi4py itself, if only for its datatypes, then finds a world of one."""
    for name in [name for name in os.environ if _CONNECTION.fullmatch(name)]:
        del os.environ[name]
    os.environ |= {ALONE: "1", "OMPI_MCA_ess": "singleton", "OMPI_MCA_ess_singleton_isolated": "1"}


def _told_to_be_alone() -> bool:
    return os.environ.get(ALONE, "").lower() not in ("", "0", "no", "false")


def _given() -> Place:
    if _typed_in_a_step():  # the environment itself is put right, or it would mislead the processes that we start
        for name in ("PMI_RANK", "PMI_SIZE", "PMI_FD"):
            os.environ.pop(name, None)
        os.environ["SLURM_STEP_NUM_TASKS"] = "1"
        os.environ.setdefault("SLURM_OVERLAP", "1")  # or our ranks would wait for the cores that the shell's step holds
    for rank_name, size_name in _VARIABLES:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name or "", "")
        if rank.isdecimal() and (size_name is None or size.isdecimal()):
            return Place(int(rank), int(size) if size_name else None)
    return Place(0, 1)


def _typed_in_a_step() -> bool:
    """The shell of `srun -n 8 --pty bash` is rank 0 of 8, but nobody types our command into the other seven.

    That shell leads a session, and unlike a script it gives each command a process group of its own.
    """
    task = os.environ.get("SLURM_TASK_PID")
    return "SLURM_PTY_PORT" in os.environ and str(os.getsid(0)) == task != str(os.getpgrp())
