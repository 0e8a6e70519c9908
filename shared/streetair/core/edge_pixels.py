"""One frame, reduced to what the models need: coloured pixels per street."""

import zlib
from dataclasses import dataclass

import numpy as np

from streetair.core import limits
from streetair.core.archive import stored
from streetair.core.arrays import Array

COLOURS = ("green", "orange", "red", "dark_red")
_ROW = np.dtype([("edge", "<u4"), ("counts", "<u2", len(COLOURS))])


@stored
@dataclass(frozen=True, eq=False)
class EdgePixels:
    """Only streets that showed a colour are listed: the others are unknown, not free."""

    edges: Array  # (k,) ascending
    counts: Array  # (k, 4) in the order of COLOURS, as at scale 1

    def pack(self) -> bytes:
        """zlib over rows of a little-endian uint32 edge and four uint16 counts."""
        rows = np.empty(len(self.edges), _ROW)
        rows["edge"], rows["counts"] = self.edges, np.minimum(self.counts, 0xFFFF)
        return zlib.compress(rows.tobytes(), 1)

    @classmethod
    def unpack(cls, packed: bytes) -> "EdgePixels":
        stream = zlib.decompressobj()
        try:
            raw = stream.decompress(packed, limits.EVENT_BYTES)
        except zlib.error as error:
            raise ValueError(f"the pixel counts are not zlib data: {error}") from None
        if not stream.eof or len(raw) % _ROW.itemsize:
            raise ValueError("the pixel counts are cut short or too large")
        rows = np.frombuffer(raw, _ROW)
        return cls(rows["edge"], rows["counts"])
