"""The rule for how long skipped turns take.

A rank's skipped turns take as long as they would at its own pace, or as long as those of a rank that sends to it, less
that message's slack, whichever is more. If messages go round in a circle, the pace is what the rank's clock gained in
each turn of its window. If they go one way, as in a pipeline or a scan, that would be too slow: ranks downstream stall
for about as many turns as there are ranks, until they lag far enough behind, and only then keep up. So there the stalls
are left out of the pace, and the lag that is still to come counts once, as a slack below zero.
"""

from typing import NamedTuple

import numpy as np

from scanwave.harness.compiling.kernels import compiled
from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, new_table
from scanwave.models.forecasting.survey import Dependence, Jumps, Survey, Visit
from scanwave.models.networks.agenda import Agenda, Event

_CLOSE = 0.001  # of a jump
_JITTER = 0.02  # of a jump, by which the ranks of a circle may differ in a very short window
_STEADY = 1e-4  # of a jump, by which the two halves of its window may disagree on it
_NOTICEABLE_LAG = 0.003


class Verdict(NamedTuple):
    jumps: Jumps
    were_taken: bool  # by the trial that was surveyed, or nearly so
    is_steady: bool  # each window's second half was like its first
    unfilled: int | None  # a rank that may run out of turns before its lag is complete


class _Delay(Struct):
    """A visit's jump, while it is worked out."""

    ticks: float
    lag: float  # how much of that comes from slacks below zero
    hops: Index  # and from how many
    unknown: Index  # how many of its senders' jumps are. It goes one way if none is left
    first_out: Index  # of the dependences on it


class _Spreading(Struct):
    visits: Table[Visit]
    dependences: Table[Dependence]
    delays: Table[_Delay]
    next_out: Table[Index]
    agenda: Agenda

    def link_up(self) -> None:
        for index in range(len(self.dependences)):
            sender, receiver = self.dependences[index].sender, self.dependences[index].receiver
            self.delays[receiver].unknown += 1
            if sender != NONE and sender != receiver and self.visits[sender].skipped == self.visits[receiver].skipped:
                self.next_out[index], self.delays[sender].first_out = self.delays[sender].first_out, index

    def spread(self, one_way: bool) -> None:
        """From the visits on the agenda: downstream in order if `one_way`, or else from the longest jump outwards."""
        while self.agenda.count:
            time, sender = self.agenda.first_time(), self.agenda.pop()
            source, visit = self.delays[sender], self.visits[sender]
            out = source.first_out if one_way or -time == source.ticks else NONE
            while out != NONE:
                message, out = self.dependences[out], self.next_out[out]
                delay, slack = self.delays[message.receiver], message.slack
                if one_way:
                    slack = message.lead + self.visits[message.receiver].stalled_at_closing - visit.stalled_at_closing
                    delay.unknown -= 1
                ticks = max(source.ticks, visit.wire / visit.window * visit.skipped) - slack
                is_longer = ticks > delay.ticks and (one_way or delay.unknown > 0)
                if is_longer:
                    delay.ticks, delay.lag, delay.hops = ticks, source.lag + max(0.0, -slack), source.hops + (slack < 0)
                if delay.unknown == 0 if one_way else is_longer:
                    self.agenda.push(-delay.ticks, message.receiver)

    def line_up(self, one_way: bool) -> None:
        for index in range(len(self.visits)):
            delay, visit = self.delays[index], self.visits[index]
            if one_way or delay.unknown:
                stalls = (visit.stalled_at_closing - visit.stalled_at_opening) * one_way
                delay.ticks = (visit.closing - visit.opening - stalls) / visit.window * visit.skipped
                delay.lag = delay.hops = 0
            if delay.unknown == 0 or not one_way:
                self.agenda.push(-delay.ticks, index)


@compiled
def _spread(spreading: _Spreading) -> None:
    spreading.link_up()
    for one_way in (True, False):
        spreading.line_up(one_way)
        spreading.spread(one_way)


def judge(survey: Survey, ranks: int, is_dear: bool) -> Verdict:
    """If another pass `is_dear`, none is called for just to even out jitter, which leaves the longest jump alone."""
    visits, dependences, _ = survey
    delays = new_table(_Delay, len(visits), first_out=NONE, unknown=visits["tangled"])
    agenda = Agenda(events=new_table(Event, len(visits) + len(dependences)))
    next_out = new_table(Index, len(dependences))
    _spread(_Spreading(visits=visits, dependences=dependences, delays=delays, next_out=next_out, agenda=agenda))

    clocks, repeats = np.rint(delays["ticks"]), visits["skipped"] / visits["window"]
    outboxes = np.rint(visits["wire"] * repeats)
    drift = visits["closing"] - 2 * visits["halfway"] + visits["opening"]
    stalls = visits["stalled_at_closing"] - 2 * visits["stalled_halfway"] + visits["stalled_at_opening"]
    drift = abs(drift - stalls * (delays["unknown"] == 0)) * repeats
    missed = np.maximum(abs(clocks - visits["jump"]), outboxes - np.maximum(clocks, visits["hold"]))
    is_jitter = (delays["unknown"] > 0) & (drift.max(initial=0) > missed) & (outboxes <= clocks)
    unfilled = visits["rank"][(delays["hops"] > visits["skipped"]) & (delays["lag"] > _NOTICEABLE_LAG * clocks)]
    order = np.lexsort((visits["ordinal"], visits["rank"]))
    return Verdict(
        Jumps(np.searchsorted(visits["rank"][order], np.arange(ranks + 1)), clocks[order], outboxes[order]),
        bool((missed <= np.where(is_dear & is_jitter, _JITTER, _CLOSE) * clocks).all()),
        bool((drift <= _STEADY * clocks).all()),
        int(unfilled[0]) if len(unfilled) else None,
    )
