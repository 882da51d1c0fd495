"""A trial of a program that has to be executed. Its ranks are watched, and jump, as those of a replay do."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from scanwave.harness.compiling.structs import NONE, new_table
from scanwave.harness.messages.envelopes import DATAGRAM, Envelope
from scanwave.harness.messages.parcels import Parcel
from scanwave.models.executing.clock import Engine
from scanwave.models.executing.rank import SimulatedRank
from scanwave.models.executing.waits import Flight
from scanwave.models.hosting import Turns
from scanwave.models.networks.network import UNKNOWN
from scanwave.models.recording.operations import ABSENT, EXCHANGE, WORK, Operations
from scanwave.models.recording.survey import BULK, Bulk, Dependence, Jumps, Survey, Visit
from scanwave.models.recording.tape import Tape


@dataclass
class Notebook:
    """What the ranks of one trial share. A loop's window is the last three quarters of its `middle` turns."""

    operations: Operations
    middle: int
    jumps: Jumps
    visits: list[Any] = field(default_factory=list)
    dependences: list[tuple[float, float, float, float, int, int]] = field(default_factory=list)
    flights: list[tuple[int, float, Flight]] = field(default_factory=list)  # with their visits and when they were sent
    events: int = 0

    def survey(self) -> Survey:
        """Once the run is over."""
        visits, bulk = np.array(self.visits, new_table(Visit, 0).dtype), []
        for visit, posted, flight in self.flights:
            if flight.end != UNKNOWN and visit == NONE:
                bulk.append((posted, flight.end, flight.sender, flight.dest))
            elif flight.end != UNKNOWN:
                visits["wire"][visit] += flight.seen - flight.ready
                visits["flowing"][visit] += flight.end - flight.start if flight.seen < flight.end else 0
        dependences = np.array(self.dependences, new_table(Dependence, 0).dtype)
        return Survey(visits, dependences, np.array(bulk, new_table(Bulk, 0).dtype))


class SampledRank(SimulatedRank):
    """Its tape is never replayed: it only shows whether the loops keep their promise."""

    _visit, _visits = NONE, 0
    _in_window = False
    _stalled = _worked = 0.0

    def __init__(self, notebook: Notebook, engine: Engine, rank: int, size: int) -> None:
        super().__init__(engine, rank, size)
        self._notebook, self.tape = notebook, Tape(notebook.operations, notebook.middle)

    def steps(self, n: int) -> Iterable[int]:
        return Turns(n, self._loop)

    def _loop(self, n: int) -> Iterable[int]:
        turns = self.telling("executing", self.tape.steps(n), self._notebook.middle + 2)
        return turns if isinstance(turns, range) else self._watch_loop(turns, n)

    def end_work(self, kind: str, units: float, working_set: float, edge: float) -> float:
        ticks = super().end_work(kind, units, working_set, edge)
        self._note(WORK, kind, units, inf, 0)
        self._worked += ticks
        return ticks

    def sleep(self, duration: int) -> None:
        self._note(WORK, "sleep", duration / 1e9, inf, 0)
        super().sleep(duration)

    def post(self, envelope: Envelope, parcel: Parcel, awaited: bool = False) -> Flight:
        flight = super().post(envelope, parcel, awaited)
        flight.note = self._visit, self._stalled
        if envelope[2] == DATAGRAM:
            self._notebook.events += 1
            return flight
        self._note(EXCHANGE, 0, 0, 0, parcel[1], ABSENT, 0)
        if self._in_window or (self._visit == NONE and parcel[1] > BULK):
            self._notebook.flights.append((self._visit, self.clock, flight))
        return flight

    def _take_in(self, message: Flight, outgoing: Flight | None = None) -> None:
        self._note(EXCHANGE, 0, ABSENT, 0, 0, 0, 0)
        early = (max(self.clock, outgoing.sent) if outgoing else self.clock) - message.end
        if self._in_window:  # all of it, since wildcards may find other senders in each turn
            sender, stalled = message.note
            times = max(0, early), early - self._stalled, stalled, message.queued
            self._notebook.dependences.append((*times, sender, self._visit))
            if message.seen < message.end and sender != NONE:
                self._notebook.dependences.append((0, 0, 0, 0, self._visit, sender))
        self._stalled += max(0, -early)
        super()._take_in(message, outgoing)

    def _note(self, *operation: Any) -> None:
        self._notebook.events += 1
        self.tape.append(self._notebook.operations[operation])

    def _watch_loop(self, turns: Iterable[int], n: int) -> Iterator[int]:
        notebook, outer = self._notebook, (self._visit, self._in_window)
        last, window = notebook.middle + 1, 3 * notebook.middle // 8 * 2
        values = {"rank": self.rank, "ordinal": self._visits, "began": self.clock, "window": window}
        visit = new_table(Visit, 1, **values)[0]
        if self._visit != NONE:
            notebook.visits[self._visit]["tangled"] = 1
        self._visit, self._visits = len(notebook.visits), self._visits + 1
        notebook.visits.append(visit)
        try:
            for played, turn in enumerate(turns):
                self._in_window = last - window <= played < last
                if played == last - window:
                    visit["opening"], visit["stalled_at_opening"] = self.clock, self._stalled
                    snapshot, worked, slept = self.ledger.snapshot(self.clock), self._worked, self.slept
                elif played == last - window // 2:
                    visit["halfway"], visit["stalled_halfway"] = self.clock, self._stalled
                elif played == last:
                    visit["closing"], visit["stalled_at_closing"] = self.clock, self._stalled
                    visit["skipped"] = n - notebook.middle - 2
                    self.slept += (self.slept - slept) * (n - notebook.middle - 2) // window
                    self._jump(visit, snapshot, self._worked - worked)
                yield turn
        finally:
            self._visit, self._in_window = outer

    def _jump(self, visit: Any, snapshot: Any, worked: float) -> None:
        gain, repeats = self.clock - float(visit["opening"]), float(visit["skipped"] / visit["window"])
        starts, clocks, outboxes = self._notebook.jumps
        place, ticks = starts[self.rank] + visit["ordinal"], float(round(gain * repeats))
        if place < starts[self.rank + 1] and not self.handlers:
            ticks, visit["hold"] = float(clocks[place]), outboxes[place]
            self._network.hold_outbox(self.rank, outboxes[place])
        visit["jump"] = ticks
        self.ledger.repeat(snapshot, self.clock, repeats, ticks)
        if self.handlers:  # others may still be in the loop, and need serving
            visit["tangled"], visit["serving"] = 1, 1 - worked / gain if gain else 0
            self.advance_while_serving(ticks)
        else:
            self.clock += ticks
