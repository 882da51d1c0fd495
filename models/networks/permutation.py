"""The permutation network: any rank can reach any other, but sends one message and receives one at a time."""

from scanwave.harness.compiling.structs import Table, new_table
from scanwave.models.networks.network import Flight, Network, Wire, to_ticks
from scanwave.models.specs import NodeSpec, PermutationSpec


class PermutationNetwork(Network):
    """A message of l bytes holds both ports for latency + l / bandwidth; one to oneself holds them for no time.

    It takes its sender's port first, and then queues for its receiver's: first come, first served, and on a tie the
    lower sender first.
    """

    wire: Wire
    port_free: Table[float]  # by receiver

    def __init__(self, spec: PermutationSpec, node: NodeSpec, ranks: int) -> None:
        super().__init__(node, ranks, wire=Wire(spec), port_free=new_table(float, ranks))

    def happen(self, flight: Flight) -> bool:
        end = flight.start = max(self.port_free[flight.dest], flight.ready)
        if flight.sender != flight.dest:
            self.wire.look_up(flight.size)
            end += to_ticks((self.wire.latency + self.wire.transfer) * flight.scale)
        flight.sent = flight.seen = flight.end = self.port_free[flight.dest] = end
        self.leave_outbox(flight, end)
        return True

    def latency_between(self, sender: int, dest: int) -> float:
        return to_ticks(self.wire.latencies[0])
