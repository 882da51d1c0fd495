"""The permutation network: any rank can reach any other, but sends one message and receives one at a time."""

from collections import deque
from collections.abc import Callable
from functools import lru_cache

import simpy

from scanwave.models.machine import PermutationSpec
from scanwave.models.network import Flight
from scanwave.models.units import TICKS_PER_SECOND


class PermutationNetwork:
    """A message of l bytes holds both ports for latency + l / bandwidth; one to oneself holds them for no time.

    It takes its sender's port first, and then queues for its receiver's: first come, first served, and on a tie the
    lower sender first.
    """

    def __init__(
        self, spec: PermutationSpec, env: simpy.Environment, ranks: int, land: Callable[[Flight], None]
    ) -> None:
        self._env = env
        self._land = land
        self._duration = lru_cache(1024)(lambda size: round((spec.latency + size / spec.bandwidth) * TICKS_PER_SECOND))
        self._out_free = [0] * ranks
        self._in_free = [0] * ranks
        self._queued: list[deque[Flight]] = [deque() for _ in range(ranks)]
        self._callbacks = (self._take_ports,)

    def send(self, flight: Flight) -> None:
        queue = self._queued[flight.sender]
        queue.append(flight)
        if len(queue) == 1:
            self._schedule(flight)

    def busy(self) -> bool:
        return any(self._queued)

    def _schedule(self, flight: Flight) -> None:
        sender = flight.sender
        if flight.ready < self._out_free[sender]:
            flight.ready = self._out_free[sender]
        flight.callbacks = self._callbacks
        self._env.schedule(flight, sender, flight.ready - self._env.now)  # type: ignore[arg-type]

    def _take_ports(self, flight: Flight) -> None:
        sender, dest = flight.sender, flight.dest
        end = self._in_free[dest]
        if end < flight.ready:
            end = flight.ready
        flight.start = end
        if sender != dest:
            end += self._duration(flight.parcel[1])
        flight.end = self._in_free[dest] = self._out_free[sender] = end
        queue = self._queued[sender]
        queue.popleft()
        if queue:
            self._schedule(queue[0])
        self._land(flight)
