"""A map as a file. Each writer imports its own libraries, when it is first used."""

from collections.abc import Callable
from typing import NamedTuple

from streetair.errors import InputError
from streetair.events.base import encode
from streetair.maps.exports.figure import write_png
from streetair.maps.exports.geoparquet import write_geoparquet
from streetair.maps.exports.raster import write_geotiff
from streetair.maps.exports.streets import write_csv, write_geojson
from streetair.maps.mean_map import AnyMap
from streetair.maps.whole_map import WholeMap


class ExportFormat(NamedTuple):
    media_type: str
    write: Callable[[WholeMap[AnyMap]], bytes]


FORMATS = {
    "json": ExportFormat("application/json", lambda whole: encode(whole.content)),
    "geojson": ExportFormat("application/geo+json", write_geojson),
    "parquet": ExportFormat("application/vnd.apache.parquet", write_geoparquet),
    "csv": ExportFormat("text/csv; charset=utf-8", write_csv),
    "tif": ExportFormat("image/tiff; application=geotiff", write_geotiff),
    "png": ExportFormat("image/png", write_png),
}
_OTHER_NAMES = {"geoparquet": "parquet", "tiff": "tif", "geotiff": "tif"}


def format_named(ending: str) -> ExportFormat:
    ending = ending.lower().removeprefix(".")
    if found := FORMATS.get(_OTHER_NAMES.get(ending, ending)):
        return found
    raise InputError(f"no format ends in {ending!r}; use one of .{', .'.join(FORMATS)}")
