"""One row per street: its columns, as GeoJSON, CSV and a GeoDataFrame."""

from typing import Any

import msgspec
import numpy as np
import shapely

from streetair.core.city import antimeridian
from streetair.core.hours import format_hour
from streetair.core.pollutants import pollutant_named
from streetair.core.spreadsheet import csv_bytes
from streetair.events.forecasts import ForecastMap
from streetair.events.outputs import HourlyMap, MapDescription
from streetair.maps.aqi_map import AqiMap
from streetair.maps.mean_map import AnyMap, MeanMap
from streetair.maps.scales import BAND_SCALE, band_numbers
from streetair.maps.street_index import StreetIndex
from streetair.maps.values import VERTEX_LAYERS, as_json_numbers, street_numbers

StreetMap = AnyMap | AqiMap


def columns(content: StreetMap, street_index: StreetIndex) -> dict[str, list[Any]]:
    geometry = street_index.geometry
    own, each = _of_aqi(content) if isinstance(content, AqiMap) else _of_pollutant(content, street_index)
    return {
        "street": list(range(len(geometry.names))),
        "name": geometry.names,
        "road_class": geometry.classes,
        "length_m": geometry.length_m,
        **own,
        **{name: [value] * len(geometry.names) for name, value in each.items()},
    }


def number_columns(content: StreetMap) -> tuple[str, ...]:
    """Those that may be empty, so that their type cannot be told from their cells."""
    return (
        ("aqi",)
        if isinstance(content, AqiMap)
        else (pollutant_named(content.pollutant).key, "lower", "upper")
    )


def _of_aqi(content: AqiMap) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    """The columns that differ from street to street, and the values that all streets share; likewise the next."""
    each = {
        "missing": " ".join(content.missing),
        **_when(content),
        "simulated": content.simulated,
    }
    own: dict[str, list[Any]] = {
        "aqi": content.street_aqi,
        "band": content.street_band,
        "set_by": content.street_set_by,
    }
    return own, each | {"band_scale": content.scale}


def _of_pollutant(content: AnyMap, street_index: StreetIndex) -> tuple[dict[str, list[Any]], dict[str, Any]]:
    layers = street_numbers(content, street_index.edges).round(2)
    values = layers[0]
    pollutant = pollutant_named(content.pollutant)
    if isinstance(content, MeanMap):  # the index has bands for single hours only
        bands, each = {}, {"period": content.period, "basis": content.basis, "simulated": content.simulated}
    else:
        numbers = zip(band_numbers(values, pollutant), np.isfinite(values), strict=True)
        bands = {"band": [pollutant.bands[band].name if known else None for band, known in numbers]}
        each = {
            **_when(content),
            "basis": content.basis,
            "simulated": content.simulated,
            "band_scale": BAND_SCALE,
        }
    return dict(zip(number_columns(content), map(as_json_numbers, layers), strict=True)) | bands, each


def _when(content: HourlyMap | ForecastMap | AqiMap) -> dict[str, Any]:
    if isinstance(content, HourlyMap) or content.issued is None:
        return {"hour": format_hour(content.hour)}
    return {
        "hour": format_hour(content.hour),
        "issued": format_hour(content.issued),
        "lead_h": content.lead_h,
    }


def description(content: StreetMap) -> dict[str, Any]:
    """All that the map says besides its numbers: what must travel with any copy of them."""
    names = (*MapDescription.__struct_fields__, "pollutant", "unit", "simulated")
    if not isinstance(content, HourlyMap):
        numbers = (*VERTEX_LAYERS, "model_inputs", "margins")
        names = tuple(
            n for n in content.__struct_fields__ if n not in numbers and not n.startswith("street_")
        )
    return dict(msgspec.to_builtins({name: getattr(content, name) for name in names}))


def write_geojson(content: StreetMap, street_index: StreetIndex) -> bytes:
    table, lines = columns(content, street_index), antimeridian.cut(street_index.lines)
    features = [
        {"type": "Feature", "properties": dict(zip(table, row, strict=True)), "geometry": msgspec.Raw(line)}
        for line, *row in zip(shapely.to_geojson(lines), *table.values(), strict=True)
    ]
    return msgspec.json.encode(
        {"type": "FeatureCollection", "streetair": description(content), "features": features}
    )


def to_geodataframe(content: StreetMap, street_index: StreetIndex) -> Any:
    import geopandas

    frame = geopandas.GeoDataFrame(
        columns(content, street_index), geometry=antimeridian.cut(street_index.lines), crs="EPSG:4326"
    )
    frame = frame.astype(dict.fromkeys(number_columns(content), float))
    frame.attrs = description(content)
    return frame


def write_csv(content: StreetMap, street_index: StreetIndex) -> bytes:
    lines = street_index.lines
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    lon, lat = antimeridian.wrap(middles).T.tolist()
    table = columns(content, street_index) | {
        "lon": lon,
        "lat": lat,
        "wkt": shapely.to_wkt(antimeridian.cut(lines)).tolist(),
    }
    if "band_scale" in table:  # it goes last, since scripts find the other columns by their places
        table["band_scale"] = table.pop("band_scale")
    return csv_bytes([table, *zip(*table.values(), strict=True)], line_end="\r\n")
