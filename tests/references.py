"""Slow and obvious ways to the right answer, which share no code with scanwave."""

import random
import re
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Seq import reverse_complement

NONE = float("-inf")


@dataclass(frozen=True)
class Scores:
    match: int = 2
    mismatch: int = -3
    gap_open: int = 5
    gap_extend: int = 2
    block_penalty: int = 0
    matrix: str | None = None

    def pair(self, target, query):
        if self.matrix:
            return int(read_matrix(self.matrix)[target][query])
        return self.match if target == query and target in "ACGT" else self.mismatch

    def options(self, mode):
        pairs = {"matrix": self.matrix} if self.matrix else {"match": self.match, "mismatch": self.mismatch}
        join = {"block_penalty": self.block_penalty} if mode == "syntenic" else {}
        return {"mode": mode, "gap_open": self.gap_open, "gap_extend": self.gap_extend, **pairs, **join}


def default_scores(mode):
    return Scores(10, -20, 60, 2, 300) if mode == "syntenic" else Scores()


@cache
def read_matrix(name):
    return substitution_matrices.read(name) if "/" in name else substitution_matrices.load(name)


def dna(length, seed, letters="ACGT"):
    return "".join(random.Random(seed).choices(letters, k=length))


def mutated(sequence, seed, rate=0.1, longest=6):
    generator, letters, result, at = random.Random(seed), sorted(set(sequence)), [], 0
    while at < len(sequence):
        if generator.random() < rate:
            result += generator.choices(letters, k=generator.choice([0, 1, 1, generator.randint(1, longest)]))
            at += generator.choice([0, 1, 1, generator.randint(1, longest)])
        else:
            result.append(sequence[at])
            at += 1
    return "".join(result) or sequence


def by_enumeration(mode, target, query, scores):
    """Straight from each mode's definition, trying every alignment of every choice of stretches."""

    @cache
    def whole(first, second, last=""):
        def gap(kind):
            return scores.gap_extend + scores.gap_open * (last != kind)

        return max(
            scores.pair(first[0], second[0]) + whole(first[1:], second[1:]) if first and second else NONE,
            whole(first[1:], second, "D") - gap("D") if first else NONE,
            whole(first, second[1:], "I") - gap("I") if second else NONE,
            NONE if first or second else 0,
        )

    def stretches(sequence):
        return combinations(range(len(sequence) + 1), 2)

    @cache
    def chain(first, second):
        return max(
            (
                whole(first[a:b], second[c:d])
                + (max(0, chain(first[b:], second[d:]) - scores.block_penalty) if mode == "syntenic" else 0)
                for a, b in stretches(first)
                for c, d in stretches(second)
            ),
            default=NONE,
        )

    if mode == "global":
        return whole(target, query)
    if mode == "semiglobal":
        return max(whole(target[a:b], query) for a, b in [(0, 0), *stretches(target)])
    return max(0, chain(target, query))


def by_futamura(target, query, scores):
    """The paper's four tables, with H at 0 on the borders."""
    first, extend, join = scores.gap_open + scores.gap_extend, scores.gap_extend, scores.block_penalty
    above, best = [(NONE, NONE, NONE, 0)] * (len(target) + 1), 0
    for letter in query:
        row = [(NONE, NONE, NONE, 0)]
        for j, other in enumerate(target, 1):
            (c_up, d_up, i_up, h_up), (c_left, d_left, i_left, h_left) = above[j], row[-1]
            c = scores.pair(other, letter) + max(above[j - 1])
            d = max(max(c_up, i_up, h_up) - first, d_up - extend)
            i = max(max(c_left, d_left, h_left) - first, i_left - extend)
            row.append((c, d, i, max(max(c_up, i_up, c_left, d_left) - join, h_up, h_left)))
            best = max(best, c)
        above = row
    return best


def by_dynamic_programming(mode, target, query, scores):
    if mode == "syntenic":
        return by_futamura(target, query, scores)
    letters = "".join(sorted({*target, *query}))
    matrix = substitution_matrices.Array(letters, dims=2)
    for first in letters:
        for second in letters:
            matrix[first, second] = scores.pair(first, second)
    aligner = PairwiseAligner(mode="local" if mode == "local" else "global", substitution_matrix=matrix)
    aligner.open_gap_score, aligner.extend_gap_score = -scores.gap_open - scores.gap_extend, -scores.gap_extend
    if mode == "semiglobal":
        aligner.end_deletion_score = 0
    return int(aligner.score(target, query))


def rescore(alignment, scores):
    """The score of an alignment's blocks, once they are seen to be what their mode allows; for regions, a list."""
    if alignment.mode == "regions":
        return [rescore(replace(alignment, mode="local", blocks=[block]), scores) for block in alignment.blocks]
    target, query = (record.letters.upper() for record in (alignment.target, alignment.query))
    if alignment.strand == "-":
        query = reverse_complement(query)
    total, i, j = -scores.block_penalty * max(0, len(alignment.blocks) - 1), 0, 0
    for block in alignment.blocks:
        start, stop = block.query_start, block.query_end
        if block.strand == "-":
            start, stop = len(query) - stop, len(query) - start
        assert start >= i and block.target_start >= j
        i, j, score = start, block.target_start, 0
        assert re.fullmatch(r"([1-9]\d*([=XID])(?!\d+\2))+", block.cigar)
        for count, operation in ((int(n), kind) for n, kind in re.findall(r"(\d+)(.)", block.cigar)):
            if operation in "ID":
                score -= scores.gap_open + count * scores.gap_extend
            else:
                for first, second in zip(target[j : j + count], query[i : i + count], strict=True):
                    definite = first in "ACGT" or alignment.scoring.alphabet == "protein"
                    assert (first == second and definite) == (operation == "=")
                    score += scores.pair(first, second)
            i, j = i + count * (operation != "D"), j + count * (operation != "I")
        assert (i, j, score) == (stop, block.target_end, block.score)
        total += score
    spans = [(b.query_start, b.query_end, b.target_start, b.target_end) for b in alignment.blocks]
    if alignment.mode == "global":
        assert spans == [(0, len(query), 0, len(target))]
    if alignment.mode == "semiglobal":
        assert [span[:2] for span in spans] == [(0, len(query))]
    if alignment.mode == "local":
        assert len(spans) <= 1
    return total
