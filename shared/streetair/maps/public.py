"""The public messages: plain JSON that any Kafka client reads without this library."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from msgspec.structs import asdict

from streetair.core.city.city import City
from streetair.core.city.roads import ROAD_CLASSES
from streetair.core.config import CityConfig
from streetair.core.pollutants import Pollutant
from streetair.events.internal import FieldEvent
from streetair.events.outputs import Geometry, HourlyMap, StationPlace
from streetair.events.topics import BadEventError
from streetair.inputs.folder.city_folder import CityFolder
from streetair.inputs.geography.layers import read_open_spaces
from streetair.maps.values import STREET_LAYERS, VERTEX_LAYERS, as_json_numbers

_CONGESTION = bytes.maketrans(b"\xff\x00\x01\x02\x03", b".0123")
_STREET_CREDIT = "OpenStreetMap contributors (ODbL)"


def public_map(field: FieldEvent, config: CityConfig, city: City, pollutant: Pollutant) -> HourlyMap:
    """``city`` lends its geometry to a field that has none."""
    graph, is_own = city.graph, field.geometry in (None, city.graph.id)
    vertices = graph.vertex_count if is_own else len(field.values) // 4
    edges = graph.edge_count if is_own else len(field.street_values or b"") // 4

    def numbers(packed: bytes | None, count: int) -> list[float | None] | None:
        if packed is None:
            return None
        if len(packed) != (4 * count if field.geometry else 4):
            raise BadEventError(f"{len(packed)} bytes are not the values of {count} vertices or streets")
        return as_json_numbers(np.broadcast_to(np.frombuffer(packed, "<f4"), count))

    own: dict[str, Any] = {
        "pollutant": pollutant.name,
        "unit": pollutant.unit,
        "simulated": config.simulated,
        "geometry": field.geometry or city.graph.id,
        **{name: numbers(getattr(field, name), vertices) for name in VERTEX_LAYERS},
        **{name: numbers(getattr(field, name), edges) for name in STREET_LAYERS},
        "congestion": field.congestion and field.congestion.translate(_CONGESTION).decode("ascii"),
        "credits": credits(field.credits, config, city),
    }
    return HourlyMap(**asdict(field) | own)


def credits(of_the_data: Iterable[str], config: CityConfig, city: City) -> tuple[str, ...]:
    """Road classes are OpenStreetMap's; bare lines may be anybody's, and are credited in city.toml."""
    streets = [_STREET_CREDIT] if "road_classes" in city.layers and not config.simulated else []
    return tuple(dict.fromkeys([*of_the_data, *config.credits, *streets]))


def open_spaces(folder: CityFolder) -> list[tuple[Any, str]]:
    """Parks and water, which are drawn for bearings."""
    return read_open_spaces(folder.open_spaces_path) if folder.open_spaces_path else []


def public_geometry(city: City) -> Geometry:
    graph, stations = city.graph, city.stations
    points = [*map(tuple, graph.projection.to_lonlat(graph.shape_xy).round(6).tolist())]
    starts = graph.shape_start.tolist()
    return Geometry(
        city=city.name,
        id=graph.id,
        timezone=city.timezone,
        vertices=[*map(tuple, graph.projection.to_lonlat(graph.xy).round(6).tolist())],
        edges=[*map(tuple, graph.edges.tolist())],
        names=list(graph.names),
        classes=[ROAD_CLASSES[number].name for number in graph.road_class.tolist()],
        length_m=graph.length_m.astype(float).round(1).tolist(),
        bends=[points[start + 1 : end - 1] for start, end in pairwise(starts)],
        stations=[
            StationPlace(station=code, name=name, lon=lon, lat=lat)
            for code, name, (lon, lat) in zip(
                stations.ids, stations.names, stations.lonlat.tolist(), strict=True
            )
        ],
    )
