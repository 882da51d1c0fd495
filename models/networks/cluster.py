"""A cluster: LogGP's latency, overhead, gap and bandwidth, on links that flows share."""

from math import inf

import numpy as np

from scanwave.harness.compiling.structs import Table, new_table
from scanwave.models.networks.flows import Flows
from scanwave.models.networks.network import QUEUED, UNKNOWN, Flight, Network, Wire, to_ticks
from scanwave.models.networks.topology import Topology
from scanwave.models.specs import ClusterSpec, Link, NodeSpec

_AT_ADAPTER, _CLEARED, _FLOWING = 2, 3, 4


class ClusterNetwork(Network):
    """A message spends its latency first, and then flows. A rank's eager messages flow one at a time, in order.

    An eager message leaves at once. A larger one sends its envelope alone, and the data follows when an answer has come
    back from the matching receive; its sender waits until the data has arrived.
    """

    wire: Wire
    within_node: Wire
    crowding: float  # on the times within a node
    hop: float  # seconds
    gap: float  # seconds
    capacity: float  # 0 if it is each message's own bandwidth
    adapters_a_node: int
    memory: Wire
    eager_limit: float
    topology: Topology
    sharing: Flows
    loads: Table[float]  # on the links of the last route
    link_free: Table[float]  # empty, unless flows queue for their links instead of sharing them
    adapter_free: Table[float]

    def __init__(self, spec: ClusterSpec, node: NodeSpec, ranks: int) -> None:
        super().__init__(node, ranks, wire=Wire(spec, spec.overhead), hop=spec.hop, gap=spec.gap, crowding=1)
        if (within := spec.within_node) is None:
            self.within_node = self.wire
        else:
            self.within_node = Wire(within, spec.overhead if within.overhead is None else within.overhead)
            if node.ranks > max(2, ranks):
                self.crowding = within.alone + (1 - within.alone) * max(0, ranks - 2) / (node.ranks - 2)
        self.capacity, self.adapters_a_node = spec.capacity or 0, node.adapters
        self.memory = Wire(Link.model_construct(latency=0.0, bandwidth=node.memory_bandwidth or {0: inf}))
        self.eager_limit = inf if spec.eager_limit is None else spec.eager_limit
        self.topology = Topology(spec, node, ranks)
        self.sharing = Flows(self.topology.link_count, len(self.topology.route))
        self.loads = new_table(float, len(self.topology.route))
        self.link_free = new_table(float, self.topology.link_count * (spec.sharing == "queued"))
        self.adapter_free = new_table(float, self.topology.adapters)

    def make_room(self, flights: int) -> None:
        super().make_room(flights)
        self.sharing.make_room(flights)

    def price(self, flight: Flight, within: float, between: float) -> float:
        flight.scale = between if self.leaves_node(flight.sender, flight.dest) else within * self.crowding
        return self.wire_for(flight).overhead

    def depart(self, flight: Flight, at_once: bool) -> None:
        if at_once or flight.size <= self.eager_limit or flight.sender == flight.dest:
            flight.sent = flight.ready
        if flight.sender != flight.dest:
            latency = self.wire_for(flight).latency + self.hops_between(flight.sender, flight.dest)
            flight.ready += to_ticks(latency * flight.scale)

    def happen(self, flight: Flight) -> bool:
        if flight.stage == QUEUED and self.leaves_node(flight.sender, flight.dest):
            adapter = self.topology.adapter_of[flight.sender]
            turn = max(self.now, self.adapter_free[adapter])  # it starts messages no closer together than the gap
            self.adapter_free[adapter] = turn + to_ticks(self.gap * flight.scale)
            if turn > self.now:
                flight.stage = _AT_ADAPTER
                self.schedule(flight, turn)
                return False
        if flight.stage == _FLOWING:
            if not len(self.link_free):
                self.sharing.leave(self.index_of(flight))
        elif (flight.stage == _CLEARED or flight.sent != UNKNOWN) and self.start_flow(flight):
            return False
        self.arrive(flight)
        return True

    def start_flow(self, flight: Flight) -> bool:
        """False if it takes no time."""
        seconds = self.wire_for(flight).transfer
        duration = to_ticks(seconds * flight.scale)
        if not duration or flight.sender == flight.dest:
            return False
        flight.stage, length = _FLOWING, self.topology.find_route(flight.sender, flight.dest)
        if self.leaves_node(flight.sender, flight.dest):
            ends = flight.size / seconds / self.capacity if self.capacity else 1.0
            for hop in range(length):
                self.loads[hop] = ends if hop < 2 else ends / (self.adapters_a_node * self.topology.widths[hop])
        else:
            self.memory.look_up(flight.size)
            for hop in range(length):
                self.loads[hop] = 1.0 if hop < 2 else self.memory.transfer / seconds / self.crowding
        if len(self.link_free):
            self.schedule(flight, self.queue_up(length, duration))
        elif self.sharing.join(self.index_of(flight), self.topology.route, self.loads, length, duration, self.now):
            self.schedule(flight, self.now + duration)
        return True

    def queue_up(self, length: int, duration: float) -> float:
        """Each link of the route serves its flows in the order in which they began. Returns when the last is done."""
        finish = self.now + duration
        for hop in range(length):
            link = self.topology.route[hop]
            self.link_free[link] = max(self.link_free[link], self.now) + np.rint(duration * self.loads[hop])
            finish = max(finish, self.link_free[link])
        return finish

    def arrive(self, flight: Flight) -> None:
        if flight.seen != UNKNOWN:  # the data, after its envelope
            flight.sent = flight.end = self.now
            return
        flight.seen = self.now
        self.leave_outbox(flight, self.now)
        if flight.sent != UNKNOWN:
            flight.end = self.now
        elif flight.wanted != UNKNOWN:
            self.want(flight, flight.wanted)

    def want(self, flight: Flight, time: float) -> None:
        """The handshake delays the data by its overheads, but takes no time from a rank that computes meanwhile."""
        flight.wanted = time
        if flight.seen != UNKNOWN and flight.end == UNKNOWN:
            wire = self.wire_for(flight)
            latency = to_ticks((wire.latencies[0] + self.hops_between(flight.sender, flight.dest)) * flight.scale)
            overheads = 4 * to_ticks(wire.overheads[0] * flight.scale)
            flight.start, flight.stage = max(time, flight.seen) + overheads + latency, _CLEARED
            self.schedule(flight, flight.start + latency)

    def before_time_passes(self) -> None:
        sharing = self.sharing
        while sharing.change_count:
            sharing.share_out(self.now)
            for member in range(sharing.crowd_size):
                flight, finish = self.flights[sharing.crowd[member]], sharing.flows[sharing.crowd[member]].finish
                if finish == inf:
                    flight.due = UNKNOWN
                elif finish != flight.due:
                    self.schedule(flight, finish)

    def latency_between(self, sender: int, dest: int) -> float:
        if not self.leaves_node(sender, dest):
            return 0.0 if sender == dest else to_ticks(self.within_node.latencies[0] * self.crowding)
        return to_ticks(self.wire.latencies[0] + self.hops_between(sender, dest))

    def hops_between(self, sender: int, dest: int) -> float:
        """In seconds."""
        if not self.hop or not self.leaves_node(sender, dest):
            return 0.0
        self.topology.find_route(sender, dest)
        return 2 * self.topology.climbed * self.hop

    def wire_for(self, flight: Flight) -> Wire:
        wire = self.wire if self.leaves_node(flight.sender, flight.dest) else self.within_node
        wire.look_up(flight.size)
        return wire

    def leaves_node(self, sender: int, dest: int) -> bool:
        return self.topology.node_of[sender] != self.topology.node_of[dest]
