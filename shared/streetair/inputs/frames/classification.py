"""Finds the traffic in a picture: which palette it uses, and each coloured pixel's level."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from streetair.core.arrays import Array
from streetair.inputs.frames import legend_mask
from streetair.inputs.frames.palettes import RED_ICON, Palette
from streetair.inputs.frames.refusal import FrameRefusedError

FEWEST_PIXELS = 40
# Reds are alike in every palette, and a real city is never without a free street: a frame with no green
# is in colours that we do not know, and reading it would report a jam.
LEAST_GREEN_SHARE = 0.02
_SPECK_PX = 12  # smaller patches count, but do not prove that there is traffic
_OPAQUE = 192
_VIVID_CHROMA = 110
_LINE_PX = 100  # longer than a button
_MOST_UNREAD = 5  # pixels in vivid lines for each one read


@dataclass(frozen=True, eq=False)
class ColouredPixels:
    palette: str
    position: Array  # ascending, in the flattened picture
    level: Array  # 0 to 3, in the order of COLOURS


class _Colours(NamedTuple):
    """Several palettes in one look-up table. Colours that all of them read alike are of one kind."""

    kinds: Array  # indexed as a palette's table; 0 where no palette sees traffic
    levels: Array  # (palettes, kinds) as in each palette's table
    # No palette sees traffic in a colour that is greyer or paler than these two allow.
    least_chroma: int
    most_white: int


@lru_cache(maxsize=4)
def _colours_of(palettes: tuple[Palette, ...]) -> _Colours:
    rgb = np.unique(np.concatenate([np.flatnonzero(palette.table) for palette in palettes])).astype("<u4")
    levels = np.array([palette.table[rgb] for palette in palettes])
    combined = np.ravel_multi_index(tuple(levels), [RED_ICON + 1] * len(palettes))
    _, first, kind = np.unique(combined, return_index=True, return_inverse=True)
    kinds = np.zeros(1 << 24, dtype=np.min_scalar_type(len(first)))
    kinds[rgb] = kind + 1
    chroma, white = _chroma_and_white(rgb)
    return _Colours(kinds, np.pad(levels[:, first], ((0, 0), (1, 0))), int(chroma.min()), int(white.max()))


def _chroma_and_white(packed: Array) -> tuple[Array, Array]:
    """How far each pixel's strongest channel is above its weakest, and the weakest itself."""
    red, green, blue = (packed.view(np.uint8)[channel::4].copy() for channel in range(3))
    white = np.minimum(np.minimum(red, green), blue)
    return np.maximum(np.maximum(red, green), blue) - white, white


def classify(picture: Image.Image, palettes: tuple[Palette, ...], scale: int = 1) -> ColouredPixels:
    packed = np.frombuffer(picture.tobytes("raw", "RGBA" if picture.mode == "RGBA" else "RGBX"), "<u4")
    colours, is_opaque = _colours_of(palettes), packed >= _OPAQUE << 24
    chroma, white = _chroma_and_white(packed)
    # Most of a map is too grey or too pale to be traffic, and need not be looked up.
    position = np.flatnonzero((chroma >= colours.least_chroma) & (white <= colours.most_white) & is_opaque)
    kind = colours.kinds.take(packed.take(position) & 0xFFFFFF)
    by_kind = np.bincount(kind, minlength=colours.levels.shape[1])

    def evidence(number: int) -> float:
        counts = np.bincount(colours.levels[number], by_kind, minlength=5)
        return float(counts[1] + 0.25 * counts[2] + 0.01 * counts[3:5].sum())

    chosen = max(range(len(palettes)), key=evidence)
    palette, level = palettes[chosen], colours.levels[chosen].take(kind)
    found = np.flatnonzero(level > 0)
    position, level = position[found], level[found]
    in_lines = np.zeros(5, dtype=int)
    if len(position):
        # An icon's own colour joins the reds for this step, so that its blurred rim goes with it.
        size, blob = legend_mask.patches(
            position, np.where(level == RED_ICON, 3, level), picture.width, scale
        )
        traffic = (level != RED_ICON) & ~blob & ~legend_mask.in_legend(position, level, picture.width)
        small = np.flatnonzero(size < 3 * _SPECK_PX)
        traffic[small] &= ~legend_mask.in_lettering(position[small], packed)
        position, level, size = position[traffic], level[traffic], size[traffic]
        figure, reaching = legend_mask.islands(position, level, picture.width, scale)
        in_lines = np.bincount(level[~figure & reaching & (size >= _SPECK_PX)], minlength=5)
        position, level = position[~figure], level[~figure]
    enough = in_lines.sum() >= max(FEWEST_PIXELS * scale**2, 0.05 * len(position))
    # In a foreign palette one level may happen to match one of ours. Most of the lines are then left over.
    too_many = _MOST_UNREAD * max(len(position) if enough else 0, _LINE_PX * scale**2)
    vivid = ((chroma > _VIVID_CHROMA) & is_opaque).reshape(picture.height, picture.width)
    foreign = _has_vivid_lines(vivid, too_many, scale)
    if enough and not foreign and in_lines[1] >= LEAST_GREEN_SHARE * in_lines.sum():
        return ColouredPixels(palette.name, position, level - 1)
    if enough or foreign:
        known = ", ".join(palette.name for palette in palettes)
        raise FrameRefusedError(
            "unknown_colours", f"its lines fit none of {known}; check palette under [view]"
        )
    raise FrameRefusedError(
        "no_traffic", "no street is coloured; check that the traffic layer was on and had loaded"
    )


def _has_vivid_lines(vivid: Array, pixels: int, scale: int) -> bool:
    """Whether so many pixels lie in long, thin, saturated shapes. Letters are short, and a sea is wide."""
    if np.count_nonzero(vivid) < pixels:
        return False
    shape, count = ndimage.label(vivid)
    outline = vivid & ~ndimage.binary_erosion(vivid)
    size, rim = (np.bincount(shape[part], minlength=count + 1) for part in (vivid, outline))
    thin = (rim >= _LINE_PX * scale) & (size <= 4 * scale * rim)
    boxes = enumerate(ndimage.find_objects(np.where(thin[shape], shape, 0)), 1)
    lines = [n for n, box in boxes if box and max(s.stop - s.start for s in box) >= _LINE_PX * scale]
    return bool(size[lines].sum() >= pixels)
