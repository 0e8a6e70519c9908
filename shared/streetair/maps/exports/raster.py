"""A GeoTIFF in the city's UTM zone, filled between the streets by linear interpolation as in the paper's figure."""

import contextlib
import json

import numpy as np
from scipy.spatial import KDTree, QhullError

from streetair.events.outputs import HourlyMap
from streetair.maps.atlas import FARTHEST_M, Atlas
from streetair.maps.exports.streets import description
from streetair.maps.values import as_arrays

FINEST_CELL_M = 20
_MOST_CELLS = 2_000_000


def write_geotiff(hourly: HourlyMap, atlas: Atlas) -> bytes:
    import pyproj
    import rasterio
    from scipy.interpolate import LinearNDInterpolator

    centre = atlas.projection
    epsg = (32601 if centre.lat >= 0 else 32701) + int((centre.lon + 180) // 6) % 60
    xy = np.column_stack(pyproj.Transformer.from_crs(4326, epsg, always_xy=True).transform(*atlas.lonlat.T))
    cell_m = max(FINEST_CELL_M, np.ceil(np.sqrt(np.ptp(xy, axis=0).prod() / _MOST_CELLS)))
    (west, south), (east, north) = (
        (xy.min(axis=0) // cell_m - 1) * cell_m,
        (xy.max(axis=0) // cell_m + 2) * cell_m,
    )
    x, y = np.meshgrid(
        np.arange(west + cell_m / 2, east, cell_m), np.arange(north - cell_m / 2, south, -cell_m)
    )
    cells, layers = np.column_stack([x.ravel(), y.ravel()]), as_arrays(hourly).T
    bands = np.full((len(cells), 3), np.nan)
    if (known := np.isfinite(layers[:, 0])).any():
        xy, layers = xy[known], layers[known]
        distance, nearest = KDTree(xy).query(cells)
        with contextlib.suppress(QhullError):  # all on one line: nothing lies between them
            bands = LinearNDInterpolator(xy, layers)(cells)
        rim = np.isnan(bands[:, 0]) & (distance < 2 * cell_m)  # the outermost streets lie on the hull itself
        bands[rim], bands[distance > FARTHEST_M] = layers[nearest[rim]], np.nan

    profile = {"width": x.shape[1], "height": x.shape[0], "count": 3, "dtype": "float32", "nodata": np.nan}
    transform = rasterio.Affine(cell_m, 0, west, 0, -cell_m, north)
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", crs=f"EPSG:{epsg}", transform=transform, compress="deflate", **profile
        ) as tiff:
            tiff.write(bands.T.reshape(3, *x.shape).astype(np.float32))
            tiff.descriptions, tiff.units = ("no2", "lower", "upper"), ("ug/m3",) * 3
            tiff.update_tags(streetair=json.dumps(description(hourly)))
        return bytes(memory.read())
