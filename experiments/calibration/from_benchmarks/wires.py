"""From a message's times to the figures with which the cluster model gives them."""

from typing import Any, NamedTuple

from scanwave.experiments.calibration.from_benchmarks.curves import SMALL, Curve, thinned

DISTINCT = 1.05  # the factor by which two times must differ to mean anything

_LEAST_EAGER = 8192  # bytes
_WITH_HANDSHAKE = 3.3  # small messages' times, at the least


class Wire(NamedTuple):
    overhead: float
    totals: Curve  # of a message alone
    streamed: Curve  # of each of many, where that is more than the overhead

    def eager_limit(self) -> int:
        """A handshake takes two small messages more, so a message that has no time for that is eager."""
        small = min(self.totals.values())
        return max(_LEAST_EAGER, *(size for size, time in self.totals.items() if time < _WITH_HANDSHAKE * small))

    def figures(self, eager_limit: int) -> dict[str, Any]:
        """What a message takes beyond a small one is its transfer, or else a step in the latency."""
        first, peak = next(iter(self.totals.values())), max(size / time for size, time in self.totals.items())
        latency, rates = {0: (last := max(0.0, first - 2 * self.overhead))}, {}
        for size, total in self.totals.items():
            handshake = 2 * first * (size > eager_limit)
            rest = max(total - 2 * self.overhead - handshake, total / (4 if handshake else 20))
            is_bulk = size not in self.streamed and size > SMALL and total > 2 * min(self.totals.values())
            transfer = rest - min(last, rest / 2) if is_bulk else min(rest, self.streamed.get(size, size / peak))
            if abs(rest - transfer - last) > (DISTINCT - 1) * total:
                latency[size] = last = rest - transfer
            rates[size] = size / transfer
        steps = latency if len(latency) > 1 else latency[0]
        return {"latency": steps, "overhead": self.overhead, "bandwidth": thinned(rates)}
