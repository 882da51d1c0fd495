"""What each rank that `launch` starts runs.

Its arguments are the job's folder, the number of ranks, and any environment variables to set, as NAME=VALUE.
"""

import os
import sys
from pathlib import Path

from scanwave.harness.errors import InputError, RankFailed, RunError
from scanwave.harness.mpi import launchers, site, standard_input
from scanwave.harness.mpi.folder import JobFolder


def main(folder: JobFolder, ranks: int) -> int:
    standard_input.empty()
    if ranks == 1 and launchers.in_a_farm():
        launchers.leave()
    try:
        site.start_mpi()
        site.check_world(ranks)
    except InputError:
        return 1  # there is no MPI library, which `launch` finds out and says once
    except RunError as error:
        folder.put_failure(error)
        return 1
    from scanwave.harness.mpi import rank

    if rank.MPI.COMM_WORLD.rank > 0:
        rank.follow(folder.put_failure)
        return 0
    try:
        job = folder.job()
        standard_input.take(folder.path)
    except Exception as error:
        folder.put_failure(error if isinstance(error, RunError) else RankFailed.of(0, error))
        rank.dismiss()
        return 1
    folder.put_result(rank.lead(job, folder.put_progress, folder.put_failure))
    return 0


if __name__ == "__main__":
    os.environ.update(setting.partition("=")[::2] for setting in sys.argv[3:])
    sys.exit(main(JobFolder(Path(sys.argv[1])), int(sys.argv[2])))
