"""A cluster: LogGP's latency, overhead, gap and bandwidth, on links that flows share."""

from math import inf

from scanwave.harness.compiling.structs import Table, new_table
from scanwave.models.networks.flows import Flows
from scanwave.models.networks.network import QUEUED, UNKNOWN, Flight, Network, Wire, to_ticks
from scanwave.models.networks.topology import Topology
from scanwave.models.specs import ClusterSpec, NodeSpec
from scanwave.models.units import ticks

_AT_ADAPTER, _CLEARED, _FLOWING = 2, 3, 4


class ClusterNetwork(Network):
    """A message spends its latency first, and then flows. A rank's eager messages flow one at a time, in order.

    An eager message leaves at once. A larger one sends its envelope alone, and the data follows when an answer has come
    back from the matching receive; its sender waits until the data has arrived.
    """

    wire: Wire
    within_node: Wire
    hop: float  # seconds
    gap: float
    eager_limit: float
    topology: Topology
    sharing: Flows
    adapter_free: Table[float]  # by node

    def __init__(self, spec: ClusterSpec, node: NodeSpec, ranks: int) -> None:
        super().__init__(ranks, wire=Wire(spec), within_node=Wire(spec.within_node or spec), hop=spec.hop)
        self.overhead, self.gap = ticks(spec.overhead), ticks(spec.gap)
        self.eager_limit = inf if spec.eager_limit is None else spec.eager_limit
        self.topology = Topology(spec, ranks, node.ranks)
        self.sharing = Flows(self.topology.link_count, len(self.topology.route))
        self.adapter_free = new_table(float, self.topology.nodes)

    def make_room(self, flights: int) -> None:
        super().make_room(flights)
        self.sharing.make_room(flights)

    def depart(self, flight: Flight, at_once: bool) -> None:
        if at_once or flight.size <= self.eager_limit or flight.sender == flight.dest:
            flight.sent = flight.ready
        flight.ready += self.latency_between(flight.sender, flight.dest)

    def happen(self, flight: Flight) -> bool:
        if flight.stage == QUEUED and self.leaves_node(flight.sender, flight.dest):
            node = self.topology.node_of[flight.sender]
            turn = max(self.now, self.adapter_free[node])  # an adapter starts messages no closer together than the gap
            self.adapter_free[node] = turn + self.gap
            if turn > self.now:
                flight.stage = _AT_ADAPTER
                self.schedule(flight, turn)
                return False
        if flight.stage == _FLOWING:
            self.sharing.leave(self.index_of(flight))
        elif (flight.stage == _CLEARED or flight.sent != UNKNOWN) and self.start_flow(flight):
            return False
        self.arrive(flight)
        return True

    def start_flow(self, flight: Flight) -> bool:
        """False if it takes no time."""
        wire = self.wire if self.leaves_node(flight.sender, flight.dest) else self.within_node
        duration = to_ticks(wire.transfer_seconds(flight.size))
        if not duration or flight.sender == flight.dest:
            return False
        flight.stage, length = _FLOWING, self.topology.find_route(flight.sender, flight.dest)
        if self.sharing.join(self.index_of(flight), self.topology.route, length, duration, self.now):
            self.schedule(flight, self.now + duration)
        return True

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
            latency = self.latency_between(flight.sender, flight.dest)
            flight.start, flight.stage = max(time, flight.seen) + 4 * self.overhead + latency, _CLEARED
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
            return 0.0 if sender == dest else to_ticks(self.within_node.latency)
        return to_ticks(self.wire.latency + 2 * (self.topology.find_route(sender, dest) - 2) * self.hop)

    def leaves_node(self, sender: int, dest: int) -> bool:
        return self.topology.node_of[sender] != self.topology.node_of[dest]
