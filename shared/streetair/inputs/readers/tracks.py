"""A route as GeoJSON or GPX."""

import json
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import ElementTree

from streetair.core.arrays import Array
from streetair.core.config import FileSettings
from streetair.errors import InputError
from streetair.inputs.geography import geojson
from streetair.inputs.readers.text import decode

MOST_POINTS = 50_000
_TOO_MANY = f"the route has over {MOST_POINTS:,} points; simplify it"
_INSTEAD = "send a GeoJSON LineString or a GPX track"


def read_route(data: bytes) -> list[Array]:
    """Its lines, as longitudes and latitudes. Only numbers are read, so the code page does not matter."""
    try:
        text = decode(data, FileSettings()).strip()
    except InputError:
        raise InputError(f"the route is not text; {_INSTEAD}, unpacked") from None
    if text.startswith("--"):
        raise InputError("the route came in a form; send the file itself, as curl --data-binary does")
    lines = [line for line in (_gpx(text) if text.startswith("<") else _geojson(text)) if len(line) > 1]
    if not lines:
        raise InputError(f"there is no line of two points or more; {_INSTEAD}")
    if sum(map(len, lines)) > MOST_POINTS:
        raise InputError(_TOO_MANY)
    if not all((np.abs(line) <= (180, 90)).all() for line in lines):
        raise InputError("the route is not in degrees; give longitude, then latitude")
    return lines


def _geojson(text: str) -> list[Array]:
    points = 0

    def flat(part: Any) -> Any:
        """Trackers add a height and a time to a position, or a null for either."""
        nonlocal points
        if isinstance(part, list) and part and isinstance(part[0], list):
            return [*map(flat, part)]
        if (points := points + 1) > MOST_POINTS:
            raise InputError(_TOO_MANY)
        return part[:2] if isinstance(part, list) else part

    def flattened(member: dict[str, Any]) -> dict[str, Any]:
        return member | {"coordinates": flat(member["coordinates"])} if "coordinates" in member else member

    try:
        document = json.loads(text, object_hook=flattened)
        if not isinstance(document, dict):
            return []
        if document.get("type") != "FeatureCollection":
            feature = document if document.get("type") == "Feature" else {"geometry": document}
            document = {"features": [feature], "crs": document.get("crs")}
        return [line for line, _ in geojson.lines(document)]
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"not JSON that can be used ({error}); {_INSTEAD}") from None


def _gpx(text: str) -> list[Array]:
    try:
        root = ElementTree.fromstring(text)
        # A file may hold the plan (rte) as well as the recording (trk) of one journey.
        paths = [points for s in root.findall(".//{*}trkseg") if len(points := s.findall("{*}trkpt")) > 1]
        paths = paths or [route.findall("{*}rtept") for route in root.findall("{*}rte")]
        return [np.array([(float(p.attrib["lon"]), float(p.attrib["lat"])) for p in path]) for path in paths]
    except KeyError as error:
        raise InputError(f"not usable GPX (a point has no {error}); export the track again") from None
    except (ParseError, ValueError) as error:
        raise InputError(f"not usable GPX ({error}); export the track again") from None
