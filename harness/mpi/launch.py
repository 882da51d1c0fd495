"""Starting ranks for a job, and seeing them all gone again."""

import os
import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

from scanwave.harness.errors import InputError, RunError
from scanwave.harness.host.processes import end_with_parent, stop_process
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.harness.mpi import launchers, site, standard_input
from scanwave.harness.mpi.folder import JobFolder, new_job_folder
from scanwave.harness.mpi.relay import Relay
from scanwave.harness.mpi.standard_input import Offer
from scanwave.harness.result import RunResult

_ENVIRONMENT = {
    # Open MPI 4 and 5 refuse more ranks than cores unless told; we allow it, and mark the run.
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # Otherwise srun leaves the other ranks waiting for one that has died, until the job's time is up.
    "SLURM_KILL_BAD_EXIT": "1",
}
THREAD_LEVEL = {"MPI4PY_RC_THREAD_LEVEL": "multiple"}  # mpi4py's default, on which a script may count
_GRACE = 5  # seconds for a terminated launcher to take its ranks with it
_WATCH_SECONDS, _OFFER_SECONDS = 0.2, 0.02
_KILLED_HINT = ". Signal 9 often means that memory ran out"
_SRUN_HINT = ". If MPI failed to initialise, give srun the --mpi that suits the library, in SCANWAVE_LAUNCHER"


def launch(job: Job, command: list[str], ranks: int, progress: Progress | None, reads_input: bool) -> RunResult:
    """If the job `reads_input`, its rank 0 gets our standard input. Any other rank gets an empty one.

    With no `command`, a single rank starts MPI by itself, apart from any job that we are in.
    """
    environment = {**_ENVIRONMENT, **(THREAD_LEVEL if job.calls_mpi else {}), **os.environ}
    environment |= {} if command else {launchers.ALONE: "1"}
    with new_job_folder(job) as folder, standard_input.offered(folder.path) if reads_input else nullcontext() as offer:
        # Open MPI gives ranks on other hosts none of our environment, and all must load the same library.
        settings = [f"{name}={value}" for name, value in environment.items() if name.startswith("MPI4PY_")]
        with subprocess.Popen(
            [*command, sys.executable, "-P", "-m", "scanwave.harness.mpi", folder.path, str(ranks), *settings],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            preexec_fn=_leave_stopping_to_parent,
        ) as process:
            try:
                _watch(process, folder, progress, offer)
            finally:
                stop_process(process, _GRACE)
        if (result := folder.outcome()) is not None:
            return result
    if site.library_name() is None:
        raise InputError(site.NO_MPI)
    name = Path(command[0]).name if command else "the rank"
    hint = _KILLED_HINT if process.returncode % 128 == signal.SIGKILL else _SRUN_HINT if name == "srun" else ""
    causes = "called Abort, " * job.calls_mpi + "was killed, crashed or could not start"
    failure = RunError(f"{name} ended with status {process.returncode} and no result: a rank {causes}{hint}")
    failure.status = process.returncode if process.returncode >= 0 else 128 - process.returncode
    raise failure


def launch_one(job: Job, progress: Progress | None) -> RunResult:
    """For a job that calls MPI by itself, and so can't have its one rank in our process."""
    is_a_rank = launchers.in_a_farm() or site.started_as()[1] > 1
    return launch(job, [] if is_a_rank else site.launcher(1), 1, progress, True)


def _leave_stopping_to_parent() -> None:
    """A terminal sends Ctrl-C to the launcher too, which would have every rank complain of it."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    end_with_parent(signal.SIGTERM)


def _watch(process: subprocess.Popen[bytes], folder: JobFolder, progress: Progress | None, offer: Offer | None) -> None:
    relay = Relay(process)
    while not relay.ended and (process.poll() is None or relay.pass_on(0)):  # a rank's child may keep the pipes open
        relay.pass_on(_OFFER_SECONDS if offer and offer.serve() else _WATCH_SECONDS)
        if progress and (news := folder.progress()):
            progress(*news)
    process.wait()
