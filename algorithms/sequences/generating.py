"""Seeded random DNA."""

import numpy as np

from scanwave.algorithms.sequences.alphabets import BASES
from scanwave.algorithms.sequences.record import Record

_SUBSTITUTED, _GAPS, _MEAN_GAP = 0.12, 0.015, 3


def related_pair(length: int, seed: int) -> tuple[Record, Record]:
    """A random ancestor, and a descendant with substitutions and short gaps."""
    random = np.random.default_rng(seed)
    ancestor = random.integers(0, 4, length)
    descendant = (ancestor + (random.random(length) < _SUBSTITUTED) * random.integers(1, 4, length)) % 4
    stretches = np.split(descendant, np.flatnonzero(random.random(length) < _GAPS))
    for k, gap in enumerate(random.geometric(1 / _MEAN_GAP, len(stretches) - 1), 1):
        inserted = random.random() < 0.5
        stretches[k] = np.concatenate([random.integers(0, 4, gap), stretches[k]]) if inserted else stretches[k][gap:]
    return _record("ancestor", ancestor), _record("descendant", np.concatenate(stretches))


def pair_of_size(target: int, query: int, seed: int) -> tuple[Record, Record]:
    """A related pair, cut to these lengths."""
    first, second = related_pair(round(1.05 * max(target, query)) + 200, seed)
    return Record(first.name, first.letters[:target]), Record(second.name, second.letters[:query])


def _record(name: str, bases: np.ndarray) -> Record:
    return Record(name, np.frombuffer(BASES.encode(), np.uint8)[bases].tobytes().decode())
