"""The paper's Lemmas 1 and 3 and Corollary 2, by brute force."""

import random
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from references import dna

from scanwave.algorithms import Record
from scanwave.algorithms.clustering.kernels.text import BLANK, A, C, G, T
from scanwave.algorithms.clustering.library import lay_out
from scanwave.algorithms.clustering.program import prepare_worker
from scanwave.algorithms.clustering.settings import Settings
from scanwave.experiments import run

CODES = {"A": A, "C": C, "G": G, "T": T, "N": BLANK}


def random_ests(generator):
    """Overlapping stretches of one repetitive gene, so that there are long matches, copies and repeats."""
    unit = dna(generator.choice([3, 11, 70]), generator.random(), generator.choice(["ACGT", "AT", "AACGTTN"]))
    gene = (unit * 30)[:70]
    ests = []
    for _ in range(generator.choice([2, 5, 9])):
        start = generator.choice([0, generator.randrange(40)])
        letters = list(gene[start : start + generator.choice([0, 5, 25, 70])])
        for _ in range(generator.randrange(3) if letters else 0):
            letters[generator.randrange(len(letters))] = generator.choice("ACGTN")
        ests.append("".join(letters))
    return ests


def generated(ests, settings, ranks, at_a_time):
    """Each rank's pairs, as (string, string, offset, offset, length)."""
    cuts = np.cumsum([0, *map(len, ests)])
    codes = np.frombuffer(bytes(CODES[letter] for letter in "".join(ests)), np.uint8).copy()
    text = lay_out(codes, cuts[:-1].copy(), cuts[1:].copy())

    def program(comm):
        (worker, _), pairs = prepare_worker(comm, settings, text if comm.rank == 0 else None, None), []
        while len(batch := worker.take_pairs(at_a_time)):
            pairs += [(s, t, i - text.starts[s], j - text.starts[t], size) for s, t, i, j, size in batch.tolist()]
        return pairs

    return run(program, ranks=ranks, machine="permutation").returns


def maximal_matches(first, second, least):
    def same(i, j):
        return 0 <= i < len(first) and 0 <= j < len(second) and first[i] == second[j] != "N"

    for i in range(len(first)):
        for j in range(len(second)):
            if not same(i - 1, j - 1):
                length = next(k for k in range(len(first) + 1) if not same(i + k, j + k))
                if length >= least:
                    yield i, j, length


@pytest.mark.parametrize("seed", range(60))
def test_the_pairs_obey_the_lemmas(seed):
    generator = random.Random(seed)
    ests, least = random_ests(generator), generator.choice([2, 4, 9, 19])
    strings = [strand for est in ests for strand in (est, Record("", est).reverse_complement().letters)]
    settings = Settings(min_match=least, window=generator.randint(1, min(least, 5)))
    by_rank = generated(ests, settings, generator.randint(1, 5), generator.choice([1, 7, 1000]))
    pairs = [pair for own in by_rank for pair in own]

    matches = {
        (s, t): set(maximal_matches(strings[s], strings[t], least))
        for s, t in combinations(range(len(strings)), 2)
        if s % 2 == 0 and s // 2 != t // 2
    }
    assert all((i, j, length) in matches[s, t] for s, t, i, j, length in pairs)  # Lemma 1
    labels = Counter((s, t, strings[s][i : i + length]) for s, t, i, _, length in pairs)
    assert set(labels.values()) <= {1}  # Corollary 2
    longest = {(s, t): length for s, t, _, _, length in sorted(pairs, key=lambda pair: pair[4])}
    assert longest == {pair: max(match[2] for match in found) for pair, found in matches.items() if found}  # Lemma 3
    for own in by_rank:
        assert [pair[4] for pair in own] == sorted((pair[4] for pair in own), reverse=True)
    assert sorted(pairs) == sorted(generated(ests, settings, 1, 50)[0])
