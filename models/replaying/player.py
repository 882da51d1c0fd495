"""The replay's ranks. Each runs ahead on its own clock, until it needs a time that the network has yet to decide."""

from math import inf

from scanwave.harness.calls.schedules import NOBODY
from scanwave.harness.compiling.structs import NONE, Index, Struct, Table, lengthened
from scanwave.models.expanding import step_of
from scanwave.models.networks.network import ALARM, MOST_QUEUED, UNKNOWN, Network, to_ticks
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

GOING, FULL, OVER = range(3)
_SEND, _RECEIVE = range(2)  # a request is twice its flight's index, plus one of these


class Player(Struct):
    tape: Table[Index]
    operations: Table[Operation]
    work_seconds: Table[float]  # by operation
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
            self.take_step(runner, operation)
        elif kind == EXCHANGE or kind == START or kind == ABANDON:  # noqa: SIM109  # compiled code would make a tuple
            dest = NOBODY if operation.dest == ABSENT else runner.rank + operation.dest
            source = NOBODY if operation.source == ABSENT else runner.rank + operation.source
            self.exchange(runner, operation, dest, source, operation.amount)
        elif kind == WORK:
            ticks = to_ticks(self.work_seconds[number] * runner.crowding)
            self.accounts.add_work(runner, operation.subject, operation.amount, ticks)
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

    def take_step(self, runner: Runner, collective: Operation) -> None:
        """The rank stays at the operation until its schedule is done."""
        place = runner.rank + collective.place
        step = step_of(collective.subject, place, collective.group_size, collective.root, runner.round)
        if step.shares:
            runner.at, runner.round = runner.at - 1, runner.round + 1
            dest = NOBODY if step.dest == NOBODY else self.members[collective.members + step.dest]
            source = NOBODY if step.source == NOBODY else self.members[collective.members + step.source]
            self.exchange(runner, collective, dest, source, collective.amount * step.shares)
        else:
            runner.round = 0

    def exchange(self, runner: Runner, operation: Operation, dest: int, source: int, size: float) -> None:
        network, rank = self.network, runner.rank
        if source != NOBODY:
            index = self.flight_for(operation.context, source, rank, operation.receive_tag, False)
            network.want(network.flights[index], runner.clock)
            if operation.kind == START:
                self.add_request(runner, 2 * index + _RECEIVE)
            else:
                runner.incoming = index
        if dest == NOBODY:
            return
        index = self.flight_for(operation.context, rank, dest, operation.send_tag, True)
        self.accounts.add_message(runner, size)
        self.accounts.use_cpu(runner, network.overhead)
        self.loops.note_sent(runner, index)
        self.events += 1
        if network.send(index, rank, dest, size, runner.clock, False) > MOST_QUEUED and runner.clock > runner.caught_up:
            runner.awaited = network.take_flight()
            self.holders[runner.awaited] = 1
            network.set_alarm(runner.awaited, rank, runner.clock)
        if operation.kind == START:
            self.holders[index] += 1
            self.add_request(runner, 2 * index + _SEND)
        elif operation.kind != ABANDON and network.flights[index].sent == UNKNOWN:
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
            accounts.use_cpu(runner, self.network.overhead)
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

    def take_request(self, runner: Runner, older: int) -> bool:
        """False if there is none, as when a loop's turns are not alike. The rank then never finishes."""
        before, request = NONE, runner.first_request
        while older and request != NONE:
            before, request, older = request, self.next_request[request], older - 1
        if request == NONE:
            return False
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
