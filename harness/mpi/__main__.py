"""What each rank that `launch` starts runs. Its arguments are the job's folder and the number of ranks."""

import sys
from pathlib import Path

from scanwave.harness.errors import RankFailed, RunError
from scanwave.harness.mpi.folder import JobFolder


def main(folder: JobFolder, ranks: int) -> int:
    try:
        from scanwave.harness.mpi import rank
    except (ImportError, RuntimeError):
        return 1  # there is no MPI library, which `launch` finds out and says once
    try:
        rank.check_world(ranks)
    except RunError as error:
        folder.put_failure(error)
        return 1
    if rank.MPI.COMM_WORLD.rank > 0:
        rank.follow(folder.put_failure)
        return 0
    try:
        job = folder.job()
    except Exception as error:
        folder.put_failure(error if isinstance(error, RunError) else RankFailed.of(0, error))
        rank.dismiss()
        return 1
    folder.put_result(rank.lead(job, folder.put_progress, folder.put_failure))
    return 0


if __name__ == "__main__":
    sys.exit(main(JobFolder(Path(sys.argv[1])), int(sys.argv[2])))
