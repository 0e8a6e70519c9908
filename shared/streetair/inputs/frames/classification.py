"""Finds the traffic in a picture: which palette it uses, and each coloured pixel's level."""

from dataclasses import dataclass
from functools import lru_cache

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
_LINE_PX = 100  # longer than a button
_MOST_UNREAD = 5  # pixels in vivid lines for each one read


@dataclass(frozen=True, eq=False)
class ColouredPixels:
    palette: str
    position: Array  # ascending, in the flattened picture
    level: Array  # 0 to 3, in the order of COLOURS


@lru_cache(maxsize=4)
def _any_table(palettes: tuple[Palette, ...]) -> Array:
    table = np.zeros(1 << 24, dtype=bool)
    for palette in palettes:
        table[np.flatnonzero(palette.table)] = True
    return table


def classify(picture: Image.Image, palettes: tuple[Palette, ...], scale: int = 1) -> ColouredPixels:
    packed = np.frombuffer(picture.tobytes("raw", "RGBA" if picture.mode == "RGBA" else "RGBX"), "<u4")
    rgb = packed & 0xFFFFFF
    position = np.flatnonzero(_any_table(palettes).take(rgb))
    position = position[packed[position] >> 24 >= _OPAQUE]
    colours = rgb[position]

    def evidence(palette: Palette) -> float:
        counts = np.bincount(palette.table.take(colours), minlength=5)
        return float(counts[1] + 0.25 * counts[2] + 0.01 * counts[3:5].sum())

    palette = max(palettes, key=evidence)
    level = palette.table.take(colours)
    position, level = position[level > 0], level[level > 0]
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
    foreign = _has_vivid_lines(packed.reshape(picture.height, picture.width), too_many, scale)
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


def _has_vivid_lines(packed: Array, pixels: int, scale: int) -> bool:
    """Whether so many pixels lie in long, thin, saturated shapes. Letters are short, and a sea is wide."""
    red, green, blue, alpha = (np.asarray(packed >> shift, dtype=np.uint8) for shift in (0, 8, 16, 24))
    chroma = np.maximum(np.maximum(red, green), blue) - np.minimum(np.minimum(red, green), blue)
    vivid = (chroma > 110) & (alpha >= _OPAQUE)
    if np.count_nonzero(vivid) < pixels:
        return False
    shape, count = ndimage.label(vivid)
    outline = vivid & ~ndimage.binary_erosion(vivid)
    size, rim = (np.bincount(shape[part], minlength=count + 1) for part in (vivid, outline))
    thin = (rim >= _LINE_PX * scale) & (size <= 4 * scale * rim)
    boxes = enumerate(ndimage.find_objects(np.where(thin[shape], shape, 0)), 1)
    lines = [n for n, box in boxes if box and max(s.stop - s.start for s in box) >= _LINE_PX * scale]
    return bool(size[lines].sum() >= pixels)
