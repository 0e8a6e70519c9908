"""Frames of the town in ``towns``, drawn as a traffic map draws them."""

import io
import math

from PIL import Image, ImageDraw

from tests.streetair.inputs.folder.towns import STREETS

GOOGLE_2022 = ((99, 214, 104), (255, 151, 77), (242, 60, 50), (129, 31, 31))
GOOGLE_2025 = ((22, 224, 152), (255, 207, 67), (242, 78, 66), (169, 39, 39))
LAND = (245, 243, 240)


def pixel(lon, lat, size):
    """Web Mercator at zoom 15, worked out apart from the code under test."""
    north = math.log(math.tan(math.radians(45 + lat / 2)) / math.tan(math.radians(45 + 48.85 / 2)))
    return size[0] / 2 + 2**23 * (lon - 2.35) / 360, size[1] / 2 - 2**23 * north / math.tau


def draw(colours=GOOGLE_2022, size=(640, 420), scale=1, ground=LAND):
    """The first four streets, one in each colour, as bars of 300 by 3 pixels at scale 1."""
    picture = Image.new("RGBA" if len(ground) == 4 else "RGB", (size[0] * scale, size[1] * scale), ground)
    for (points, _), colour in zip(STREETS, colours, strict=False):
        x, y = map(int, pixel(*points.mean(axis=0), size))
        picture.paste(colour, tuple(scale * v for v in (x - 150, y - 1, x + 150, y + 2)))
    return picture


def add_legend(picture, colours, left=250, top=390, scale=1):
    for n, colour in enumerate(colours):
        picture.paste(colour, tuple(scale * v for v in (left + 20 * n, top, left + 20 * n + 17, top + 7)))
    return picture


def add_icon(picture, colour, x, y):
    """A disc with a white bar and a white rim."""
    pen = ImageDraw.Draw(picture)
    pen.ellipse((x - 9, y - 9, x + 9, y + 9), colour, "white")
    pen.rectangle((x - 4, y - 1, x + 4, y), "white")
    return picture


def encode(picture, kind="PNG", **options):
    buffer = io.BytesIO()
    picture.save(buffer, kind, **options)
    return buffer.getvalue()
