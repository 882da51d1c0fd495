"""The bytes of a file that one rank sees: from `disp` on, those that copies of the `filetype` select."""

from dataclasses import dataclass

import numpy as np

from scanwave.harness.messages.layouts import Layout


@dataclass(frozen=True)
class View:
    """Offsets count `unit`s of the bytes that are seen."""

    disp: int
    unit: int
    filetype: Layout

    def runs(self, offset: int, nbytes: int) -> list[tuple[int, int]]:
        """Where so many bytes from that offset lie in the file: each stretch's start and length."""
        tile, first = self.filetype, offset * self.unit
        if tile.solid or not nbytes:
            return [(self.disp + first, nbytes)] if nbytes else []
        skipped, first = divmod(first, tile.size)
        starts, lengths = tile.blocks(self.disp + skipped * tile.extent, -(-(first + nbytes) // tile.size))
        begins = np.cumsum(lengths) - lengths
        low, high = np.maximum(begins, first), np.minimum(begins + lengths, first + nbytes)
        return list(zip((starts + low - begins)[low < high].tolist(), (high - low)[low < high].tolist(), strict=True))

    def offset_of_end(self, size: int) -> int:
        """In a file of so many bytes."""
        tile = self.filetype
        whole, rest = divmod(max(size - self.disp, 0), tile.extent)
        return -(-(whole * tile.size + int(np.clip(rest - tile.starts, 0, tile.lengths).sum())) // self.unit)
