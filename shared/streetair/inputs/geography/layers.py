"""Reads a city's optional layers onto its graph: daily volumes, buildings and open spaces."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from streetair.core import limits
from streetair.core.arrays import Array
from streetair.core.city import land
from streetair.core.city.graph import StreetGraph
from streetair.core.city.land import LandCover
from streetair.core.city.projection import check_degrees
from streetair.core.city.roads import ROAD_CLASSES
from streetair.errors import InputError
from streetair.inputs.geography.features import naming, read_features
from streetair.inputs.geography.shapes import LINE, POLYGON, Tags, Wanted
from streetair.inputs.readers.numbers import lone_number

_STEP_M = 10.0
_MATCH_M = 30.0
_FINEST_CELL_M = 3.0
_MOST_CELLS = 24_000_000
_OPEN_IN_OSM = {
    "leisure": ("park", "garden"),
    "landuse": ("forest", "cemetery"),
    "natural": ("water", "wood"),
    "kind": ("water", "park"),
}
_WATER_CLASSES = ("water", "reservoir", "river", "riverbank", "dock")  # Geofabrik's

_VOLUMES = Wanted(LINE, ("aadt",), lambda tags: "aadt" in tags)
_BUILDINGS = Wanted(POLYGON, (), lambda tags: tags.get("building", "no") != "no")
_OPEN_SPACES = Wanted(
    POLYGON,
    ("kind", "natural", "fclass"),
    lambda tags: any(tags.get(key) in values for key, values in _OPEN_IN_OSM.items()),
)


def read_volumes(path: Path, graph: StreetGraph) -> Array:
    """Vehicles a day on each edge that a measured line runs along. Opposite directions add up."""
    with naming(path):
        lines = read_features(path, _VOLUMES).lines()
        measured = [
            (line, volume) for line, tags in lines if (volume := _volume(tags.get("aadt"))) is not None
        ]
        if not measured:
            raise InputError("no line has a number under AADT; add it, or remove the file")
    points, steps, volumes = [], [], []
    for line, volume in measured:
        xy = graph.projection.to_xy(line)
        if np.isfinite(xy).all() and np.ptp(xy, axis=0).max() < limits.CITY_WIDTH_M:
            xy = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(xy), _STEP_M))
            points.append((xy[1:] + xy[:-1]) / 2)
            steps.append(np.diff(xy, axis=0))
            volumes.append(np.full(len(xy) - 1, volume))
    found = _match(graph, *map(np.concatenate, (points, steps, volumes))) if points else np.empty(0)
    if np.isnan(found).all():
        raise InputError(f"{path}: no line runs along a street; save it in EPSG:4326, longitude first")
    return found


def _volume(value: Any) -> float | None:
    """None where there is no measurement."""
    volume = value if isinstance(value, int | float) else lone_number("" if value is None else str(value))
    if volume is None:
        raise InputError(f"AADT {str(value)[:40]!r} is not a plain number; write it like 12500")
    return float(volume) if 0 <= volume < 1e6 else None


def _match(graph: StreetGraph, xy: Array, step: Array, volume: Array) -> Array:
    pieces = graph.pieces(_STEP_M)
    distance, near = KDTree(pieces.xy).query(xy, k=24, distance_upper_bound=_MATCH_M)
    near = np.minimum(near, len(pieces.edge) - 1)
    length = np.hypot(*step.T)
    cosine = np.einsum("nkd,nd->nk", pieces.direction[near], step / np.maximum(length, 1e-9)[:, None])
    edge = pieces.edge[near]
    # Counts are taken on main roads, so a side road or the opposite carriageway must be clearly nearer to win.
    minor = np.array([road.vehicles_per_day < 5000 for road in ROAD_CLASSES])[graph.road_class[edge]]
    cost = distance + 15 * minor + 15 * (graph.oneway[edge] & (cosine < 0))
    cost[np.abs(cosine) < 0.8] = np.inf
    best = np.arange(len(xy)), cost.argmin(axis=1)
    matched = np.isfinite(cost[best])
    side = (2 * edge[best] + ((cosine[best] < 0) & ~graph.oneway[edge[best]]))[matched]
    covered, carried = (
        np.bincount(side, weights[matched], 2 * graph.edge_count).reshape(-1, 2)
        for weights in (length, length * volume)
    )
    enough = covered >= 0.3 * graph.length_m[:, None]
    total = np.where(enough, carried / np.maximum(covered, 1e-9), 0).sum(axis=1)
    return np.where(enough.any(axis=1), total, np.nan)


def read_open_spaces(path: Path) -> list[tuple[Any, str]]:
    """Polygons in degrees, each with its kind: "water" or "park"."""
    return [
        (shape, "water" if _is_water(tags) else "park")
        for shape, tags in zip(*_read_polygons(path, _OPEN_SPACES), strict=True)
    ]


def _is_water(tags: Tags) -> bool:
    return "water" in (tags.get("kind"), tags.get("natural")) or tags.get("fclass") in _WATER_CLASSES


def read_buildings(path: Path) -> Array:
    """Footprints in degrees."""
    return _read_polygons(path, _BUILDINGS)[0]


def _read_polygons(path: Path, wanted: Wanted) -> tuple[Array, list[Tags]]:
    with naming(path):
        shapes, tags, _ = read_features(path, wanted).parts(POLYGON)
        check_degrees(shapely.get_coordinates(shapes))
    return shapes, tags


def land_cover(graph: StreetGraph, buildings: Array, open_spaces: Array) -> LandCover:
    """Rasterise footprints and open spaces, given in degrees, over the streets and 500 m around them."""
    from rasterio import Affine, features

    origin = graph.shape_xy.min(axis=0) - 500
    extent = graph.shape_xy.max(axis=0) + 500 - origin
    cell_m = max(_FINEST_CELL_M, float(np.sqrt(extent.prod() / _MOST_CELLS)))
    cells = np.zeros(np.ceil(extent[::-1] / cell_m).astype(int), dtype=np.uint8)
    transform = Affine(cell_m, 0, origin[0], 0, cell_m, origin[1])
    for shapes, cover in ((open_spaces, land.OPEN), (buildings, land.BUILDING)):
        for start in range(0, len(shapes), 20_000):  # in batches, since each shape becomes Python lists
            metric = shapely.transform(shapes[start : start + 20_000], graph.projection.to_xy)
            as_json = [json.loads(text) for text in shapely.to_geojson(metric[~shapely.is_empty(metric)])]
            features.rasterize(as_json, out=cells, transform=transform, default_value=cover)
    return LandCover(cells, origin, cell_m)
