"""The network of a machine, and the calls by which Python drives it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from scanwave.harness.compiling.kernels import compiled
from scanwave.harness.compiling.structs import NONE, bound
from scanwave.models.machine import Machine
from scanwave.models.networks.cluster import ClusterNetwork
from scanwave.models.networks.network import MOST_QUEUED, UNKNOWN, Handling, Network
from scanwave.models.networks.permutation import PermutationNetwork

_MODELS: dict[str, Any] = {"cluster": ClusterNetwork, "permutation": PermutationNetwork}


def new_network(machine: Machine, ranks: int) -> Network:
    network = _MODELS[machine.network.model](machine.network, machine.node, ranks)
    network.make_room(2 * ranks + 64)
    return network


class Core:
    """A network for an executed run. A flight is known by its index, which is free again once it has landed."""

    def __init__(self, machine: Machine, ranks: int) -> None:
        network = self._network = new_network(machine, ranks)
        self.news: Callable[[float], tuple[int, float, float, float, float, float, float]]
        self.news = bound(_news, network, 0.0)
        self.send: Callable[..., tuple[int, float, float, float, bool]]
        self.send = bound(_send, network, 0, 0, 0.0, 0.0, False, (False, 1.0, 1.0, 0.0))
        self.want: Callable[[int, float], None] = bound(_want, network, 0, 0.0)
        self.hold_outbox: Callable[[int, float], None] = bound(_hold_outbox, network, 0, 0.0)
        self.latency: Callable[[int, int], float] = bound(_latency, network, 0, 0)

    def make_room(self) -> None:
        self._network.make_room(2 * len(self._network.flights))

    def busy(self) -> bool:
        """Whether some flight is moving."""
        network: Any = self._network
        return bool(network.agenda.count) and bool((network.flights["due"][: network.ever_used] != UNKNOWN).any())


@compiled
def _send(
    network: Network, sender: int, dest: int, size: float, time: float, at_once: bool, handling: Any
) -> tuple[int, float, float, float, bool]:
    """The flight's index, or `NONE` for no room; its overhead, `intake` and `sent`; and whether its outbox is long."""
    if network.in_use == len(network.flights):
        return NONE, 0.0, 0.0, UNKNOWN, False
    index = network.take_flight()
    flight = network.flights[index]
    overhead = network.address_to(flight, sender, dest, size, Handling(*handling))
    queued = network.send(index, time + overhead, at_once)
    return index, overhead, flight.intake, flight.sent, queued > MOST_QUEUED


@partial(compiled, notice="compiling this kind of network: it is done once, in a few seconds")
def _news(network: Network, until: float) -> tuple[int, float, float, float, float, float, float]:
    index = network.news(until)
    flight = network.flights[max(index, 0)]
    if index != NONE and flight.end != UNKNOWN:
        network.release(index)
    return index, flight.queued, flight.ready, flight.start, flight.sent, flight.seen, flight.end


@compiled
def _want(network: Network, index: int, time: float) -> None:
    network.want(network.flights[index], time)


@compiled
def _hold_outbox(network: Network, sender: int, duration: float) -> None:
    network.hold_outbox(sender, duration)


@compiled
def _latency(network: Network, sender: int, dest: int) -> float:
    return network.latency_between(sender, dest)
