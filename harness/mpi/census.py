"""Finding out that a real job is over, or deadlocked, by Mattern's four-counter method.

Rank 0 asks all ranks how many messages they have sent and received. A rank answers only while it is idle: finished, or
waiting for a message. If two rounds in a row get the same answers, and all that was sent has been received, then no
rank moved between them, and none ever will.
"""

from typing import NamedTuple

from mpi4py import MPI

from scanwave.harness.errors import Deadlock

_ASK, _STOP = "ask", "stop"
_TAG = 0


class Report(NamedTuple):
    sent: int
    received: int
    wait: str | None  # what the rank waits for; None once it has finished


class Census:
    def __init__(self, mpi: MPI.Intracomm) -> None:
        self.all_finished = False
        self._mpi = mpi
        self._round: dict[int, Report] = {}
        self._last_round: dict[int, Report] = {}

    def take_part(self, report: Report) -> None:
        """An idle rank calls this again and again. On rank 0 it may raise `Deadlock`."""
        if self._mpi.rank == 0:
            self._lead(report)
        elif (order := self._mpi.improbe(0, _TAG)) is not None:
            if order.recv() == _STOP:
                self.all_finished = True
            else:
                self._mpi.send(report, 0, _TAG)

    def _lead(self, report: Report) -> None:
        if not self._round:
            self._round[0] = report
            self._tell_all(_ASK)
        status = MPI.Status()
        while (answer := self._mpi.improbe(MPI.ANY_SOURCE, _TAG, status)) is not None:
            self._round[status.source] = answer.recv()
        if len(self._round) < self._mpi.size:
            return
        reports, earlier = self._round, self._last_round
        self._round, self._last_round = {}, reports
        if reports == earlier and sum(report.sent - report.received for report in reports.values()) == 0:
            if waits := {rank: report.wait for rank, report in reports.items() if report.wait}:
                raise Deadlock.of(waits, self._mpi.size)
            self._tell_all(_STOP)
            self.all_finished = True

    def _tell_all(self, order: str) -> None:
        for rank in range(1, self._mpi.size):
            self._mpi.send(order, rank, _TAG)
