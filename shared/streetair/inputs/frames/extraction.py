"""The paper's pipeline for one frame: crop, classify the four colours, count pixels per nearest street."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from streetair.core.arrays import Array
from streetair.core.city.graph import StreetGraph
from streetair.core.config import View
from streetair.core.edge_pixels import COLOURS, EdgePixels
from streetair.inputs.frames.classification import FEWEST_PIXELS, ColouredPixels, classify
from streetair.inputs.frames.index import build_index
from streetair.inputs.frames.palettes import Palette, choose_palettes
from streetair.inputs.frames.pictures import decode_picture
from streetair.inputs.frames.refusal import FrameRefusedError

_DOUBLE_SCALE_WIDTH_PX = 2200  # with nothing else to go by, a wider picture is from a 2x display
_INDEXES_KEPT = 4


@dataclass(frozen=True, eq=False)
class Extraction:
    picture: Image.Image  # the part that was read
    coloured: ColouredPixels  # those that count: on a street, where the streets are known
    pixels: EdgePixels | None  # None where they are not

    @property
    def totals(self) -> dict[str, int]:
        return dict(zip(COLOURS, np.bincount(self.coloured.level, minlength=4).tolist(), strict=True))


def extract_unplaced(data: bytes, palettes: tuple[Palette, ...]) -> Extraction:
    """Read a frame of an unknown place: colours, but no streets."""
    picture = decode_picture(data)
    return Extraction(
        picture, classify(picture, palettes, 1 + (picture.width > _DOUBLE_SCALE_WIDTH_PX)), None
    )


class FrameReader:
    """Reads frames of one view onto one graph."""

    def __init__(self, graph: StreetGraph, view: View) -> None:
        self._graph, self._view = graph, view
        self._palettes = choose_palettes(view.palette)
        self._indexes: dict[tuple[tuple[int, int], tuple[float, float]], Array] = {}

    def read(self, data: bytes) -> Extraction:
        """Where the scale is in doubt, the one that puts the larger share of the colours on streets wins."""
        picture = decode_picture(data)
        attempts, refusal = [], None
        for scale in self._scales(picture):
            try:
                attempts.append(self._read_at(picture, scale))
            except FrameRefusedError as error:
                refusal = error
        if not attempts and refusal:
            raise refusal
        return max(attempts, key=lambda attempt: attempt[0])[1]

    def _scales(self, picture: Image.Image) -> tuple[int, ...]:
        if self._view.size:
            return (min(max(1, round(picture.width / self._view.size[0])), picture.height),)
        width, height = self._view.crop or (600, 400)
        return (1, 2) if picture.width >= 2 * width and picture.height >= 2 * height else (1,)

    def _read_at(self, picture: Image.Image, scale: int) -> tuple[float, Extraction]:
        # A browser gives less than it is asked for, so the size is always taken from the picture.
        whole = picture.width // scale, picture.height // scale
        crop = self._view.crop or whole
        size = min(crop[0], whole[0]), min(crop[1], whole[1])
        left, top = (whole[0] - size[0]) // 2, (whole[1] - size[1]) // 2
        box = (left * scale, top * scale, (left + size[0]) * scale, (top + size[1]) * scale)
        part = picture.crop(box) if scale == 1 else picture.resize(size, Image.Resampling.NEAREST, box)
        coloured = classify(part, self._palettes)
        edge = self._index(size, (whole[0] / 2 - left, whole[1] / 2 - top))[coloured.position]
        placed = edge >= 0
        if placed.sum() < FEWEST_PIXELS:
            raise FrameRefusedError(
                "off_streets", "its traffic is not on the city's streets; check [view] in city.toml"
            )
        level = coloured.level[placed]
        counts = np.bincount(edge[placed] * 4 + level, minlength=4 * self._graph.edge_count).reshape(-1, 4)
        edges = np.flatnonzero(counts @ np.ones(4, dtype=counts.dtype))
        on_streets = ColouredPixels(coloured.palette, coloured.position[placed], level)
        return float(placed.mean()), Extraction(part, on_streets, EdgePixels(edges, counts[edges]))

    def _index(self, size: tuple[int, int], middle: tuple[float, float]) -> Array:
        if (size, middle) not in self._indexes:
            if len(self._indexes) >= _INDEXES_KEPT:
                self._indexes.clear()
            self._indexes[size, middle] = build_index(self._graph, self._view, size, middle)
        return self._indexes[size, middle]
