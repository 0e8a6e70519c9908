"""Small street networks and city folders, laid out in metres east and north of one point."""

import json

import numpy as np

from streetair.core.city.projection import Projection
from streetair.inputs.geography.graph_building import graph_from_lines

ORIGIN = Projection(2.35, 48.85)


def degrees(*points):
    return ORIGIN.to_lonlat(np.array(points, dtype=float))


def line(*points, **tags):
    return degrees(*points), tags


def graph(*lines):
    return graph_from_lines(lines)


def collection(*features, kind="LineString"):
    return {
        "type": "FeatureCollection",
        "features": [
            {
                "type": "Feature",
                "properties": tags,
                "geometry": {
                    "type": kind,
                    "coordinates": (points if kind == "LineString" else points[None]).tolist(),
                },
            }
            for points, tags in features
        ],
    }


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    text = content if isinstance(content, str | bytes) else json.dumps(content)
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


CONFIG = 'name = "town"\ntimezone = "Europe/Paris"\n'
VIEW = "[view]\nlat = 48.85\nlon = 2.35\nzoom = 15\n"
STATIONS = "station,name,lat,lon,kind,alias\nA,Opéra,48.851,2.351,Traffic,FR01\nB,,48.849,2.349,,\n"
# Four streets from west to east, 1 km long and 200 m apart, and a fifth further north.
STREETS = [line((-500, y), (500, y), highway="primary") for y in (-300, -100, 100, 300, 450)]


def folder(path, files=None):
    """A sound city folder, with these files added, replaced or (given None) left out."""
    sound = {"city.toml": CONFIG + VIEW, "stations.csv": STATIONS, "streets.geojson": collection(*STREETS)}
    for name, content in (sound | (files or {})).items():
        if content is not None:
            write(path / name, content)
    return path
