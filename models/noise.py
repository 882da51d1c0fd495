"""What else a node does: detours from a rank's work, which come at random and last for random times.

The random numbers are a hash of the seed, the rank and which of its blocks of work this is. So both engines draw the
same ones, in whatever order they run the ranks.
"""

from math import cos, log, pi, sqrt

from scanwave.harness.compiling.kernels import also_compiled

_BITS = 2**32 - 1
_MANY = 50  # detours, whose sum is then as good as normal


@also_compiled
def _scrambled(state: int) -> int:
    state = (state + 0x9E3779B9) & _BITS
    state = ((state ^ state >> 16) * 0x45D9F3B) & _BITS
    state = ((state ^ state >> 16) * 0x45D9F3B) & _BITS
    return state ^ state >> 16


@also_compiled
def _uniform(state: int) -> float:
    return (state + 0.5) / (_BITS + 1)


@also_compiled
def detours(expected: float, seed: int, rank: int, block: int) -> float:
    """The length of a Poisson number of them, in units of their mean length. Each is exponential."""
    state, total = _scrambled(_scrambled(_scrambled(seed) ^ rank) ^ block), 0.0
    if expected > _MANY:
        normal = sqrt(-2 * log(_uniform(state))) * cos(2 * pi * _uniform(_scrambled(state)))
        return max(0.0, expected + sqrt(2 * expected) * normal)
    left = expected + log(_uniform(state))
    while left > 0:
        length = _scrambled(state)
        state = _scrambled(length)
        total, left = total - log(_uniform(length)), left + log(_uniform(state))
    return total
