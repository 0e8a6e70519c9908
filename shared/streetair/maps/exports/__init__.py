"""A map as a file. Each writer imports its own libraries, when it is first used."""

from collections.abc import Callable
from typing import NamedTuple

from streetair.errors import InputError
from streetair.events.base import encode
from streetair.maps.exports.figure import write_png
from streetair.maps.exports.geoparquet import write_geoparquet
from streetair.maps.exports.raster import write_geotiff
from streetair.maps.exports.streets import StreetMap, write_csv, write_geojson
from streetair.maps.mean_map import AnyMap
from streetair.maps.street_index import StreetIndex
from streetair.maps.whole_map import WholeMap


class ExportFormat(NamedTuple):
    media_type: str
    write: Callable[[WholeMap[AnyMap]], bytes]


class TableFormat(NamedTuple):
    """One that needs nothing but the streets, and so also suits the air-quality index."""

    media_type: str
    write_streets: Callable[[StreetMap, StreetIndex], bytes]

    def write(self, whole: WholeMap[AnyMap]) -> bytes:
        return self.write_streets(whole.content, whole.street_index)


FORMATS: dict[str, ExportFormat | TableFormat] = {
    "json": TableFormat("application/json", lambda content, _: encode(content)),
    "geojson": TableFormat("application/geo+json", write_geojson),
    "parquet": TableFormat("application/vnd.apache.parquet", write_geoparquet),
    "csv": TableFormat("text/csv; charset=utf-8", write_csv),
    "tif": ExportFormat("image/tiff; application=geotiff", write_geotiff),
    "png": ExportFormat("image/png", write_png),
}
_OTHER_NAMES = {"geoparquet": "parquet", "tiff": "tif", "geotiff": "tif"}


def format_named(ending: str) -> ExportFormat | TableFormat:
    ending = ending.lower().removeprefix(".")
    if found := FORMATS.get(_OTHER_NAMES.get(ending, ending)):
        return found
    raise InputError(f"no format ends in {ending!r}; use one of .{', .'.join(FORMATS)}")


def table_format_named(ending: str) -> TableFormat:
    if isinstance(found := format_named(ending), TableFormat):
        return found
    tables = [name for name, form in FORMATS.items() if isinstance(form, TableFormat)]
    raise InputError(f"the air-quality index is written street by street; use one of .{', .'.join(tables)}")
