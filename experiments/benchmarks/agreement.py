"""Simulated times of four patterns of messages, here and in SimGrid's SMPI, on the same switch.

In either model a round of a pattern takes `c L + k (s + e) / B`, for messages of s bytes. They differ in three rules:

- c: a rendezvous takes three latencies here, for the envelope, the answer and the data. SMPI's takes one.
- e: SMPI adds an envelope of 16 bytes to each message. We add none.
- k, the round's length in lone transfers: a rank's eager messages flow one at a time here, and all at once in SMPI.

Each simulator is held to the time that its rules give, so nothing else can lie behind a difference between them.
"""

import random
import tempfile
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, product
from pathlib import Path
from typing import NamedTuple

from scanwave.experiments import run
from scanwave.experiments.benchmarks.measuring import Finding
from scanwave.experiments.benchmarks.smpi import Smpi
from scanwave.experiments.prediction import workloads
from scanwave.harness import Comm, Request, Sized
from scanwave.models.machine import parse_machine

Pair = tuple[int, int]  # a sender and a destination

_RANKS, _LATENCY, _BANDWIDTH, _EAGER_LIMIT = 16, 10e-6, 1e9, 2**16
_SIZES = {"1 KiB": 2**10, "128 KiB": 2**17, "4 MiB": 2**22}
_MACHINE = f"""version = 1
[network]
model = "cluster"
topology = "switch"
latency = "{_LATENCY * 1e6:g}us"
bandwidth = "{_BANDWIDTH / 1e9:g}GB/s"
eager_limit = "{_EAGER_LIMIT}B"
"""
_SMPI_SETTINGS = [
    "network/latency-factor:1",  # CM02 reads these three, and not smpi/lat-factor or smpi/bw-factor
    "network/bandwidth-factor:1",
    "network/weight-S:0",
    "network/TCP-gamma:1e15",  # a window that limits no flow
    "smpi/wtime:0",  # the overheads, smpi/os, or and ois, are 0 as it comes
    f"smpi/send-is-detached-thresh:{_EAGER_LIMIT}",  # a smaller message frees its sender at once,
    f"smpi/async-small-thresh:{_EAGER_LIMIT}",  # and leaves without waiting for its receive
]
_SMPI_ENVELOPE = 16
_EXPLAINED = 0.01  # per cent


class Pattern(NamedTuple):
    pairs: list[Pair]  # the messages of a round, in the order in which they are sent
    rounds: int = 1  # more only if all ranks end a round together


def patterns() -> dict[str, Pattern]:
    ranks, chance = range(_RANKS), random.Random(0)
    every_pair = [(rank, (rank + distance) % _RANKS) for distance in ranks[1:] for rank in ranks]
    return {
        "ring": Pattern(every_pair[:_RANKS], rounds=10),
        "incast": Pattern([(rank, 0) for rank in ranks[1:]]),
        "random pairs": Pattern(sorted(every_pair, key=lambda _: chance.random())[: 4 * _RANKS]),
        "all-to-all": Pattern(every_pair),
    }


def exchange(comm: Comm, pattern: Pattern, size: int) -> None:
    """In each round a rank posts all its receives, starts all its sends, and waits for them all."""
    for _ in range(pattern.rounds):
        receives = [comm.Irecv(Sized(size), sender) for sender, dest in pattern.pairs if dest == comm.rank]
        sends = [comm.Isend(Sized(size), dest) for sender, dest in pattern.pairs if sender == comm.rank]
        Request.Waitall(receives + sends)


def measure() -> Iterator[Finding]:
    machine = parse_machine(_MACHINE, "switch")
    with tempfile.TemporaryDirectory() as folder:
        smpi = Smpi("pattern.c", Path(folder), _LATENCY, _BANDWIDTH, _SMPI_SETTINGS)
        for (name, pattern), (label, size) in product(patterns().items(), _SIZES.items()):
            theirs = max(map(float, smpi.run(_RANKS, pattern.rounds, size, *chain(*pattern.pairs))))
            replayed = workloads.program(exchange, pattern, size).simulate(machine, _RANKS, True).run.seconds
            executed = run(exchange, pattern, size, ranks=_RANKS, machine=machine).run.seconds
            ours_by_rule, theirs_by_rule = by_our_rules(pattern, size), by_smpis_rules(pattern, size)
            checks = (replayed, ours_by_rule), (executed, ours_by_rule), (theirs, theirs_by_rule)
            unexplained = 100 * max(abs(simulated / derived - 1) for simulated, derived in checks)
            what = f"{name}, {label}: {1e6 * replayed:,.2f} simulated us, against SMPI's {1e6 * theirs:,.2f}"
            yield Finding(what, 100 * (replayed / theirs - 1), "%")
            yield Finding("  the furthest that either is from its own rules", unexplained, "%", at_most=_EXPLAINED)


def by_our_rules(pattern: Pattern, size: int) -> float:
    eager = size <= _EAGER_LIMIT
    latencies = 1 if eager else 3
    return pattern.rounds * (latencies * _LATENCY + lone_transfers(pattern.pairs, eager) * size / _BANDWIDTH)


def by_smpis_rules(pattern: Pattern, size: int) -> float:
    """SMPI weights a flow's share by its route's latency, which on one switch is the same for all."""
    return pattern.rounds * (_LATENCY + lone_transfers(pattern.pairs, False) * (size + _SMPI_ENVELOPE) / _BANDWIDTH)


def lone_transfers(pairs: list[Pair], one_at_a_time: bool) -> Fraction:
    """How many times as long these equal messages take, sharing a switch, as one of them would take alone."""
    left, elapsed = dict.fromkeys(pairs, Fraction(1)), Fraction(0)
    while left:
        firsts = {sender: (sender, dest) for sender, dest in reversed(left)}
        rates = _fair_rates(list(firsts.values() if one_at_a_time else left))
        step = min(left[pair] / rate for pair, rate in rates.items())
        left = {pair: rest for pair in left if (rest := left[pair] - step * rates.get(pair, 0))}
        elapsed += step
    return elapsed


def _fair_rates(pairs: list[Pair]) -> dict[Pair, Fraction]:
    """Max-min: all rates rise together, and those on a link that is full stop there."""
    rising = {pair: {("out", pair[0]), ("in", pair[1])} for pair in pairs}
    rates = dict.fromkeys(pairs, Fraction(0))
    unused = dict.fromkeys(chain(*rising.values()), Fraction(1))
    while rising:
        users = Counter(chain(*rising.values()))
        rise = min(unused[link] / count for link, count in users.items())
        unused |= {link: unused[link] - rise * count for link, count in users.items()}
        rates |= {pair: rates[pair] + rise for pair in rising}
        rising = {pair: links for pair, links in rising.items() if all(unused[link] for link in links)}
    return rates
