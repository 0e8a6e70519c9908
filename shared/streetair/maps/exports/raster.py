"""A GeoTIFF in the city's UTM zone. Each cell near the streets has the value at its own centre."""

import json

import numpy as np

from streetair.core.pollutants import pollutant_named
from streetair.events.outputs import HourlyMap
from streetair.maps.exports.streets import description
from streetair.maps.grids import fill_in_strips
from streetair.maps.mean_map import AnyMap
from streetair.maps.values import vertex_numbers
from streetair.maps.vertex_surface import VertexSurface, fill_raster
from streetair.maps.whole_map import WholeMap

FINEST_CELL_M = 20
_MOST_CELLS = 2_000_000


def write_geotiff(whole: WholeMap[AnyMap]) -> bytes:
    import pyproj
    import rasterio

    content, street_index, surface = whole
    centre = street_index.projection
    epsg = (32601 if centre.lat >= 0 else 32701) + int((centre.lon + 180) // 6) % 60
    utm = pyproj.Transformer.from_crs(4326, epsg, always_xy=True)
    xy = np.column_stack(utm.transform(*street_index.lonlat.T))
    cell_m = max(FINEST_CELL_M, np.ceil(np.sqrt(np.ptp(xy, axis=0).prod() / _MOST_CELLS)))
    (west, south), (east, north) = (
        (xy.min(axis=0) // cell_m - 1) * cell_m,
        (xy.max(axis=0) // cell_m + 2) * cell_m,
    )
    x, y = np.arange(west + cell_m / 2, east, cell_m), np.arange(north - cell_m / 2, south, -cell_m)
    if isinstance(surface, VertexSurface) and isinstance(content, HourlyMap):
        bands = fill_raster(xy, vertex_numbers(content), np.dstack(np.meshgrid(x, y)).reshape(-1, 2), cell_m)
    else:
        bands = fill_in_strips(
            street_index,
            surface,
            x,
            y,
            lambda at: np.column_stack(utm.transform(at[:, 0], at[:, 1], direction="INVERSE")),
        )

    profile = {"width": len(x), "height": len(y), "count": 3, "dtype": "float32", "nodata": np.nan}
    transform = rasterio.Affine(cell_m, 0, west, 0, -cell_m, north)
    with rasterio.MemoryFile() as memory:
        # In blocks, so that a reader over HTTP fetches only the part that it shows.
        with memory.open(
            driver="GTiff", crs=f"EPSG:{epsg}", transform=transform, compress="deflate", tiled=True, **profile
        ) as tiff:
            tiff.descriptions, tiff.units = (
                (pollutant_named(content.pollutant).key, "lower", "upper"),
                ("ug/m3",) * 3,
            )
            tiff.update_tags(streetair=json.dumps(description(content)))
            tiff.write(bands.reshape(3, len(y), len(x)).astype(np.float32, copy=False))
        return bytes(memory.read())
