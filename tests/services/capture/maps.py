"""A traffic map of the four streets that the frame tests draw, as a web page and as tiles."""

import re

import numpy as np
from PIL import Image

from streetair.core.mercator import to_pixels
from tests.streetair.inputs.folder import frames

SIZE = (640, 420)
TOMTOM = ((46, 171, 48), (241, 191, 64), (241, 130, 55), (231, 7, 4))
HTML = {"Content-Type": "text/html; charset=utf-8"}
# The bare map is there at once, and the traffic comes later.
PAGE = """<body style="margin:0;background:#f5f3f0">
<iframe src="about:blank?recaptcha&size=invisible" style="position:fixed;right:0;width:9px;border:0"></iframe>
<script>
setTimeout(() => document.body.append(Object.assign(new Image(), {src: "/traffic.png"})), 700)</script>"""


def traffic_map(asked):
    if asked.path == "/traffic.png":
        return frames.encode(frames.draw(frames.GOOGLE_2025))
    if tile := re.fullmatch(r"/15/(\d+)/(\d+)\.png", asked.path):
        corner = np.rint(to_pixels(np.array([2.35, 48.85]), 15) - np.divide(SIZE, 2)).astype(int)
        picture = Image.new("RGBA", (256, 256))
        picture.paste(
            frames.draw(TOMTOM, ground=(0, 0, 0, 0)), tuple(corner - 256 * np.array(tile.groups(), int))
        )
        return frames.encode(picture) if picture.getbbox() else (404, "")
    return 200, PAGE, HTML
