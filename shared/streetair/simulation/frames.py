"""Draws the simulated traffic as a traffic map would: real PNG pictures, which capture treats like any other."""

import io

import numpy as np
from PIL import Image, ImageDraw

from streetair.core.arrays import Array
from streetair.core.config import View
from streetair.inputs.frames.index import view_pixels
from streetair.inputs.frames.palettes import PALETTES
from streetair.simulation.town import Town

LOAD_BREAKS = (0.85, 1.2, 1.55)
_PALETTE = [(242, 239, 233), (255, 255, 255), *(shades[0] for shades in PALETTES["google-2025"].levels)]


class Camera:
    def __init__(self, town: Town) -> None:
        graph = town.graph
        lon, lat = town.to_lonlat(np.zeros(2))[0].tolist()
        self.view = View(lat=lat, lon=lon, zoom=13)
        points = view_pixels(graph, self.view, graph.xy)
        half = np.ceil(np.abs(points).max(axis=0)).astype(int) + 12
        self._coloured = np.array([street.tags["highway"] != "residential" for street in town.streets])
        canvas = Image.new("I", tuple((2 * half).tolist()))
        pen = ImageDraw.Draw(canvas)
        for edge in np.argsort(self._coloured, kind="stable").tolist():
            pen.line(
                (points[graph.edges[edge]] + half).ravel().tolist(),
                edge + 1,
                1 + 2 * int(self._coloured[edge]),
            )
        self._street_at = np.asarray(canvas)

    def frame(self, load: Array) -> bytes:
        """Side streets have no colour, as on a real traffic map."""
        ink = np.append(0, np.where(self._coloured, 2 + np.digitize(load, LOAD_BREAKS), 1)).astype(np.uint8)
        picture = Image.fromarray(ink[self._street_at])
        picture.putpalette(np.ravel(_PALETTE).tolist())
        buffer = io.BytesIO()
        picture.save(buffer, "PNG", compress_level=1)
        return buffer.getvalue()
