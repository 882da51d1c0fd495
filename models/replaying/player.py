"""The replay's ranks. Each runs ahead on its own clock, until it needs a time that the network has yet to decide."""

from math import inf

import numpy as np

from scanwave.harness.calls.schedules import NOBODY
from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, lengthened
from scanwave.harness.messages.envelopes import EXSCAN, REDUCE
from scanwave.models.expanding import step_among
from scanwave.models.networks.network import ALARM, MOST_QUEUED, UNKNOWN, Handling, Network, to_ticks
from scanwave.models.noise import detours
from scanwave.models.recording.operations import (
    ABANDON,
    ABSENT,
    COLLECTIVE,
    EXCHANGE,
    LAST,
    LOOP,
    PHASE,
    START,
    TURN,
    WAIT,
    WORK,
    Operation,
)
from scanwave.models.replaying.accounts import Accounts, Runner
from scanwave.models.replaying.loops import Loops
from scanwave.models.replaying.matching import Matching
from scanwave.models.replaying.staging import StageRow

GOING, FULL, OVER = range(3)
_SEND, _RECEIVE = range(2)  # a request is twice its flight's index, plus one of these


class Player(Struct):
    tape: Table[Index]
    operations: Table[Operation]
    work_seconds: Table[float]  # by operation
    seed: int
    detour: float  # seconds
    detour_rate: float
    stages: Table[StageRow]
    first_stages: Table[Index]  # by operation
    members: Table[Index]
    runners: Table[Runner]
    network: Network
    matching: Matching
    accounts: Accounts
    loops: Loops
    holders: Table[Index]  # by flight: how many of the network, its sender and its receiver still need it
    next_request: Table[Index]
    runnable: Table[Index]  # a stack of ranks
    runnable_count: int
    finished: int  # ranks
    events: int  # messages and blocks of work

    def make_room(self, flights: int) -> None:
        if flights > len(self.network.flights):
            self.network.make_room(flights)
        if flights > len(self.holders):
            self.holders, self.next_request = (
                lengthened(self.holders, flights),
                lengthened(self.next_request, 2 * flights),
            )
            self.matching.make_room(flights)
        self.loops.make_room(flights)

    def play(self, steps: int) -> int:
        """Returns after so many steps, or sooner if a table is `FULL`, or the replay is `OVER`: nothing can move."""
        network = self.network
        for _ in range(steps):
            if network.in_use + 3 > len(network.flights) or not self.loops.has_room():
                return FULL
            if self.runnable_count:
                if not self.move_on(self.runners[self.runnable[self.runnable_count - 1]]):
                    self.runnable_count -= 1
            else:
                index = network.news(inf)
                if index == NONE:
                    return OVER
                self.hear_of(index)
        return GOING

    def hear_of(self, index: int) -> None:
        flight = self.network.flights[index]
        if flight.stage == ALARM:
            self.runners[flight.sender].caught_up = self.network.now
        elif flight.end == UNKNOWN:
            return
        else:
            self.loops.note_landed(index, flight)
        for rank in (flight.dest, flight.sender):
            if self.runners[rank].awaited == index:
                self.runners[rank].awaited, self.runnable[self.runnable_count] = NONE, rank
                self.runnable_count += 1
        self.let_go(index)

    def move_on(self, runner: Runner) -> bool:
        """Complete its last operation, and begin the next. False if it has to stop."""
        if not self.complete(runner):
            return False
        if runner.at == runner.stop:
            self.accounts.bring_up_to_date(runner)
            self.finished += 1
            return False
        number = self.tape[runner.at]
        operation, kind = self.operations[number], self.operations[number].kind
        runner.at += 1
        if kind == COLLECTIVE:
            self.take_step(runner, operation, self.stages[self.first_stages[number] + runner.stage])
        elif kind == EXCHANGE or kind == START or kind == ABANDON:  # noqa: SIM109  # compiled code would make a tuple
            dest = NOBODY if operation.dest == ABSENT else runner.rank + operation.dest
            source = NOBODY if operation.source == ABSENT else runner.rank + operation.source
            handling = Handling(EXSCAN <= operation.send_tag <= REDUCE, 1.0, 1.0, 0.0)
            self.exchange(runner, operation, kind, dest, source, operation.amount, handling)
        elif kind == WORK:
            seconds = self.work_seconds[number] * runner.crowding
            if self.detour:
                runner.blocks += 1
                seconds += self.detour * detours(seconds * self.detour_rate, self.seed, runner.rank, runner.blocks)
            self.accounts.add_work(runner, operation.subject, operation.amount, to_ticks(seconds))
            self.events += 1
        elif kind == WAIT:
            return self.take_request(runner, operation.subject)
        elif kind == PHASE:
            self.accounts.enter(runner, operation.subject)
        elif kind == LOOP:
            self.loops.begin_loop(runner, operation.amount)
        elif kind == TURN or kind == LAST:  # noqa: SIM109
            self.network.hold_outbox(runner.rank, self.loops.next_turn(runner, kind == LAST))
        return runner.awaited == NONE

    def take_step(self, runner: Runner, collective: Operation, stage: StageRow) -> None:
        """The rank stays at the operation until its stages are done. As `SimulatedRank.call_library` does."""
        runner.at -= 1
        place, size = runner.rank + collective.place, collective.group_size
        step = step_among(stage.among, stage.width, stage.algorithm, place, size, collective.root, runner.round)
        if runner.begun and (not step.shares or runner.round % stage.batch == 0):
            self.take_request(runner, runner.requests - runner.begun)
            runner.begun -= 1
        elif step.shares:
            dest = NOBODY if step.dest == NOBODY else self.members[collective.members + step.dest]
            source = NOBODY if step.source == NOBODY else self.members[collective.members + step.source]
            handling = Handling(stage.reduces > 0, stage.within, stage.between, stage.packing * step.shares)
            kind, requests = START if stage.batch > 1 else EXCHANGE, runner.requests
            self.exchange(runner, collective, kind, dest, source, np.ceil(stage.share * step.shares), handling)
            runner.round, runner.begun = runner.round + 1, runner.begun + runner.requests - requests
        elif stage.is_last:
            runner.at, runner.stage, runner.round = runner.at + 1, 0, 0
        else:
            runner.stage, runner.round = runner.stage + 1, 0

    def exchange(
        self, runner: Runner, operation: Operation, kind: int, dest: int, source: int, size: float, handling: Handling
    ) -> None:
        network, rank = self.network, runner.rank
        if source != NOBODY:
            index = self.flight_for(operation.context, source, rank, operation.receive_tag, False)
            network.want(network.flights[index], runner.clock)
            if kind == START:
                self.add_request(runner, 2 * index + _RECEIVE)
            else:
                runner.incoming = index
        if dest == NOBODY:
            return
        index = self.flight_for(operation.context, rank, dest, operation.send_tag, True)
        self.accounts.add_message(runner, size)
        self.accounts.use_cpu(runner, network.address_to(network.flights[index], rank, dest, size, handling))
        self.loops.note_sent(runner, index)
        self.events += 1
        if network.send(index, runner.clock, False) > MOST_QUEUED and runner.clock > runner.caught_up:
            runner.awaited = network.take_flight()
            self.holders[runner.awaited] = 1
            network.set_alarm(runner.awaited, rank, runner.clock)
        if kind == START:
            self.holders[index] += 1
            self.add_request(runner, 2 * index + _SEND)
        elif kind != ABANDON and network.flights[index].sent == UNKNOWN:
            self.holders[index] += 1
            runner.outgoing = index

    def complete(self, runner: Runner) -> bool:
        """As `SimulatedRank.exchange` does. False if a time is not known yet."""
        flights, accounts, incoming, outgoing = self.network.flights, self.accounts, runner.incoming, runner.outgoing
        if incoming != NONE and flights[incoming].end == UNKNOWN:
            runner.awaited = incoming
            return False
        if outgoing != NONE and flights[outgoing].sent == UNKNOWN:
            runner.awaited = outgoing
            return False
        start, sent = (inf, 0.0) if outgoing == NONE else (flights[outgoing].start, flights[outgoing].sent)
        if incoming != NONE:
            message = flights[incoming]
            self.loops.note_taken(runner, incoming, message, max(runner.clock, sent))
            if start < message.start:
                accounts.sit_through(runner, start, sent)
            accounts.sit_through(runner, message.start, message.end)
        if outgoing != NONE:
            accounts.sit_through(runner, start, sent)
            self.let_go(outgoing)
        if incoming != NONE:
            accounts.use_cpu(runner, flights[incoming].intake)
            self.let_go(incoming)
        runner.incoming = runner.outgoing = NONE
        return True

    def flight_for(self, context: int, sender: int, dest: int, tag: int, is_send: bool) -> int:
        """Whichever of a send and its receive comes first takes a flight for both."""
        index = self.matching.take_other(context, sender, dest, tag, is_send)
        if index == NONE:
            index = self.network.take_flight()
            self.holders[index] = 2
            self.matching.keep_half(index, context, sender, dest, tag, is_send)
        return index

    def let_go(self, index: int) -> None:
        self.holders[index] -= 1
        if not self.holders[index]:
            self.network.release(index)

    def add_request(self, runner: Runner, request: int) -> None:
        if runner.first_request == NONE:
            runner.first_request = request
        else:
            self.next_request[runner.last_request] = request
        runner.last_request, self.next_request[request] = request, NONE
        runner.requests += 1

    def take_request(self, runner: Runner, older: int) -> bool:
        """False if there is none, as when a loop's turns are not alike. The rank then never finishes."""
        before, request = NONE, runner.first_request
        while older and request != NONE:
            before, request, older = request, self.next_request[request], older - 1
        if request == NONE:
            return False
        runner.requests -= 1
        if before == NONE:
            runner.first_request = self.next_request[request]
        else:
            self.next_request[before] = self.next_request[request]
        if request == runner.last_request:
            runner.last_request = before
        if request & 1 == _SEND:
            runner.outgoing = request >> 1
        else:
            runner.incoming = request >> 1
        return True
