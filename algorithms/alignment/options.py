"""What a user asks for, checked and turned into a `Problem`."""

import logging
import os
from dataclasses import dataclass

import numpy as np

from scanwave.algorithms.alignment.limits import check_size
from scanwave.algorithms.alignment.matrices import Matrix, load_matrix
from scanwave.algorithms.alignment.modes import MODES, Mode
from scanwave.algorithms.alignment.problem import Problem
from scanwave.algorithms.alignment.program import ROW_SCHEMES, SCHEMES, WAVEFRONTS
from scanwave.algorithms.alignment.scoring import LARGEST_SCORE, Scoring
from scanwave.algorithms.checking import check_choice, check_range, flag
from scanwave.algorithms.sequences.alphabets import AMINO_ACIDS, BASES, DNA, PROTEIN, common_alphabet
from scanwave.algorithms.sequences.record import Record
from scanwave.harness import InputError

STRANDS = {"forward": "+", "reverse": "-", "both": "+-"}

_PROTEIN_MATRIX, _PROTEIN_GAP = "BLOSUM62", (11, 1)
_REGION_OPTIONS = ("region_rise", "region_fall", "max_regions")
_MOST_REGIONS = 10_000
_log = logging.getLogger("scanwave")


@dataclass(frozen=True)
class Options:
    """None stands for the default of the mode, the alphabet or the scheme."""

    mode: str = "global"
    scheme: str = "wavefront"
    score_only: bool = False
    strand: str = "forward"
    match: int | None = None
    mismatch: int | None = None
    gap_open: int | None = None
    gap_extend: int | None = None
    block_penalty: int | None = None
    matrix: str | os.PathLike[str] | None = None
    mask: str | None = None
    alphabet: str | None = None
    block_rows: int | None = None
    special_columns: int | None = None
    traceback: str | None = None
    region_rise: int | None = None
    region_fall: int | None = None
    max_regions: int | None = None

    def __post_init__(self) -> None:
        check_choice(self, "mode", MODES)
        check_choice(self, "scheme", SCHEMES)
        check_choice(self, "strand", STRANDS)
        check_choice(self, "mask", (None, "lowercase"))
        check_choice(self, "alphabet", (None, DNA, PROTEIN))
        check_choice(self, "traceback", (None, "sequential", "parallel"))
        check_range(self, "match", 0, LARGEST_SCORE)
        for name in ("mismatch", "gap_open", "gap_extend", "block_penalty"):
            check_range(self, name, -LARGEST_SCORE, LARGEST_SCORE)
        for name in ("block_rows", "special_columns", *_REGION_OPTIONS):
            check_range(self, name, 1, LARGEST_SCORE)
        if MODES[self.mode].many and self.scheme not in ("serial", *WAVEFRONTS):
            raise InputError(f"--mode regions runs under serial, wavefront or dsm, and not {self.scheme}")
        if self.matrix is not None and (self.match is not None or self.mismatch is not None):
            raise InputError("give either --matrix, or --match and --mismatch")
        self._warn_unless("block_penalty", MODES[self.mode].skips, "--mode syntenic")
        self._warn_unless("block_rows", self.scheme in WAVEFRONTS, "--scheme wavefront or dsm")
        for name in _REGION_OPTIONS:
            self._warn_unless(name, MODES[self.mode].many, "--mode regions")
        for name in ("special_columns", "traceback"):
            self._warn_unless(name, self.scheme in ROW_SCHEMES, "--scheme prefix or optimal")

    def problem(self, target: Record, query: Record) -> Problem:
        matrix = None if self.matrix is None else load_matrix(self.matrix)
        alphabet = common_alphabet(target, query, self.alphabet, matrix.alphabet if matrix else None)
        if matrix and matrix.alphabet != alphabet and not self.alphabet:
            raise InputError(
                f"{self.matrix} is a {matrix.alphabet} matrix, but {target.label} and {query.label} look like "
                f"{alphabet}. If that is wrong, use --alphabet {matrix.alphabet}"
            )
        if alphabet == PROTEIN and self.strand != "forward":
            raise InputError(f"{query.label} is a protein, which has no reverse strand")
        return self._problem(len(target), len(query), self._scoring(MODES[self.mode], alphabet, matrix))

    def problem_of_size(self, columns: int, rows: int) -> Problem:
        matrix = None if self.matrix is None else load_matrix(self.matrix)
        alphabet = self.alphabet or (matrix.alphabet if matrix else DNA)
        return self._problem(columns, rows, self._scoring(MODES[self.mode], alphabet, matrix))

    def _problem(self, columns: int, rows: int, scoring: Scoring) -> Problem:
        notable = scoring.beyond_chance(columns * rows) if MODES[self.mode].many else 0
        problem = Problem(
            MODES[self.mode],
            scoring,
            rows,
            columns,
            self.score_only,
            self.block_rows,
            self.special_columns or 1,
            self.traceback == "parallel",
            self.region_rise or notable,
            self.region_fall or 2 * notable,
            self.max_regions or _MOST_REGIONS,
        )
        check_size(problem, self.scheme)
        if problem.mode.many and problem.region_rise > scoring.gain * min(columns, rows):
            _log.warning(
                "no region but the best can rise by %s: lower --region-rise to see others", problem.region_rise
            )
        return problem

    def _scoring(self, mode: Mode, alphabet: str, matrix: Matrix | None) -> Scoring:
        gap_open, gap_extend = _PROTEIN_GAP if alphabet == PROTEIN else (mode.gap_open, mode.gap_extend)
        if alphabet == PROTEIN and matrix is None and self.match is None and self.mismatch is None:
            matrix = load_matrix(_PROTEIN_MATRIX)
        if matrix:
            letters = matrix.letters
            scores = np.full((len(letters) + 1,) * 2, min(0, matrix.scores.min()), np.int64)
            scores[1:, 1:] = matrix.scores.T
        else:
            letters = BASES if alphabet == DNA else AMINO_ACIDS + "UO"
            scores = np.full((len(letters) + 1,) * 2, -_size(self.mismatch, mode.mismatch), np.int64)
            np.fill_diagonal(scores[1:, 1:], _size(self.match, mode.match))
        return Scoring(
            alphabet,
            letters,
            scores,
            _size(self.gap_open, gap_open),
            _size(self.gap_extend, gap_extend),
            _size(self.block_penalty, mode.block_penalty) if mode.skips else 0,
            matrix.name if matrix else None,
        )

    def _warn_unless(self, name: str, used: bool, user: str) -> None:
        if getattr(self, name) is not None and not used:
            _log.warning("%s has no effect without %s", flag(name), user)


def _size(given: int | None, default: int) -> int:
    return abs(default if given is None else int(given))
