"""A route as GeoJSON or GPX."""

from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import ElementTree

from streetair.arrays import Array
from streetair.city import geojson
from streetair.errors import InputError

MOST_POINTS = 50_000


def read_route(data: bytes) -> list[Array]:
    """Its lines, as longitudes and latitudes."""
    is_xml = data[:64].translate(None, b"\xef\xbb\xbf\xff\xfe\0").lstrip().startswith(b"<")
    lines = [line for line in (_gpx(data) if is_xml else _geojson(geojson.parse_json(data))) if len(line) > 1]
    if not lines:
        raise InputError("there is no line of two points or more; send a GeoJSON LineString or a GPX track")
    if sum(map(len, lines)) > MOST_POINTS:
        raise InputError(f"the route has over {MOST_POINTS:,} points; simplify it")
    if not all((np.abs(line) <= (180, 90)).all() for line in lines):
        raise InputError("the route is not in degrees; give longitude, then latitude")
    return lines


def _geojson(document: Any) -> list[Array]:
    if isinstance(document, dict) and document.get("type") != "FeatureCollection":
        feature = document if document.get("type") == "Feature" else {"geometry": document}
        document = {"features": [feature], "crs": document.get("crs")}
    return [line for line, _ in geojson.lines(document)]


def _gpx(data: bytes) -> list[Array]:
    try:
        root = ElementTree.fromstring(data)
        # A file may hold the plan (rte) as well as the recording (trk) of one journey.
        paths = [s.findall("{*}trkpt") for s in root.findall(".//{*}trkseg")]
        paths = paths or [route.findall("{*}rtept") for route in root.findall("{*}rte")]
        return [np.array([(float(p.attrib["lon"]), float(p.attrib["lat"])) for p in path]) for path in paths]
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"not usable GPX ({error!r}); export the track again") from None
