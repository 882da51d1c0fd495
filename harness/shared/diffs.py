"""What a rank changed in a page, found by comparing the page with its twin."""

from typing import NamedTuple

import numpy as np

PAGE_BYTES = 4096
_WORD_BYTES, _PAGE_HEADER_BYTES, _RUN_HEADER_BYTES = 4, 8, 4


class Diff(NamedTuple):
    """It counts as JIAJIA's runs of changed words. It names single bytes, so even one word can have two writers."""

    page: int
    changed: bytes  # a bit for each byte of the page
    values: bytes
    nbytes: int

    @classmethod
    def of(cls, page: int, twin: np.ndarray, data: np.ndarray) -> "Diff":
        changed = twin != data
        words = changed.view(np.uint32) != 0
        runs = np.count_nonzero(words[1:] > words[:-1]) + words[0]
        nbytes = _PAGE_HEADER_BYTES + _RUN_HEADER_BYTES * runs + _WORD_BYTES * np.count_nonzero(words)
        return cls(page, np.packbits(changed).tobytes(), data[changed].tobytes(), int(nbytes))

    def apply(self, data: np.ndarray) -> None:
        data[np.unpackbits(np.frombuffer(self.changed, np.uint8)).view(bool)] = np.frombuffer(self.values, np.uint8)
