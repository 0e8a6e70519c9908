"""Values for the links on the API's page, taken from the city so that the links work."""

import numpy as np

from streetair.traffic.mercator import TILE_PX, to_pixels
from streetair_services.publisher.web.site import Site

_ZOOM = 14


def example_values(site: Site) -> dict[str, object]:
    """By the name of the parameter. Before the first map there is nothing to ask about."""
    if not (newest := site.history.entries(limit=1)):
        return {}
    atlas = site.atlas(newest[0].geometry)
    from_centre = np.argsort(np.hypot(*(atlas.xy - np.median(atlas.xy, axis=0)).T))
    start, end = atlas.lonlat[from_centre[[0, len(from_centre) // 4]]]
    x, y = (to_pixels(start, _ZOOM) // TILE_PX).astype(int).tolist()
    values: dict[str, object] = {"city": site.config.name, "hour": "latest", "ending": "png"}
    values |= {"z": _ZOOM, "x": x, "y": y}
    for prefix, (lon, lat) in (("", start), ("from_", start), ("to_", end)):
        values |= {f"{prefix}lat": f"{lat:.5f}", f"{prefix}lon": f"{lon:.5f}"}
    return values
