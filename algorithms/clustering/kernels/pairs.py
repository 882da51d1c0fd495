"""The paper's Algorithm 1: promising pairs on demand, longest maximal match first.

A node's lsets are not lists of their own. Its leaves are a stretch of the forest, and lset c is the runs of the letter
c in that stretch, so the union of step 3 costs nothing. Step 2 is taken at each place where two children meet: the
child on the left is paired with all the children on the right, and a run of the same lset is passed over in one jump.
"""

from typing import NamedTuple

import numpy as np

from scanwave.algorithms.clustering.kernels.text import BLANK, Text
from scanwave.algorithms.clustering.kernels.tree import Forest
from scanwave.harness.compiling.kernels import compiled

# A pair is a row of these: two strings, where their maximal match starts in the text, and its length.
FIRST, SECOND, FIRST_AT, SECOND_AT, LENGTH = range(5)
PAIR_FIELDS = 5


class Nodes(NamedTuple):
    """`meetings` holds the first leaf of each child that has a sibling to its left. The others have an entry a leaf."""

    meetings: np.ndarray  # deepest first, and only where more than one lset meets
    sibling_starts: np.ndarray  # of the child that ends just before the leaf
    node_stops: np.ndarray  # of the node in which they meet
    run_stops: np.ndarray  # of the leaf's run in its lset; a leaf of lambda is a run of its own
    repeat_depths: np.ndarray  # step 1: nodes this deep or less hold an earlier leaf of the same string


@compiled
def sort_nodes(text: Text, forest: Forest) -> Nodes:
    depths, lsets, size = forest.depths, forest.lsets, len(forest.depths)
    starts, stops, run_stops = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int32)
    for leaf in range(size):
        start = leaf - 1
        while depths[leaf] and depths[start] > depths[leaf]:
            start = starts[start]
        starts[leaf] = start
    for leaf in range(size - 1, -1, -1):
        stop = leaf + 1
        while depths[leaf] and stop < size and depths[stop] >= depths[leaf]:
            stop = stops[stop]
        stops[leaf] = stop
        goes_on = leaf + 1 < size and lsets[leaf] != BLANK and lsets[leaf + 1] == lsets[leaf]
        run_stops[leaf] = run_stops[leaf + 1] if goes_on else leaf + 1

    deepest = depths.max() if size else 0
    places = np.zeros(deepest + 2, np.int64)
    for leaf in range(size):
        places[deepest - depths[leaf] + 1] += depths[leaf] and run_stops[starts[leaf]] < stops[leaf]
    places = np.cumsum(places)
    meetings = np.empty(places[-1], np.int32)
    for leaf in range(size):
        if depths[leaf] and run_stops[starts[leaf]] < stops[leaf]:
            meetings[places[deepest - depths[leaf]]] = leaf
            places[deepest - depths[leaf]] += 1
    return Nodes(meetings, starts, stops, run_stops, _repeat_depths(text, forest))


@compiled
def _repeat_depths(text: Text, forest: Forest) -> np.ndarray:
    repeat_depths, last_leaves = np.zeros(len(forest.depths), np.int32), np.full(len(text.starts), -1, np.int32)
    root = 0
    for leaf, position in enumerate(forest.suffixes):
        string = text.strings[position >> 4]
        root = root if forest.depths[leaf] else leaf
        if last_leaves[string] >= root:
            repeat_depths[leaf] = forest.depths[last_leaves[string] + 1 : leaf + 1].min()
        last_leaves[string] = leaf
    return repeat_depths


@compiled
def generate(text: Text, forest: Forest, nodes: Nodes, cursor: np.ndarray, pairs: np.ndarray) -> int:
    """Fill `pairs`, and return how many there are: fewer only if they are the last.

    `cursor` is the meeting, and how far its left and its right leaves have come. It starts as zeros.
    """
    suffixes, lsets, run_stops, repeat_depths = forest.suffixes, forest.lsets, nodes.run_stops, nodes.repeat_depths
    count, left, right = 0, cursor[1], cursor[2]
    for turn in range(cursor[0], len(nodes.meetings)):
        meeting = nodes.meetings[turn]
        depth, stop = forest.depths[meeting], nodes.node_stops[meeting]
        if not right:
            left, right = nodes.sibling_starts[meeting], meeting
        while left < meeting:
            letter, first = lsets[left], text.strings[suffixes[left] >> 4]
            if letter != BLANK and letter == lsets[meeting] and run_stops[meeting] >= stop:
                left = run_stops[left]
                continue
            while right < stop and repeat_depths[left] < depth:
                if letter != BLANK and letter == lsets[right]:
                    right = run_stops[right]
                    continue
                second = text.strings[suffixes[right] >> 4]
                # The other strand gives each pair again: keep the one in which the lower EST is not complemented.
                if repeat_depths[right] < depth and first >> 1 != second >> 1 and not min(first, second) & 1:
                    if count == len(pairs):
                        cursor[0], cursor[1], cursor[2] = turn, left, right
                        return count
                    low, high = (left, right) if first < second else (right, left)
                    pairs[count, FIRST], pairs[count, SECOND] = min(first, second), max(first, second)
                    pairs[count, FIRST_AT], pairs[count, SECOND_AT] = suffixes[low], suffixes[high]
                    pairs[count, LENGTH] = depth
                    count += 1
                right += 1
            left, right = left + 1, meeting
        right = 0
    cursor[0] = len(nodes.meetings)
    return count
