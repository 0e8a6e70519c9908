"""Draws what was read over the frame, so that a person can check it."""

import numpy as np
from PIL import Image

from streetair.inputs.frames.extraction import Extraction

_INKS = np.array([(0, 150, 60), (255, 160, 0), (230, 0, 0), (70, 0, 90)], dtype=np.uint8)


def draw_overlay(extraction: Extraction) -> Image.Image:
    """The frame in pale grey, with every pixel that counted in full colour."""
    rgba = extraction.picture.convert("RGBA")
    grey = np.asarray(Image.alpha_composite(Image.new("RGBA", rgba.size, "white"), rgba).convert("L"))
    canvas = np.repeat((150 + grey * (105 / 255)).astype(np.uint8).reshape(-1, 1), 3, axis=1)
    canvas[extraction.coloured.position] = _INKS[extraction.coloured.level]
    return Image.fromarray(canvas.reshape(*grey.shape, 3))
