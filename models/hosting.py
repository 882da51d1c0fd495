"""Running all of a job's ranks in this process, each as a greenlet. An engine decides whose turn it is."""

import gc
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import pairwise
from typing import Any, NoReturn

from greenlet import getcurrent, greenlet

from scanwave.harness import RankFailed
from scanwave.harness.endpoint import Endpoint
from scanwave.harness.host.memory import check_memory, resident_bytes
from scanwave.harness.job import Job, ProgramFile
from scanwave.harness.ledger import Progress
from scanwave.harness.process.isolating import end_process, simulated_processes
from scanwave.harness.process.table import ProcessTable
from scanwave.harness.shipping import PROGRAM_MODULE
from scanwave.models.threads import Threads
from scanwave.models.units import TICKS_PER_SECOND

_BATCH = 256  # ranks


@contextmanager
def seldom_collecting(ranks: int) -> Iterator[None]:
    """By default, Python's collector would go through all that the ranks hold again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000 + 100 * ranks)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


class Turns:
    """What `comm.steps` returns in a prediction. It is like its range, but each pass over it is a loop of its own."""

    def __init__(self, n: int, loop: Callable[[int], Iterable[int]]) -> None:
        self._range, self._loop = range(n), loop

    def __iter__(self) -> Iterator[int]:
        return iter(self._loop(self._range.stop))

    def __len__(self) -> int:
        return len(self._range)

    def __getitem__(self, index: Any) -> Any:
        return self._range[index]


class Guest(Endpoint):
    """A rank that shares its process with the others."""

    ticks_per_second = TICKS_PER_SECOND
    shares_process = True
    greenlet: Any = None  # from its start until it returns
    module: Any = None  # its own copy of the program's file
    _is_telling = False

    def telling(self, what: str, turns: Iterable[int], count: int) -> Iterable[int]:
        """The same turns, with their progress shown if this rank has any to show, and is in no other loop that does."""
        if self.ledger.progress is None or self._is_telling or isinstance(turns, range):
            return turns
        return self._tell(self.ledger.progress, what, turns, count)

    def _tell(self, progress: Progress, what: str, turns: Iterable[int], count: int) -> Iterator[int]:
        self._is_telling = True
        try:
            for done, turn in enumerate(turns):
                if done % (1 + count // 1000) == 0:
                    progress(what, done / count)
                yield turn
        finally:
            self._is_telling = False


class Host:
    def __init__(self) -> None:
        self.stop = getcurrent().switch  # called by a rank, which goes on when it is resumed
        self.threads = Threads()
        self.returns: dict[int, Any] = {}  # of the ranks that have finished
        self.ready: list[Guest] = []  # to be resumed, latest first: then few messages lie unread at once
        self.cause: BaseException | None = None  # of a rank's failure
        self._processes = ProcessTable()
        self._failure: Exception | None = None

    @contextmanager
    def hosting(self, job: Job, ranks: Sequence[Guest], progress: Progress | None) -> Iterator[None]:
        """Start the ranks, for the block to resume. Those that are still stopped at its end are ended."""
        ranks[0].ledger.progress = progress
        with ExitStack() as tidying:
            if start := job.start:
                tidying.enter_context(simulated_processes(self._processes, ranks[0], start, job.heard))
                tidying.enter_context(self.threads.kept_from(ranks, self._processes))
            tidying.callback(self._unwind, ranks)
            tidying.enter_context(seldom_collecting(len(ranks)))
            self._start(job, ranks, progress)
            yield

    def resume(self, rank: Guest) -> None:
        """Returns when the rank stops, or raises what it has failed with."""
        if rank.module:  # so that pickle finds this rank's classes
            sys.modules[PROGRAM_MODULE] = rank.module
        if self._processes.apart:
            self._processes.switch(rank)
        self._processes.running = rank
        rank.greenlet.switch()
        if self._failure:
            raise self._failure

    def resume_ready(self) -> None:
        while self.ready:
            self.resume(self.ready.pop())

    def abort(self, failure: Exception) -> NoReturn:
        """For a rank to end the run, in a way that its program can't catch."""
        self._failure = self._failure or failure
        while True:
            self.stop()

    def _start(self, job: Job, ranks: Sequence[Guest], progress: Progress | None) -> None:
        """What the first batches take shows early on if all will not fit."""
        resident: list[int] = []
        for rank in ranks:
            if rank.rank % _BATCH == 0 and len(ranks) > 4 * _BATCH:
                resident = [*resident[-3:], resident_bytes()]
                if len(resident) == 4:
                    each = min(after - before for before, after in pairwise(resident)) // _BATCH
                    check_memory(f"{len(ranks):,} simulated ranks", resident[-1] + each * (len(ranks) - rank.rank))
                if progress:
                    with self._processes.as_caller():
                        progress("starting the ranks", rank.rank / len(ranks))
            rank.greenlet = greenlet(partial(self._live, rank, job))
            self.ready.append(rank)
            self.resume_ready()

    def _live(self, rank: Guest, job: Job) -> None:
        try:
            main = job.load(rank, self._processes)
            if isinstance(job.program, ProgramFile):
                rank.module = sys.modules[PROGRAM_MODULE]
            value = main()
            end_process(self._processes)
            self.returns[rank.rank], rank.greenlet = value, None
        except (Exception, SystemExit) as error:
            self.cause, self._failure = error, RankFailed.of(rank.rank, error)

    def _unwind(self, ranks: Sequence[Guest]) -> None:
        """So that their `finally` blocks run and their memory is freed."""
        for rank in ranks:
            if rank.greenlet is not None:
                self._processes.switch(rank)
                with suppress(Exception):
                    rank.greenlet.throw()
                with suppress(OSError):
                    end_process(self._processes)
