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
from scanwave.models.networks.agenda import Agenda, Event
from scanwave.models.recording.survey import Dependence, Jumps, Survey, Visit

_CLOSE = 0.001  # of a jump
_JITTER = 0.03  # of a jump, by which the ranks of a circle may differ in a very short window
_STEADY = 1e-4  # of a jump, by which the two halves of its window may disagree on it
_NOTICEABLE = 0.005


class Verdict(NamedTuple):
    jumps: Jumps
    were_taken: bool  # by the trial that was surveyed, or nearly so
    is_steady: bool  # each window's second half was like its first
    is_in_step: bool  # nothing shows that the loops' start had yet to wear off


class _Delay(Struct):
    """A visit's jump, while it is worked out."""

    ticks: float
    stalls: float  # how much of that is stalls, at the rank whose pace it is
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
                    slack = self.lasting_slack(message)
                    delay.unknown -= 1
                ticks = max(source.ticks - message.queued, visit.wire / visit.window * visit.skipped) - slack
                is_longer = ticks > delay.ticks and (one_way or delay.unknown > 0)
                if is_longer:
                    delay.ticks, delay.lag, delay.hops = ticks, source.lag + max(0.0, -slack), source.hops + (slack < 0)
                    delay.stalls = source.stalls
                if delay.unknown == 0 if one_way else is_longer:
                    self.agenda.push(-delay.ticks, message.receiver)

    def lasting_slack(self, message: Dependence) -> float:
        """As it will be once both ranks have stopped stalling, which a sender paced from upstream never does."""
        sender, source = self.visits[message.sender], self.delays[message.sender]
        stalls = sender.stalled_at_closing - sender.stalled_at_opening
        lasting = (source.ticks - source.lag) / sender.skipped - (
            sender.closing - sender.opening - stalls
        ) / sender.window
        passing = max(0.0, sender.stalled_at_closing - message.stalled - max(0.0, lasting))
        return message.lead + self.visits[message.receiver].stalled_at_closing - passing

    def line_up(self, one_way: bool) -> None:
        for index in range(len(self.visits)):
            delay, visit = self.delays[index], self.visits[index]
            if one_way or delay.unknown:
                stalls = visit.stalled_at_closing - visit.stalled_at_opening
                delay.ticks = (visit.closing - visit.opening - stalls * one_way) / visit.window * visit.skipped
                delay.stalls = 0 if one_way else stalls / visit.window * visit.skipped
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
    is_jitter = (delays["unknown"] > 0) & (outboxes <= clocks)
    order = np.lexsort((visits["ordinal"], visits["rank"]))
    return Verdict(
        Jumps(np.searchsorted(visits["rank"][order], np.arange(ranks + 1)), clocks[order], outboxes[order]),
        bool((missed <= np.where(is_dear & is_jitter, _JITTER, _CLOSE) * clocks).all()),
        bool((drift <= _STEADY * clocks).all()),
        _is_in_step(survey, delays, _JITTER if is_dear else _NOTICEABLE),
    )


def _is_in_step(survey: Survey, delays: np.ndarray, tolerance: float) -> bool:
    """There are three signs that the turns which were skipped would not have gone as the window's did.

    A rank still lives on messages from before the loop. A lag has more ranks to cross than there are turns. Or a circle
    has been given the pace of ranks that stall, though others in it were faster: they may be waiting for a late start.
    """
    visits, dependences, _ = survey
    ticks, gains = delays["ticks"], (visits["closing"] - visits["opening"]) / visits["window"] * visits["skipped"]
    unfilled = (delays["hops"] > visits["skipped"]) & (delays["lag"] > _NOTICEABLE * ticks)
    held_up = (delays["unknown"] > 0) & (np.minimum(ticks - gains, delays["stalls"]) > tolerance * ticks)
    return not ((dependences["sender"] == NONE).any() or unfilled.any() or held_up.any())
