"""The paper's Algorithm 1: promising pairs on demand, longest maximal match first.

A node's lsets are not lists of their own. Its leaves are a stretch of the forest, and lset c is the runs of the letter
c in that stretch, so the union of step 3 costs nothing. Step 2 is taken at each place where two children meet: the
child on the left is paired with all the children on the right, and a run of the same lset is passed over in one jump.

Step 1 keeps the first place in a string at which a node's label stands. So what is generated for two ESTs depends on
those two alone.
"""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.intrinsics import prefetch
from scanwave.algorithms.clustering.kernels.text import BLANK, Text
from scanwave.algorithms.clustering.kernels.tree import LETTER, OLD, Forest
from scanwave.harness.compiling.kernels import compiled, inlined

# A pair is a row of these: two strings, where their maximal match starts in the text, and its length.
FIRST, SECOND, FIRST_AT, SECOND_AT, LENGTH = range(5)
PAIR_FIELDS = 5

# A meeting is a row of: the first leaves of a child and of its right sibling, where their node ends, and its depth.
LEFT, RIGHT, STOP, DEPTH = range(4)

_REPEATED = 2 * OLD  # in a leaf's lset, if it has a repeat depth
_LONGEST_RUN = 255
_AHEAD = 16  # meetings or leaves, whose memory is asked for before their turn


class Nodes(NamedTuple):
    """All but `meetings` have an entry a leaf."""

    meetings: np.ndarray  # deepest first, and only those that may give a pair
    suffixes: np.ndarray
    strings: np.ndarray
    lsets: np.ndarray
    runs: np.ndarray  # how many leaves, from this one on, have its entry in `lsets`
    repeat_depths: np.ndarray  # step 1: nodes this deep or less hold an earlier suffix of the same string


def sort_nodes(text: Text, forest: Forest) -> Nodes:
    """The forest is used up: its leaves' strings take the place of their depths."""
    size = len(forest.depths)
    runs, repeat_depths = np.empty(size, np.uint8), np.empty(size, np.int32)
    counts = np.zeros(forest.depths.max(initial=0) + 1, np.int64)
    _deal_meetings(forest, counts, np.empty((0, 4), np.int32))
    meetings = np.empty((counts.sum(), 4), np.int32)
    _deal_meetings(forest, len(meetings) - np.cumsum(counts), meetings)
    _find_repeats(text, forest, repeat_depths)
    _find_runs(forest.lsets, runs)
    return Nodes(meetings, forest.suffixes, forest.depths, forest.lsets, runs, repeat_depths)


@compiled
def _deal_meetings(forest: Forest, places: np.ndarray, meetings: np.ndarray) -> None:
    """Put each meeting at its depth's entry of `places`, and advance that. With no room for them, this counts them.

    It goes from the last leaf back, with a stack of the meetings whose left child has yet to begin.
    """
    _, depths, lsets = forest
    waiting = np.zeros((_largest_subtree(depths) + 2, 4), np.int32)
    top, waiting[0, DEPTH] = np.uint64(0), -1
    run_stop = next_new = len(depths)
    after = BLANK
    for leaf in range(len(depths) - 1, -1, -1):
        depth, lset, stop = depths[np.uint64(leaf)], lsets[np.uint64(leaf)], leaf + 1
        run_stop = run_stop if (lset & LETTER == after) & (after != BLANK) else leaf + 1
        next_new, after = next_new if lset & OLD else leaf, lset & LETTER
        while waiting[top, DEPTH] >= depth:
            right, stop, deeper = waiting[top, RIGHT], waiting[top, STOP], np.uint64(waiting[top, DEPTH])
            may_pair, top = max(run_stop, next_new) < stop, top - np.uint64(1)
            if len(meetings) and may_pair:
                place = np.uint64(places[deeper])
                meetings[place, LEFT], meetings[place, RIGHT] = leaf, right
                meetings[place, STOP], meetings[place, DEPTH] = stop, deeper
            places[deeper] += may_pair
        if depth:
            top += np.uint64(1)
            waiting[top, RIGHT], waiting[top, STOP], waiting[top, DEPTH] = leaf, stop, depth


