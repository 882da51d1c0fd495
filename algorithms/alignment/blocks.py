"""From a path's moves to blocks with CIGARs, scored afresh from the letters as a check on every run."""

import re

import numpy as np

from scanwave.algorithms.alignment.answer import Block
from scanwave.algorithms.alignment.graph import DELETE, INSERT, PAIR, SKIP_QUERY, SKIP_TARGET, Path
from scanwave.algorithms.alignment.modes import Ends
from scanwave.algorithms.alignment.problem import Pair, Problem
from scanwave.algorithms.alignment.region_queue import without_repeats
from scanwave.algorithms.alignment.scoring import Scoring
from scanwave.harness import RunError

_WHOLE = re.compile(b".+", re.DOTALL)
_PAIR_TO_PAIR = re.compile(b"%c([^%c%c]*%c)?" % (PAIR, SKIP_TARGET, SKIP_QUERY, PAIR))
_TAKES_QUERY, _TAKES_TARGET = (PAIR, INSERT, SKIP_QUERY), (PAIR, DELETE, SKIP_TARGET)


def blocks_of(path: Path, problem: Problem, pair: Pair, strand: str) -> list[Block]:
    """`pair` is as it was aligned: on strand "-", its query is the reverse complement."""
    paths = without_repeats([path, *path.weaker]) if path.weaker else [path]
    return [block for each in paths for block in _blocks_of_one(each, problem, pair, strand)]


def _blocks_of_one(path: Path, problem: Problem, pair: Pair, strand: str) -> list[Block]:
    """Gaps at a block's ends are shed where the mode allows. In regions mode alone, that can raise the score."""
    blocks = _cut(path, _PAIR_TO_PAIR if problem.mode.ends is Ends.ANYWHERE else _WHOLE, problem.scoring, pair, strand)
    scored = _cut(path, _WHOLE, problem.scoring, pair, strand) if problem.mode.many else blocks
    total = sum(block.score for block in scored) - problem.scoring.block_penalty * max(0, len(scored) - 1)
    if total != path.end.score:
        raise RunError(f"a fault in scanwave: the table scores {path.end.score}, but its alignment {total}")
    return blocks


def _cut(path: Path, pattern: re.Pattern[bytes], scoring: Scoring, pair: Pair, strand: str) -> list[Block]:
    moves = path.moves or b""
    row, column = path.end.row - _count(moves, _TAKES_QUERY), path.end.column - _count(moves, _TAKES_TARGET)
    blocks, done = [], 0
    for found in pattern.finditer(moves):
        before, done = moves[done : found.start()], found.end()
        row, column = row + _count(before, _TAKES_QUERY), column + _count(before, _TAKES_TARGET)
        last_row, last_column = row + _count(found[0], _TAKES_QUERY), column + _count(found[0], _TAKES_TARGET)
        letters = Pair(pair.query[row:last_row], pair.target[column:last_column])
        in_query = (row, last_row) if strand == "+" else (len(pair.query) - last_row, len(pair.query) - row)
        blocks.append(Block(column, last_column, *in_query, strand, *_rescore(found[0], letters, scoring)))
        row, column = last_row, last_column
    return blocks


def _count(moves: bytes, kinds: tuple[int, ...]) -> int:
    return sum(map(moves.count, kinds))


def _rescore(moves: bytes, letters: Pair, scoring: Scoring) -> tuple[int, str]:
    """A block's score and CIGAR."""
    kinds = np.frombuffer(moves, np.uint8)
    paired = kinds == PAIR
    query, target = letters.query[paired[kinds != DELETE]], letters.target[paired[kinds != INSERT]]
    operations = np.where(kinds == DELETE, np.uint8(ord("D")), np.uint8(ord("I")))
    operations[paired] = np.where(scoring.identical(query, target), np.uint8(ord("=")), np.uint8(ord("X")))
    starts = np.flatnonzero(np.diff(operations, prepend=np.uint8(0)))
    lengths = np.diff(starts, append=len(operations))
    gaps = int((~paired[starts]).sum()) * scoring.gap_open + int((~paired).sum()) * scoring.gap_extend
    cigar = "".join(map("{}{}".format, lengths.tolist(), operations[starts].tobytes().decode()))
    return int(scoring.matrix[query, target].sum()) - gaps, cigar
