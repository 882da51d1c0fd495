"""Going round a recorded loop: which of its turns are played, what is noted of them, and the jump over the rest."""

import numpy as np

from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, lengthened, new_table
from scanwave.models.networks.network import Flight
from scanwave.models.recording.survey import BULK, Bulk, Dependence, Jumps, Survey, Visit
from scanwave.models.replaying.accounts import Accounts, Runner

_SETTLING, _IN_WINDOW, _AT_ITS_END = range(3)


class Frame(Struct):
    """A loop that a rank is in."""

    played: float  # middle turns
    to_play: float
    middle: int  # where its first middle turn is on the tape
    last: int
    skips: Index
    outer_visit: Index
    outer_watched: Index


class Note(Struct):
    """How things stood with a flight's sender."""

    posted: float
    stalled: float
    visit: Index
    watched: Index


class Loops(Struct):
    """The recorded middle turns are played again and again: `settling` turns and a `window`, or all that the loop has.

    They repeat after a `cycle`, of which the window is an even number.
    """

    settling: float
    window: float
    cycle: float
    accounts: Accounts
    frames: Table[Frame]  # by rank and depth
    notes: Table[Note]  # by flight
    jump_starts: Table[int]
    clock_jumps: Table[float]
    outbox_jumps: Table[float]
    visits: Table[Visit]
    visit_count: int
    dependences: Table[Dependence]
    dependence_count: int
    bulk: Table[Bulk]
    bulk_count: int

    def __init__(self, accounts: Accounts, window: float, cycle: int, jumps: Jumps) -> None:
        super().__init__(accounts=accounts, settling=window / 2, window=window, cycle=cycle, notes=new_table(Note, 0))
        self.jump_starts, self.clock_jumps, self.outbox_jumps = jumps
        self.frames = new_table(Frame, (len(jumps.starts) - 1) * accounts.depths)
        self.visits, self.dependences, self.bulk = new_table(Visit, 64), new_table(Dependence, 64), new_table(Bulk, 64)

    def make_room(self, flights: int) -> None:
        if flights > len(self.notes):
            self.notes = lengthened(self.notes, flights)
        for name, count in (
            ("visits", self.visit_count),
            ("dependences", self.dependence_count),
            ("bulk", self.bulk_count),
        ):
            if 2 * count > len(getattr(self, name)):
                setattr(self, name, lengthened(getattr(self, name), 4 * count))

    def to_survey(self) -> Survey:
        tables = (
            (self.visits, self.visit_count),
            (self.dependences, self.dependence_count),
            (self.bulk, self.bulk_count),
        )
        return Survey(*(np.asarray(table)[:count] for table, count in tables))

    def has_room(self) -> bool:
        return (
            self.visit_count < len(self.visits)
            and self.dependence_count + 2 <= len(self.dependences)
            and self.bulk_count < len(self.bulk)
        )

    def begin_loop(self, runner: Runner, turns: float) -> None:
        frame = self.frames[runner.rank * self.accounts.depths + runner.depth]
        runner.depth += 1
        frame.played, frame.to_play = 0, min(turns - 2, self.settling + self.window)
        frame.skips = frame.to_play < turns - 2
        if frame.skips:
            frame.outer_visit, frame.outer_watched = runner.visit, runner.watched
            if runner.visit != NONE:
                self.visits[runner.visit].tangled = 1
            visit = self.visits[self.visit_count]
            visit.rank, visit.ordinal, visit.began = runner.rank, runner.visits, runner.clock
            visit.skipped, visit.window = turns - 2 - frame.to_play, self.window
            runner.visit, runner.watched = self.visit_count, _SETTLING
            runner.visits += 1
            self.visit_count += 1

    def next_turn(self, runner: Runner, at_last: bool) -> float:
        """The rank has just passed a `TURN` or the `LAST`. Returns the time for which its outbox is to be held."""
        frame = self.frames[runner.rank * self.accounts.depths + runner.depth - 1]
        if at_last:
            frame.last, runner.at = runner.at, frame.middle
        elif frame.played == 0:
            frame.middle = runner.at
        left, hold = frame.to_play - frame.played, 0.0
        if frame.skips:
            visit = self.visits[runner.visit]
            if left == self.window:
                visit.opening, visit.stalled_at_opening, runner.watched = runner.clock, runner.stalled, _IN_WINDOW
                self.accounts.snapshot(runner)
            if left == self.window / 2:
                visit.halfway, visit.stalled_halfway = runner.clock, runner.stalled
            if left == self.cycle:
                runner.watched = _AT_ITS_END
            if left == 0:
                self.leap(runner, visit)
                runner.visit, runner.watched, hold = frame.outer_visit, frame.outer_watched, visit.hold
        frame.played += 1
        if left == 0:
            runner.at = frame.last
            runner.depth -= 1
        return hold

    def leap(self, runner: Runner, visit: Visit) -> None:
        visit.closing, visit.stalled_at_closing = runner.clock, runner.stalled
        place, repeats = self.jump_starts[runner.rank] + visit.ordinal, visit.skipped / visit.window
        if place < self.jump_starts[runner.rank + 1]:
            visit.jump, visit.hold = self.clock_jumps[place], self.outbox_jumps[place]
        else:
            visit.jump = np.rint((visit.closing - visit.opening) * repeats)
        self.accounts.repeat(runner, repeats, visit.jump)

    def note_sent(self, runner: Runner, index: int) -> None:
        note = self.notes[index]
        note.posted, note.stalled, note.visit, note.watched = runner.clock, runner.stalled, runner.visit, runner.watched

    def note_landed(self, index: int, flight: Flight) -> None:
        note = self.notes[index]
        if note.watched != _SETTLING:
            self.visits[note.visit].wire += flight.seen - flight.ready
            self.visits[note.visit].flowing += flight.end - flight.start if flight.seen < flight.end else 0.0
        elif note.visit == NONE and flight.size > BULK and self.window < np.inf:
            bulk = self.bulk[self.bulk_count]
            bulk.began, bulk.ended, bulk.sender, bulk.dest = note.posted, flight.end, flight.sender, flight.dest
            self.bulk_count += 1

    def note_taken(self, runner: Runner, index: int, flight: Flight, wanted: float) -> None:
        note, early = self.notes[index], wanted - flight.end
        if runner.watched == _AT_ITS_END:
            onward = self.add_dependence(note.visit, runner.visit, max(0.0, early))
            onward.lead, onward.stalled, onward.queued = early - runner.stalled, note.stalled, flight.queued
            if flight.seen < flight.end and note.visit != NONE:
                self.add_dependence(runner.visit, note.visit, max(0.0, flight.seen - flight.wanted))
        runner.stalled += max(0.0, -early)

    def add_dependence(self, sender: int, receiver: int, slack: float) -> Dependence:
        dependence = self.dependences[self.dependence_count]
        dependence.sender, dependence.receiver, dependence.slack = sender, receiver, slack
        self.dependence_count += 1
        return dependence