@compiled
def _find_repeats(text: Text, forest: Forest, repeat_depths: np.ndarray) -> None:
    """Of a string's earlier suffixes, that with most in common with a leaf is the nearest on its left or its right.

    So each string has a stack of its leaves in the subtree, whose positions rise, and `below` links them.
    """
    (suffixes, depths, lsets), strings = forest, text.strings
    tops, below = np.full(len(text.starts), -1, np.int32), np.empty(_largest_subtree(depths), np.int32)
    root = 0
    for leaf in range(len(suffixes) + 1):
        if leaf == len(suffixes) or not depths[leaf]:
            for done in range(root, leaf):
                depths[done] = strings[suffixes[done] >> 4]
            root = leaf
            if leaf == len(suffixes):
                break
        prefetch(strings, suffixes[min(leaf + 4 * _AHEAD, len(suffixes) - 1)] >> 4)
        string = strings[suffixes[leaf] >> 4]
        other, tops[string] = tops[string], leaf
        if other >= root:
            common = depths[other + 1 : leaf + 1].min()
            while other >= root and suffixes[other] > suffixes[leaf]:
                with_below = repeat_depths[other] if lsets[other] & _REPEATED else 0
                repeat_depths[other] = max(common, with_below)
                lsets[other] |= _REPEATED
                other, common = below[other - root], min(common, with_below)
            if other >= root:
                repeat_depths[leaf] = common
                lsets[leaf] |= _REPEATED
        below[leaf - root] = other


@compiled
def _find_runs(lsets: np.ndarray, runs: np.ndarray) -> None:
    run, after = 0, -1
    for leaf in range(len(lsets) - 1, -1, -1):
        run, after = min(run * (lsets[leaf] == after) + 1, _LONGEST_RUN), lsets[leaf]
        runs[leaf] = run


@compiled
def _largest_subtree(depths: np.ndarray) -> int:
    size = largest = 0
    for depth in depths:
        size = size * (depth > 0) + 1
        largest = max(largest, size)
    return largest


@compiled
def generate(nodes: Nodes, cursor: np.ndarray, pairs: np.ndarray) -> int:
    """Fill `pairs`, and return how many there are: fewer only if they are the last.

    `cursor` is the meeting, and how far its left and its right leaves have come. It starts as zeros.
    """
    meetings, suffixes, strings, lsets, runs, repeat_depths = nodes
    count, left, right, one = np.uint64(0), np.uint64(cursor[1]), np.uint64(cursor[2]), np.uint64(1)
    for turn in range(cursor[0], len(meetings)):
        soon = min(turn + _AHEAD, len(meetings) - 1)
        for leaf in (meetings[soon, LEFT], meetings[soon, RIGHT]):
            prefetch(suffixes, leaf), prefetch(strings, leaf), prefetch(lsets, leaf), prefetch(runs, leaf)
        middle, stop, depth = np.uint64(meetings[turn, RIGHT]), np.uint64(meetings[turn, STOP]), meetings[turn, DEPTH]
        if not right:
            left, right = np.uint64(meetings[turn, LEFT]), middle
        while left < middle:
            lset, first = lsets[left], strings[left]
            if middle + runs[middle] >= stop and not _may_pair(lset, lsets[middle]):
                left += runs[left]
                continue
            while right < stop and not (lset & _REPEATED and repeat_depths[left] >= depth):
                if not _may_pair(lset, lsets[right]):
                    right += runs[right]
                    continue
                if count == np.uint64(len(pairs)):
                    cursor[0], cursor[1], cursor[2] = turn, left, right
                    return int(np.int64(count))
                if not (lsets[right] & _REPEATED and repeat_depths[right] >= depth):
                    # Strings lie in the text in order, so the lower one's suffix is the lower too.
                    second, low = strings[right], min(first, strings[right])
                    pairs[count, FIRST], pairs[count, SECOND] = low, max(first, second)
                    pairs[count, FIRST_AT] = min(suffixes[left], suffixes[right])
                    pairs[count, SECOND_AT] = max(suffixes[left], suffixes[right])
                    pairs[count, LENGTH] = depth
                    # The other strand gives each pair again: keep the one in which the lower EST is not complemented.
                    count += np.uint64((first ^ second > 1) & (low & 1 == 0))
                right += one
            left, right = left + one, middle
        right = np.uint64(0)
    cursor[0] = len(meetings)
    return int(np.int64(count))


@inlined
def _may_pair(first: int, second: int) -> bool:
    return (first & second & OLD == 0) & (((first ^ second) & LETTER != 0) | (first & LETTER == BLANK))
