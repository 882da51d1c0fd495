"""Finding adapters: stretches that a crowd of ESTs share, up to a fork at which nearly all of them part.

Both strands are in the text, so it is enough to look for forks on a stretch's left. The first word after such a fork
labels a node with several lsets, which is sure to be in the forest.
"""

import numpy as np

from scanwave.algorithms.clustering.kernels.pairs import DEPTH, FIRST_AT, LENGTH, RIGHT
from scanwave.algorithms.clustering.kernels.text import BLANK, WORD, A, Text, letter_at, slot_of, word_at
from scanwave.algorithms.clustering.kernels.tree import LETTER, Forest
from scanwave.harness.compiling.kernels import compiled, inlined

CROWD = 64  # the fewest ESTs that make a fork

_LOOK = 4  # bases, in which ESTs must differ beyond a fork
_WAYS = 8  # at a fork, at most one pair in so many goes on alike. Of reads with 20% errors, one in six would
_MOST = 2 / 3  # of a crowd: if so many have one letter next, the stretch goes on
_FEWEST = 8  # ESTs that a stretch is followed through, and that a fork has outside its two largest lsets
_SLOT_BITS = 18


@compiled
def find_forks(text: Text, forest: Forest, depth: int, overhang: int) -> list[np.ndarray]:
    """For each node of this depth that begins at a fork, its suffixes whose ESTs run more than the overhang past it."""
    forks = []
    for first, stop in mixed_nodes(forest, depth, 2):
        running_on = _if_they_part(text, forest.suffixes[first:stop], overhang)
        if len(running_on):
            forks.append(running_on)
    return forks


@compiled
def mixed_nodes(forest: Forest, depth: int, left_out: int) -> list[tuple[int, int]]:
    """The leaves of each node of this depth that has several outside its one or two largest lsets of a base.

    Few words of a gene have, however much it is expressed. A fork has outside two, and so outside one in a forest that
    was sieved, which may lack one.
    """
    (_, depths, lsets), first, counts = forest, 0, np.zeros(LETTER + 1, np.int64)
    nodes = []
    for stop in range(1, len(depths) + 1):
        if stop == len(depths) or depths[stop] < depth:
            if stop - first >= _FEWEST:
                counts[:] = 0
                for leaf in range(first, stop):
                    counts[lsets[leaf] & LETTER] += 1
                for _ in range(left_out):
                    counts[A + counts[A:].argmax()] = 0
                if counts.sum() >= _FEWEST:
                    nodes.append((first, stop))
            first = stop
    return nodes


@compiled
def _if_they_part(text: Text, suffixes: np.ndarray, overhang: int) -> np.ndarray:
    words, strings, starts, _ = text
    ways, nearest, running_on = np.zeros(4**_LOOK, np.int64), np.zeros(4, np.int64), np.empty_like(suffixes)
    count = alike = 0  # suffixes, and ordered pairs of them
    for suffix in suffixes:
        start, position, way, bases = starts[strings[suffix >> 4]], np.int64(suffix), 0, 0
        while bases < _LOOK and position > start:
            position -= 1
            letter = letter_at(words, position)
            if letter != BLANK:
                way, bases = way << 2 | letter - A, bases + 1
        if bases == _LOOK and suffix - start > overhang:
            running_on[count], count, alike = suffix, count + 1, alike + 2 * ways[way] + 1
            ways[way] += 1
            nearest[way >> 2 * _LOOK - 2] += 1
    part = count >= CROWD and _WAYS * alike <= count * count and nearest.max() < _MOST * count
    return running_on[: count if part else 0]


@compiled
def follow_stretch(text: Text, suffixes: np.ndarray) -> np.ndarray:
    """Each word of the consensus of suffixes that begin alike, for as long as they have one.

    A suffix votes on the next letter while it has the latest word. After an error it finds its place again.
    """
    (words, strings, _, stops), cursors = text, suffixes.copy()
    stretch = [word_at(words, cursors[0])]
    while True:
        votes = np.zeros(LETTER + 1, np.int64)
        for k in range(len(cursors)):
            stop = stops[strings[suffixes[k] >> 4]]
            for shift in (0, -1, 1, -2, 2):
                if cursors[k] + shift + WORD <= stop and word_at(words, cursors[k] + shift) == stretch[-1]:
                    cursors[k] += shift
                    votes[letter_at(words, cursors[k] + WORD)] += 1
                    break
            cursors[k] += 1
        letter = A + votes[A:].argmax()
        if votes[letter] < max(_FEWEST, _MOST * votes[A:].sum()):
            return np.array(stretch)
        stretch.append(stretch[-1] << 4 | letter)


@compiled
def locate(words: np.ndarray, share: tuple[int, int], wanted: np.ndarray) -> np.ndarray:
    """The positions in the share at which one of the wanted words begins. `wanted` is sorted."""
    may_be, positions = np.zeros(1 << _SLOT_BITS, np.bool_), []
    for word in wanted:
        may_be[slot_of(word, _SLOT_BITS)] = True
    for position in range(share[0], min(share[1], WORD * (len(words) - 1))):
        word = word_at(words, position)
        if may_be[slot_of(word, _SLOT_BITS)] and word <= wanted[-1] and wanted[np.searchsorted(wanted, word)] == word:
            positions.append(position)
    return np.array(positions, np.int32)


@compiled
def words_at(words: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return np.array([word_at(words, position) for position in positions], np.int64)


@compiled
def are_hollow(pairs: np.ndarray, adapters: np.ndarray, min_match: int) -> np.ndarray:
    hollow = np.empty(len(pairs), np.bool_)
    for k, pair in enumerate(pairs):
        hollow[k] = _is_hollow(pair[FIRST_AT], pair[LENGTH], adapters, min_match)
    return hollow


@compiled
def drop_hollow(meetings: np.ndarray, suffixes: np.ndarray, adapters: np.ndarray, min_match: int) -> np.ndarray:
    """The meetings whose nodes' labels are not hollow, moved up in place."""
    count = 0
    for meeting in meetings:
        for field, value in enumerate(meeting):
            meetings[count, field] = value
        count += not _is_hollow(suffixes[meeting[RIGHT]], meeting[DEPTH], adapters, min_match)
    return meetings[:count]


@inlined
def _is_hollow(start: int, length: int, adapters: np.ndarray, min_match: int) -> bool:
    """Whether a match is too short without the adapters' words that it holds. Those begin at `adapters`."""
    k, covered_to, left = np.searchsorted(adapters, start), start, length
    while k < len(adapters) and adapters[k] + WORD <= start + length:
        left -= min(WORD, adapters[k] + WORD - covered_to)
        covered_to, k = adapters[k] + WORD, k + 1
    return left < min_match
