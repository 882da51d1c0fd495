"""What pairs of letters and gaps are worth, and the codes that letters have in the kernels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scanwave.algorithms.sequences.alphabets import AMINO_ACIDS, BASES, DNA

UNKNOWN = 0  # the code of a letter that mismatches everything, itself included
LARGEST_SCORE = 10**12  # of a pair of letters, or a penalty


@dataclass(frozen=True, eq=False)
class Scoring:
    """A gap of k letters costs `gap_open + k * gap_extend`. Penalties are held as positive numbers."""

    alphabet: str
    letters: str  # in the order of their codes, from 1
    matrix: np.ndarray  # [the query letter's code, the target letter's]
    gap_open: int
    gap_extend: int
    block_penalty: int
    matrix_name: str | None  # None if `match` and `mismatch` say it all

    def encode(self, letters: str, mask_lowercase: bool = False) -> np.ndarray:
        """U is T in DNA. An amino acid that a matrix lacks is its X; any other letter without a code is UNKNOWN."""
        codes = np.zeros(256, np.uint8)
        if self.alphabet != DNA:
            codes[ord("A") : ord("Z") + 1] = self.letters.find("X") + 1
        codes[list(self.letters.encode())] = range(1, len(self.letters) + 1)
        if self.alphabet == DNA:
            codes[ord("T")] = codes[ord("U")] = codes[ord("T")] or codes[ord("U")]
        if not mask_lowercase:
            codes[ord("a") : ord("z") + 1] = codes[ord("A") : ord("Z") + 1]
        return np.frombuffer(bytearray(letters, "ascii").translate(codes.tobytes()), np.uint8)

    def identical(self, query: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Which pairs of codes are a CIGAR's `=`. A letter that stands for several is not, even with itself."""
        definite = [letter in BASES + "U" if self.alphabet == DNA else letter not in "BJXZ" for letter in self.letters]
        return (query == target) & np.array([False, *definite])[query]

    @property
    def match(self) -> int:
        return int(self.matrix[1, 1])

    @property
    def mismatch(self) -> int:
        return int(self.matrix[UNKNOWN, UNKNOWN])

    @cached_property
    def gain(self) -> int:
        """The most that a pair of letters can add."""
        return max(0, int(self.matrix.max()))

    @cached_property
    def loss(self) -> int:
        """The most that a pair of letters can take away."""
        return max(0, -int(self.matrix.min()))

    @property
    def drop(self) -> int:
        """No one step takes more away."""
        return self.loss + self.gap_open + self.gap_extend

    def beyond_chance(self, cells: int) -> int:
        """A local score that random letters seldom reach in so many cells: Karlin and Altschul's ln(cells) / lambda.

        Their lambda is for equally common letters and no gaps. Half as much again allows for both.
        """
        plain = BASES + "U" * ("T" not in self.letters) if self.alphabet == DNA else AMINO_ACIDS
        common = [code for code, letter in enumerate(self.letters, 1) if letter in plain]
        scores = self.matrix[np.ix_(common, common)]
        if not scores.size or scores.max() <= 0 or scores.mean() >= 0:  # there is no such lambda
            return 20 * max(1, self.gain)
        low, high = 0.0, np.log(scores.size) / scores.max()
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if np.exp(middle * scores).mean() < 1 else (low, middle)
        return max(1, round(1.5 * np.log(cells) / high))

    def transposed(self) -> "Scoring":
        return replace(self, matrix=self.matrix.T.copy())

    def to_dict(self) -> dict[str, int | str]:
        penalties = {"gap_open": self.gap_open, "gap_extend": self.gap_extend, "block_penalty": self.block_penalty}
        if self.matrix_name:
            return {"matrix": self.matrix_name, **penalties}
        return {"match": self.match, "mismatch": self.mismatch, **penalties}
