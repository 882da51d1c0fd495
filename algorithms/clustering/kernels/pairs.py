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
_AHEAD = 12  # meetings or leaves, whose memory is asked for before their turn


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
    meetings = _deepest_first(_find_meetings(forest, np.empty((size, 4), np.int32)))
    _find_repeats(text, forest, repeat_depths)
    _find_runs(forest.lsets, runs)
    return Nodes(meetings, forest.suffixes, forest.depths, forest.lsets, runs, repeat_depths)


@compiled
def _find_meetings(forest: Forest, meetings: np.ndarray) -> np.ndarray:
    """From the last leaf back, with a stack of the meetings whose left child has yet to begin."""
    _, depths, lsets = forest
    waiting = np.empty((_largest_subtree(depths) + 1, 4), np.int32)
    height = count = 0
    stop = run_stop = next_new = len(depths)
    for leaf in range(len(depths) - 1, -1, -1):
        depth, letter = depths[leaf], lsets[leaf] & LETTER
        goes_on = leaf + 1 < len(depths) and letter != BLANK and letter == lsets[leaf + 1] & LETTER
        run_stop = run_stop if goes_on else leaf + 1
        next_new = next_new if lsets[leaf] & OLD else leaf
        stop = leaf + 1
        while height and waiting[height - 1, DEPTH] >= depth:
            height -= 1
            stop = waiting[height, STOP]
            meetings[count, LEFT], meetings[count, RIGHT] = leaf, waiting[height, RIGHT]
            meetings[count, STOP], meetings[count, DEPTH] = stop, waiting[height, DEPTH]
            count += max(run_stop, next_new) < stop
        waiting[height, RIGHT], waiting[height, STOP], waiting[height, DEPTH] = leaf, stop, depth
        height += depth > 0
    return meetings[:count]


@compiled
def _deepest_first(meetings: np.ndarray) -> np.ndarray:
    deepest = meetings[:, DEPTH].max() if len(meetings) else 0
    places, in_order = np.zeros(deepest + 2, np.int64), np.empty_like(meetings)
    for depth in meetings[:, DEPTH]:
        places[deepest - depth + 1] += 1
    places = np.cumsum(places)
    for k in range(len(meetings) - 1, -1, -1):
        for field in range(4):
            in_order[places[deepest - meetings[k, DEPTH]], field] = meetings[k, field]
        places[deepest - meetings[k, DEPTH]] += 1
    return in_order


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
        prefetch(strings, suffixes[min(leaf + 2 * _AHEAD, len(suffixes) - 1)] >> 4)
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
    count, left, right = 0, cursor[1], cursor[2]
    for turn in range(cursor[0], len(meetings)):
        soon = meetings[min(turn + _AHEAD, len(meetings) - 1), RIGHT]
        prefetch(suffixes, soon), prefetch(strings, soon), prefetch(lsets, soon), prefetch(runs, soon)
        middle, stop, depth = meetings[turn, RIGHT], meetings[turn, STOP], meetings[turn, DEPTH]
        if not right:
            left, right = meetings[turn, LEFT], middle
        while left < middle:
            lset, first = lsets[left], strings[left]
            if middle + runs[middle] >= stop and not _may_pair(lset, lsets[middle]):
                left += runs[left]
                continue
            while right < stop and not (lset & _REPEATED and repeat_depths[left] >= depth):
                if not _may_pair(lset, lsets[right]):
                    right += runs[right]
                    continue
                if count == len(pairs):
                    cursor[0], cursor[1], cursor[2] = turn, left, right
                    return count
                if not (lsets[right] & _REPEATED and repeat_depths[right] >= depth):
                    # Strings lie in the text in order, so the lower one's suffix is the lower too.
                    second, low = strings[right], min(first, strings[right])
                    pairs[count, FIRST], pairs[count, SECOND] = low, max(first, second)
                    pairs[count, FIRST_AT] = min(suffixes[left], suffixes[right])
                    pairs[count, SECOND_AT] = max(suffixes[left], suffixes[right])
                    pairs[count, LENGTH] = depth
                    # The other strand gives each pair again: keep the one in which the lower EST is not complemented.
                    count += (first ^ second > 1) & (low & 1 == 0)
                right += 1
            left, right = left + 1, middle
        right = 0
    cursor[0] = len(meetings)
    return count


@inlined
def _may_pair(first: int, second: int) -> bool:
    return (first & second & OLD == 0) & (((first ^ second) & LETTER != 0) | (first & LETTER == BLANK))
