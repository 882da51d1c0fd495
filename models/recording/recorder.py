"""Recording a job. Its ranks take turns, and each runs until it needs data that another has yet to send."""

from collections.abc import Collection

from scanwave.harness import RunError
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.harness.records import Unreceived
from scanwave.models import expanding
from scanwave.models.recording.operations import Operations
from scanwave.models.recording.rank import RecordingRank, Studio, Unrecordable
from scanwave.models.recording.recording import Recording


def record(
    job: Job, size: int, operations: Operations, middle: int | None, priced: Collection[str], progress: Progress | None
) -> Recording:
    """With so many `middle` turns of each long loop, or with all. Raises `Unrecordable`."""
    expanding.load()
    studio = Studio(operations, middle, priced)
    host, ranks = studio.host, studio.ranks
    ranks += (RecordingRank(studio, rank, size) for rank in range(size))
    try:
        with host.hosting(job, ranks, progress):
            while studio.giving_way:
                host.ready.append(studio.giving_way.popleft())
                host.resume_ready()
            if len(host.returns) < size or not all(rank.close() for rank in ranks):
                raise Unrecordable
    except RunError:
        raise host.cause if isinstance(host.cause, MemoryError) else Unrecordable from None
    unreceived = Unreceived.of([rank.mailbox.unreceived() for rank in ranks])
    kept: dict[tuple[str, ...], tuple[str, ...]] = {}  # so that ranks share them
    phases = [kept.setdefault(names := rank.ledger.phase_names(), names) for rank in ranks]
    tapes = [rank.tape for rank in ranks]
    ranks.clear()  # they refer to the studio, and would wait for the collector
    return Recording(operations, tapes, middle or 0, unreceived, phases)
