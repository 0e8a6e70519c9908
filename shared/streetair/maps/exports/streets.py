"""One row per street: its columns, as GeoJSON, CSV and a GeoDataFrame."""

from typing import Any

import msgspec
import numpy as np
import shapely

from streetair.core.city import antimeridian
from streetair.core.hours import format_hour
from streetair.core.pollutants import pollutant_named
from streetair.core.spreadsheet import csv_bytes
from streetair.events.outputs import MapDescription
from streetair.maps.mean_map import AnyMap, MeanMap
from streetair.maps.scales import BAND_SCALE, band_numbers
from streetair.maps.street_index import StreetIndex
from streetair.maps.values import STREET_LAYERS, VERTEX_LAYERS, as_json_numbers, street_numbers
from streetair.maps.whole_map import WholeMap


def columns(content: AnyMap, street_index: StreetIndex) -> dict[str, list[Any]]:
    geometry, (values, lower, upper) = (
        street_index.geometry,
        street_numbers(content, street_index.edges).round(2),
    )
    pollutant = pollutant_named(content.pollutant)
    if isinstance(content, MeanMap):  # the index has bands for single hours only
        bands, each = {}, {"period": content.period, "basis": content.basis, "simulated": content.simulated}
    else:
        numbers = zip(band_numbers(values, pollutant), np.isfinite(values), strict=True)
        bands = {"band": [pollutant.bands[band].name if known else None for band, known in numbers]}
        hour = format_hour(content.hour)
        each = {
            "hour": hour,
            "basis": content.basis,
            "simulated": content.simulated,
            "band_scale": BAND_SCALE,
        }
    return {
        "street": list(range(len(values))),
        "name": geometry.names,
        "road_class": geometry.classes,
        "length_m": geometry.length_m,
        pollutant.key: as_json_numbers(values),
        "lower": as_json_numbers(lower),
        "upper": as_json_numbers(upper),
        **bands,
        **{name: [value] * len(values) for name, value in each.items()},
    }


def description(content: AnyMap) -> dict[str, Any]:
    """All that the map says besides its numbers: what must travel with any copy of them."""
    names = (*MapDescription.__struct_fields__, "pollutant", "unit", "simulated")
    if isinstance(content, MeanMap):
        names = tuple(
            name for name in MeanMap.__struct_fields__ if name not in (*VERTEX_LAYERS, *STREET_LAYERS)
        )
    return dict(msgspec.to_builtins({name: getattr(content, name) for name in names}))


def write_geojson(whole: WholeMap[AnyMap]) -> bytes:
    table, lines = columns(whole.content, whole.street_index), antimeridian.cut(whole.street_index.lines)
    features = [
        {"type": "Feature", "properties": dict(zip(table, row, strict=True)), "geometry": msgspec.Raw(line)}
        for line, *row in zip(shapely.to_geojson(lines), *table.values(), strict=True)
    ]
    return msgspec.json.encode(
        {"type": "FeatureCollection", "streetair": description(whole.content), "features": features}
    )


def to_geodataframe(content: AnyMap, street_index: StreetIndex) -> Any:
    import geopandas

    frame = geopandas.GeoDataFrame(
        columns(content, street_index), geometry=antimeridian.cut(street_index.lines), crs="EPSG:4326"
    )
    frame = frame.astype(dict.fromkeys((pollutant_named(content.pollutant).key, "lower", "upper"), float))
    frame.attrs = description(content)
    return frame


def write_csv(whole: WholeMap[AnyMap]) -> bytes:
    lines = whole.street_index.lines
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    lon, lat = antimeridian.wrap(middles).T.tolist()
    table = columns(whole.content, whole.street_index) | {
        "lon": lon,
        "lat": lat,
        "wkt": shapely.to_wkt(antimeridian.cut(lines)).tolist(),
    }
    if "band_scale" in table:  # it goes last, since scripts find the other columns by their places
        table["band_scale"] = table.pop("band_scale")
    return csv_bytes([table, *zip(*table.values(), strict=True)], line_end="\r\n")
