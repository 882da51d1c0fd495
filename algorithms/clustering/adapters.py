"""Adapters and vector: letters that a crowd of ESTs share without going on to overlap. They don't count in a match.

What is taken for one depends on the set of ESTs alone. Only pairing heeds it: an extension sees all the letters.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.construction import forest_for_words
from scanwave.algorithms.clustering.kernels.forks import (
    are_hollow,
    drop_hollow,
    find_forks,
    follow_stretch,
    locate,
    mixed_nodes,
    words_at,
)
from scanwave.algorithms.clustering.kernels.pairs import Nodes
from scanwave.algorithms.clustering.kernels.text import WORD, A, Text
from scanwave.algorithms.clustering.kernels.tree import Forest
from scanwave.algorithms.clustering.partitioning import share_of
from scanwave.algorithms.clustering.settings import Settings
from scanwave.algorithms.sequences.alphabets import BASES
from scanwave.harness import Comm

_SHORT = 64  # letters next to a fork, which a gene can do without
_RUNNING_ON, _PARTING = 3 / 4, 1 / 2  # of the ESTs that hold a word further off, if it is still the adapter's
_NEW_WORDS = 8  # that a stretch must add to the others, to be an adapter of its own
_DIGITS = "".join(str(A + k) for k in range(4))  # a word, written in hexadecimal
_AS_DIGITS, _AS_COMPLEMENTS = str.maketrans(BASES, _DIGITS), str.maketrans(BASES, _DIGITS[::-1])
_AS_BASES = str.maketrans(_DIGITS, BASES)
_NOWHERE = np.empty(0, np.int32)


class Stretch(NamedTuple):
    letters: str  # from its fork on
    strings: np.ndarray  # that part there


class Screen(NamedTuple):
    """The adapters, and the positions in the text at which their words begin."""

    adapters: list[Stretch]  # on rank 0 alone
    forks: list[str]  # the first word after each fork, whether or not it began an adapter; on rank 0 alone
    positions: np.ndarray
    former_positions: np.ndarray  # of those of an earlier run
    min_match: int

    def stops(self, pairs: np.ndarray) -> np.ndarray:
        """Which of these pairs are not to be made, as their matches are too much adapter."""
        return are_hollow(pairs, self.positions, self.min_match)

    def stopped(self, pairs: np.ndarray) -> np.ndarray:
        """The same, in the earlier run."""
        return are_hollow(pairs, self.former_positions, self.min_match)

    def apply(self, nodes: Nodes) -> Nodes:
        """So that none of those is generated."""
        if not len(self.positions):
            return nodes
        return nodes._replace(meetings=drop_hollow(nodes.meetings, nodes.suffixes, self.positions, self.min_match))


def regrow_crowds(comm: Comm, settings: Settings, text: Text, forest: Forest, former_forks: Sequence[str]) -> Forest:
    """A forest for added ESTs lacks many old leaves. This one has all those of any node that could be a fork.

    Such a node was a fork before, or else it has a new leaf, and so enough of it is in the given forest to show.
    """
    with comm.work("est_master", len(forest.suffixes)):
        nodes = mixed_nodes(forest, max(WORD, settings.min_match), 1)
        own = words_at(text.words, forest.suffixes[[first for first, _ in nodes]]).tolist()
    words = [*chain(*comm.allgather(own)), *(int(fork.translate(_AS_DIGITS), 16) for fork in former_forks)]
    if not words:
        return Forest(*(array[:0] for array in forest))
    return forest_for_words(comm, settings, text, np.array(words, np.int64))


def find_adapters(comm: Comm, settings: Settings, text: Text, forest: Forest, former: Sequence[str]) -> Screen:
    """Each rank looks for forks in its own subtrees. If there are any, all search the text, and rank 0 decides."""
    with comm.work("est_tree") as work:
        forks = find_forks(text, forest, max(WORD, settings.min_match), settings.overhang)
        own = [Stretch(_spelled(follow_stretch(text, fork)), text.strings[fork >> 4]) for fork in forks]
        work.units = sum(len(stretch.letters) * len(stretch.strings) for stretch in own) // WORD
    suspects = [stretch for part in comm.gather(own) or () for stretch in part]
    wanted = comm.bcast(_words_of([*former, *(stretch.letters for stretch in suspects)]))
    if not len(wanted):
        return Screen([], [], _NOWHERE, _NOWHERE, settings.min_match)

    first, stop = share = share_of(comm, text)
    with comm.work("est_merge", stop - first):
        found = locate(text.words, share, wanted)
    adapters, screens = [], None
    if parts := comm.gather(found):
        with comm.work("est_master") as work:
            positions = np.concatenate(parts)
            words = words_at(text.words, positions)
            adapters, work.units = _choose(suspects, text, positions, words, settings.overhang), len(words)
            both = [stretch.letters for stretch in adapters], former
            screens = [positions[np.isin(words, _words_of(each))].tobytes() for each in both]
    now, before = (np.frombuffer(comm.bcast(screens and screens[k]), np.int32).copy() for k in range(2))
    return Screen(adapters, sorted({each.letters[:WORD] for each in suspects}), now, before, settings.min_match)


def _choose(
    suspects: list[Stretch], text: Text, positions: np.ndarray, words: np.ndarray, overhang: int
) -> list[Stretch]:
    """The most crowded first, without those that others hold, and each cut short where it turns into a gene.

    That is where many ESTs with a word end before the fork, or don't part at it, and so may overlap.
    """
    order = np.argsort(words)
    words, room = words[order], (positions - text.starts[text.strings[positions >> 4]])[order]

    def length_of(own: list[int], parting: int) -> int:
        for distance in range(_SHORT - WORD + 1, len(own)):
            before = room[np.searchsorted(words, own[distance]) : np.searchsorted(words, own[distance], "right")]
            if parting < _PARTING * len(before) or np.mean(before > distance + overhang) < _RUNNING_ON:
                return distance
        return len(own)

    adapters: list[Stretch] = []
    known: set[int] = set()
    for letters, strings in sorted(suspects, key=lambda stretch: (-len(stretch.strings), stretch.letters)):
        own = _words(letters.translate(_AS_DIGITS))
        own = own[: length_of(own, len(strings))]
        if known.isdisjoint(own) or len(set(own) - known) >= _NEW_WORDS:
            adapters.append(Stretch(letters[: len(own) + WORD - 1], strings))
            known.update(_words_of([adapters[-1].letters]).tolist())
    return adapters


def _spelled(words: np.ndarray) -> str:
    return (f"{words[0]:x}" + "".join(map(str, words[1:] & 15))).translate(_AS_BASES)


def _words(digits: str) -> list[int]:
    return [int(digits[k : k + WORD], 16) for k in range(len(digits) - WORD + 1)]


def _words_of(adapters: Iterable[str]) -> np.ndarray:
    """On both strands, sorted."""
    strands = [s for each in adapters for s in (each.translate(_AS_DIGITS), each[::-1].translate(_AS_COMPLEMENTS))]
    return np.unique(np.array([word for strand in strands for word in _words(strand)], np.int64))
