"""One rank's side of fast-forwarding: running a few turns of a `comm.steps` loop, and charging for the rest."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from math import isclose
from typing import TYPE_CHECKING

from scanwave.harness.ledger import Entry
from scanwave.models.forecasting.contention import Episode
from scanwave.models.forecasting.pacing import Pace
from scanwave.models.machine import Machine
from scanwave.models.networks.network import Flight

if TYPE_CHECKING:
    from scanwave.models.rank import SimulatedRank

Totals = dict[Entry, float]

_STALLED, _IN_FLIGHT = ("pace", "", "stalled"), ("pace", "", "in flight")
_SLEPT = ("sleep", "", "ticks")
_BULK = 2**16  # bytes
_UNLIKE = 0.005  # of a turn's time, by which the work of early and late turns may differ


class Loops:
    """A loop of more than `turns` runs half that many from its start, and half from its end.

    Its pace is taken over all but the first quarter of those, which settle it, and the last, which may be a short one.
    The rank then sits out the turns that were skipped. Every rank skips the same turns of a loop of the same length, so
    their messages still match.
    """

    def __init__(self, rank: "SimulatedRank", turns: int, machine: Machine) -> None:
        self._episodes: list[Episode] = []
        self._bulk: list[Flight] = []  # large messages that were sent outside such loops
        self._machine = machine
        self.shortened = False
        self.doubt: str | None = None  # completes "a comm.steps loop ..."
        self.exact = True  # its own early and late turns took the same time, and its messages went one way
        self.events_skipped = 0
        self._rank, self._turns = rank, turns
        self._inside: Counter[str] = Counter()

    def steps(self, n: int) -> Iterable[int]:
        return range(n) if n <= self._turns else self._shorten(n)

    def sending(self, flight: Flight) -> None:
        if pace := self._rank.pace:
            flight.pace = pace
            pace.receivers.add(flight.dest)
        elif flight.parcel[1] > _BULK:
            self._bulk.append(flight)
        flight.posted = self._rank.clock

    def episodes(self) -> Iterator[Episode]:
        """Once the run is over. A large message counts as a loop of no rank, all of whose turns were run."""
        yield from self._episodes
        for flight in self._bulk:
            yield Episode(None, flight.posted, flight.end, flight.end, 1, self._links([flight.dest]))

    def outside(self) -> dict[str, float]:
        """What the rank did outside its shortened loops, which must not depend on how short they were."""
        return {name: count - self._inside[name] for name, count in self._activity().items()}

    def _shorten(self, n: int) -> Iterator[int]:
        rank, turns, outer = self._rank, self._turns, self._rank.pace
        settled, half, last = turns // 4, turns // 2, turns - 1
        before, marks, began = self._activity(), [], rank.clock
        pace = rank.pace = Pace(rank.rank, n)
        if outer:
            outer.distrust()
        try:
            for turn in range(turns):
                if turn in (settled, half, last):
                    others = {_STALLED: pace.stalled, _IN_FLIGHT: pace.in_flight, _SLEPT: rank.slept}
                    marks.append(rank.ledger.totals(rank.clock) | others)
                    self.shortened |= turn == half
                if turn == last:
                    per_turn = self._measure(pace, n - turns, marks, (half - settled, last - half))
                yield turn if turn < half else n - turns + turn
            sampled = rank.clock
            self._sit_out(n - turns, per_turn, pace)
            self._episodes.append(Episode(rank.rank, began, sampled, rank.clock, *self._use_of_network(pace, per_turn)))
        except GeneratorExit:
            if len(marks) > 1:
                self.doubt = "is left before its end"
            raise
        finally:
            rank.pace = outer
            if not outer:
                self._inside.update({name: count - before.get(name, 0) for name, count in self._activity().items()})

    def _measure(self, pace: Pace, skipped: int, marks: list[Totals], turns: tuple[int, int]) -> Totals:
        """What a turn adds to each total."""
        first, middle, last = marks
        early, late = _per_turn(first, middle, turns[0]), _per_turn(middle, last, turns[1])
        per_turn = _per_turn(first, last, sum(turns))
        turn = _sum(per_turn, "phase", "elapsed")
        work_drift = abs(_sum(early, "work", "ticks") - _sum(late, "work", "ticks")) + abs(early[_SLEPT] - late[_SLEPT])
        sent = _sum(early, "phase", "bytes"), _sum(late, "phase", "bytes")
        sends_drift = not self._rank.handlers and abs(sent[0] - sent[1]) > _UNLIKE * sum(sent)
        if work_drift > _UNLIKE * turn or sends_drift:
            self.doubt = "has late turns that are unlike its early ones"
        if self._rank.handlers:
            pace.distrust()
        del per_turn[_IN_FLIGHT]
        pace.settle(skipped, turn, per_turn.pop(_STALLED), (late[_IN_FLIGHT] - early[_IN_FLIGHT]) / (sum(turns) / 2))
        own = [_sum(each, "phase", "elapsed") - each[_STALLED] for each in (early, late)]
        self.exact &= pace.one_way and isclose(*own, rel_tol=1e-4)
        return per_turn

    def _sit_out(self, skipped: int, per_turn: Totals, pace: Pace) -> None:
        rank, amounts = self._rank, {entry: round(amount * skipped) for entry, amount in per_turn.items()}
        rank.slept += amounts.pop(_SLEPT)
        self.events_skipped += int(_sum(amounts, "work", "calls") + _sum(amounts, "phase", "messages"))
        ahead = pace.finish()
        spare = round(_sum(amounts, "phase", "elapsed") - pace.skip)
        if max(ahead, spare / skipped * min(skipped, rank.size)) > _UNLIKE * pace.skip:
            self.doubt = self.doubt or "has not settled: its ranks have yet to fall into step"
        for key in ("waiting", "communicating"):
            for entry in sorted((entry for entry in amounts if entry[2] == key), key=amounts.__getitem__, reverse=True):
                taken = min(spare, amounts[entry])
                amounts[entry] -= taken
                amounts["phase", entry[1], "elapsed"] -= taken
                spare -= taken
        if rank.handlers:  # others may still be in the loop, and need serving
            rank.advance_while_serving(rank.ledger.extend(amounts))
        else:
            rank.clock += rank.ledger.extend(amounts)

    def _use_of_network(self, pace: Pace, per_turn: Totals) -> tuple[float, set[Hashable]]:
        rank, network = self._rank, self._machine.network
        turn = _sum(per_turn, "phase", "elapsed") or 1
        if rank.handlers:
            return 1 - _sum(per_turn, "work", "ticks") / turn, {"shared memory"}
        seconds = network.transfer_seconds(round(_sum(per_turn, "phase", "bytes")))
        seconds += network.latency * _sum(per_turn, "phase", "messages") * (network.model == "permutation")
        return min(1, seconds * rank.ticks_per_second / turn), self._links(pace.receivers)

    def _links(self, receivers: Iterable[int]) -> set[Hashable]:
        per_node, sender = self._machine.node.ranks, self._rank.rank
        links: set[Hashable] = {("from", sender), *(("to", receiver) for receiver in receivers)}
        for node in {receiver // per_node for receiver in receivers} - {sender // per_node}:
            links |= {("out", sender // per_node), ("in", node)}
        return links

    def _activity(self) -> dict[str, float]:
        rank = self._rank
        totals = rank.ledger.totals(rank.clock)
        work = {f"units of {kind}": count for (_, kind, key), count in totals.items() if key == "units"}
        return {"sent": rank.sent, "received": rank.received, "bytes": rank.bytes_sent, "slept": rank.slept, **work}


def _per_turn(before: Totals, after: Totals, turns: int) -> Totals:
    return {entry: (total - before.get(entry, 0)) / turns for entry, total in after.items()}


def _sum(amounts: Mapping[Entry, float], book: str, key: str) -> float:
    return sum(amount for entry, amount in amounts.items() if entry[::2] == (book, key))
