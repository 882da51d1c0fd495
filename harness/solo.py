"""The real back end for one rank, which needs no MPI."""

import sys
from collections.abc import Callable, Sequence
from time import perf_counter_ns

from scanwave.harness.comm import Comm, world
from scanwave.harness.endpoint import Endpoint, Transfer, Wait
from scanwave.harness.errors import Deadlock, RankFailed
from scanwave.harness.job import Job
from scanwave.harness.ledger import Progress
from scanwave.harness.messages.envelopes import Envelope
from scanwave.harness.messages.mailbox import Message, Receive
from scanwave.harness.messages.parcels import Parcel, frozen
from scanwave.harness.records import RunRecord, Unreceived
from scanwave.harness.result import RunResult


class SoloEndpoint(Endpoint):
    """The host's clock, and messages to oneself. The MPI endpoint adds the other ranks."""

    ticks_per_second = 10**9

    def start_clock(self) -> None:
        self._origin = perf_counter_ns()

    def now(self) -> int:
        return perf_counter_ns() - self._origin

    def leave_out(self, ticks: int) -> None:
        """Set the clock back, for time that was no part of the run."""
        self._origin += ticks

    def begin_work(self, kind: str) -> None:
        self._work_began = perf_counter_ns()

    def end_work(self, kind: str, units: float, working_set: float, edge: float) -> int:
        ticks = perf_counter_ns() - self._work_began
        if self.handlers:
            self.serve()
        return ticks

    def spend(self, chore: str) -> None:
        """The chore takes its own time."""

    def send_datagram(self, envelope: Envelope, parcel: Parcel, confirmed: bool) -> None:
        raise AssertionError("there is no other rank")

    def serve(self) -> None:
        """There is nobody to serve."""

    def serve_until(self, done: Callable[[], bool], wait: str) -> None:
        self._wait_until(done, [wait])

    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> Message:
        self.check_not_working("a message is sent")
        self.ledger.phase.messages += 1
        self.ledger.phase.bytes += parcel[1]
        message = Message(envelope, frozen(parcel))
        self._deliver(message)
        return message

    def wait(self, transfer: Transfer) -> None:
        self._wait_until(lambda: self._complete(transfer), _patterns([transfer]))

    def wait_any(self, transfers: Sequence[Transfer]) -> int:
        self._wait_until(lambda: any(map(self._complete, transfers)), _patterns(transfers))
        return [self._complete(transfer) for transfer in transfers].index(True)

    def test(self, transfers: Sequence[Transfer]) -> bool:
        return self._look(lambda: all(map(self._complete, transfers)))

    def probe(self, pattern: Envelope, block: bool) -> Message | None:
        def found() -> bool:
            return self.mailbox.peek(pattern) is not None

        if not self._look(found) and block:
            self._wait_until(found, [pattern])
        return self.mailbox.peek(pattern)

    def _deliver(self, message: Message) -> None:
        self.mailbox.deliver(message)

    def _complete(self, transfer: Transfer) -> bool:
        return not isinstance(transfer, Receive) or transfer.message is not None

    def _look(self, done: Callable[[], bool]) -> bool:
        """The answer, once what other ranks have sent has been taken in."""
        return done()

    def _wait_until(self, done: Callable[[], bool], waits: Sequence[Wait]) -> None:
        """`waits` are the messages that could end the wait; there are none if it will end by itself."""
        if not done():
            raise Deadlock.of({0: self.describe_wait(waits, sys._getframe())}, 1)


def _patterns(transfers: Sequence[Transfer]) -> list[Envelope]:
    patterns = [transfer.pattern for transfer in transfers if isinstance(transfer, Receive)]
    return patterns if len(patterns) == len(transfers) else []


def untimed_comm() -> Comm:
    """A group of one rank, for calling an algorithm's parts outside any run."""
    endpoint = SoloEndpoint(0, 1)
    endpoint.start_clock()
    return world(endpoint)


def run_solo(job: Job, progress: Progress | None = None) -> RunResult:
    endpoint = SoloEndpoint(0, 1)
    endpoint.ledger.progress = progress
    try:
        with job.prepared(endpoint) as main:
            endpoint.start_clock()
            value = main()
            record = endpoint.ledger.close(endpoint.now())
    except Deadlock:
        raise
    except (Exception, SystemExit) as error:
        raise RankFailed.of(0, error) from None
    return RunResult([value], RunRecord([record], unreceived=Unreceived.of([endpoint.mailbox.unreceived()])))
