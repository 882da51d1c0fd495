"""A cluster's links, worked out from the benchmarks that show each figure most plainly."""

from math import log2
from statistics import median
from typing import Any

from scanwave.experiments.calibration.from_benchmarks.curves import (
    LARGE,
    MODEST,
    SMALL,
    USUAL_SIZES,
    Curve,
    curve_of,
    peak_rate,
    thinned,
    time_on,
    widened,
)
from scanwave.experiments.calibration.from_benchmarks.wires import DISTINCT, Wire
from scanwave.experiments.mpi_benchmarks.programs import COLLECTIVES
from scanwave.experiments.mpi_benchmarks.tables import Timings

_USUAL_WITHIN, _USUAL_BETWEEN = (0.4e-6, 10e9), (1.5e-6, 12.5e9)  # a small message's time, and the bandwidth
_USUAL_CPU, _MOST_CPU = 1 / 3, 0.45  # shares of a small message's time, at each end
_PLAINLY_SLOWER = 1.25


class Links:
    """`network` and `node` are a machine file's tables, in seconds and bytes. `guessed` are keys that no timing shows.

    The `overhead` of a message may be known from elsewhere.
    """

    def __init__(self, timings: Timings, overhead: float | None = None) -> None:
        self._timings, self._overhead = timings, overhead
        self._width = width = max(case.ranks // case.nodes for case in timings)
        self._full = {case: time for case, time in timings.items() if case.ranks == width * case.nodes}
        ring = curve_of(self._full, "sendrecv", lambda case: case.nodes == 1 < width)
        self._ring_within = widened(ring, *_USUAL_WITHIN)
        self.network: dict[str, Any] = {"model": "cluster", "sharing": "queued"}
        self.node: dict[str, Any] = {"ranks": width}
        self.guessed: list[str] = []

        within, alone = self._within() if width > 1 else (None, 1)
        between, limit = self._between(within)
        self.network |= between.figures(limit) | {"eager_limit": limit}
        if within:
            self.network["within_node"] = within.figures(limit) | ({"alone": alone} if alone < 1 else {})
            self._find_memory(within)

    def _within(self) -> tuple[Wire, float]:
        """In a full node, where a message is slower than between a pair alone; and the factor for such a pair."""
        ring, pair, alone = self._ring_within, curve_of(self._timings, "pingpong", lambda case: case.nodes == 1), 1.0
        pair = widened(pair, *_USUAL_WITHIN)
        totals = dict(ring or pair or _usual(*_USUAL_WITHIN))
        if ring and pair:
            if self._width > 2:
                alone = min(1, median(time_on(pair, size) / time for size, time in ring.items()))
            totals |= {size: min(time, time_on(pair, size) / alone) for size, time in ring.items() if size >= LARGE}
        self.guessed += ["network.within_node"] * (not ring and not pair)
        small = min(totals.values())
        return Wire(min(self._overhead or _USUAL_CPU * small, _MOST_CPU * small), totals, {}), alone

    def _find_memory(self, within: Wire) -> None:
        """What a full node's ring takes beyond that is the memory's doing. Its bandwidth falls as caches overflow."""
        ring = self._ring_within
        first = next((size for size, time in ring.items() if time > DISTINCT * within.totals[size]), None)
        if first is None:
            self.guessed.append("node.memory_bandwidth")
            return
        rates = {size: self._width * size / time for size, time in ring.items()}
        before = max((size for size in rates if size < first), default=0)
        unlimited = {before: max(rate for size, rate in rates.items() if size <= first)}
        self.node["memory_bandwidth"] = thinned(unlimited | {size: rates[size] for size in rates if size >= first})

    def _between(self, within: Wire | None) -> tuple[Wire, int]:
        """With the eager limit. A ring goes at the pace of its slowest link, which is one between nodes."""
        pair, stream = (
            curve_of(self._timings, name, lambda case: case.nodes > 1) for name in ("pingpong", "bandwidth")
        )
        stream = stream or curve_of(self._timings, "mbw_mr", lambda case: case.nodes == case.ranks)
        ring = curve_of(self._full, "sendrecv", lambda case: case.nodes > 1)
        pair, inner = pair or (ring if within is None else {}), self._ring_within or (within.totals if within else {})
        single = max(map(peak_rate, filter(_shows_bandwidth, (pair, stream, ring))), default=0)
        capacity = self._find_adapters(_shows_bandwidth(pair) or _shows_bandwidth(stream), single)
        self.guessed += ["network.latency"] * (not pair or min(pair) > MODEST)
        pair, ring = (widened(each, _USUAL_BETWEEN[0], capacity) for each in (pair, ring))
        stream = widened(stream, _USUAL_CPU * _USUAL_BETWEEN[0], capacity)
        small, overhead = self._small_message(pair, stream, ring, inner, within)

        totals = dict(pair) or {size: small + size / capacity for size in ring or stream or _usual(*_USUAL_BETWEEN)}
        streamed = {
            size: time for size, time in (stream or ring).items() if size > SMALL and time > DISTINCT * overhead
        }
        wire = Wire(overhead, totals, streamed)
        limit = max(each.eager_limit() for each in (wire, within) if each)
        for size in totals:
            if size > limit and size in ring:
                shows_the_link = not pair or ring[size] > _PLAINLY_SLOWER * time_on(inner or ring, size)
                totals[size] = ring[size] if shows_the_link else min(ring[size], totals[size])
                if not stream:
                    streamed.pop(size, None)
            elif size in streamed and not pair:
                totals[size] = small + streamed[size]
        return wire, limit

    def _small_message(
        self, pair: Curve, stream: Curve, ring: Curve, inner: Curve, within: Wire | None
    ) -> tuple[float, float]:
        """Its time between nodes, and its overhead. With no ping-pong, it takes half a round of a collective."""
        round_time = self._round_between_nodes()
        least = [min(each.values()) for each in (ring, inner) if each]
        small = min(pair.values()) if pair else max([round_time / 2 or _USUAL_BETWEEN[0], *least])
        if self._overhead or stream:
            overhead = self._overhead or min(stream.values())
        elif within and SMALL in ring:  # a node's last rank pays one overhead of each kind
            is_slower = ring[SMALL] > DISTINCT * time_on(inner, SMALL)
            overhead = ring[SMALL] - within.overhead if is_slower else within.overhead
        else:
            overhead = _USUAL_CPU * small
        if not pair:
            small = max(small, overhead / _MOST_CPU)
        self._find_gap(round_time - small)
        return small, min(overhead, _MOST_CPU * small)

    def _round_between_nodes(self) -> float:
        """The least that doubling the nodes adds to a collective of a few bytes; 0 if that was not timed."""
        steps = []
        for name in COLLECTIVES:
            small = {case: time for case, time in self._full.items() if case.benchmark == name and case.bytes <= 8}
            counts = sorted({case.nodes for case in small})[:3][-2:]
            if len(counts) == 2:
                fewer, more = (min(time for case, time in small.items() if case.nodes == count) for count in counts)
                steps += [(more - fewer) / log2(counts[1] / counts[0])] * (more > fewer)
        return min(steps, default=0)

    def _find_gap(self, queueing: float) -> None:
        """From the rate of small messages; or else from how much longer a round takes than one message does."""
        senders = self._width / self.node.get("adapters", 1)
        many = curve_of(self._full, "mbw_mr", lambda case: 1 < case.nodes < case.ranks and case.bytes <= MODEST)
        if many or (queueing > 0 and senders > 1):
            self.network["gap"] = (min(many.values()) if many else queueing) / senders
        elif senders > 1:
            self.guessed.append("network.gap")

    def _find_adapters(self, shown: bool, single: float) -> float:
        """From what a node sends when all its ranks do, beside the `single` rate of a pair. Returns one's capacity."""
        width, by_series = self._width, dict[tuple[str, int], list[float]]()
        for case, time in self._full.items():
            if case.benchmark in ("alltoall", "mbw_mr") and case.nodes > 1 and case.bytes >= LARGE:
                messages = width * (case.ranks - width if case.benchmark == "alltoall" else 1)
                by_series.setdefault((case.benchmark, case.nodes), []).append(messages * case.bytes / time)
        node = median(map(median, by_series.values())) if by_series else 0
        if not (node and shown):
            self.guessed += ["node.adapters"] * (width > 1) + ["network.bandwidth"] * (not node and not single)
        elif (adapters := min(width, round(node / single))) > 1:
            self.node["adapters"] = adapters
        self.network["capacity"] = max(single, node / self.node.get("adapters", 1)) or _USUAL_BETWEEN[1]
        return self.network["capacity"]


def _usual(small: float, rate: float) -> Curve:
    return {size: small + size / rate for size in USUAL_SIZES}


def _shows_bandwidth(curve: Curve) -> bool:
    return max(curve, default=0) >= LARGE
