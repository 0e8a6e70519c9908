"""Values for the links on the API's page, taken from the city so that the links work."""

import numpy as np

from streetair.core.mercator import TILE_PX, to_pixels
from streetair_services.publisher.web.served_city import ServedCity

_ZOOM = 14


def example_values(served: ServedCity) -> dict[str, object]:
    """By the name of the parameter. Before the first map there is nothing to ask about."""
    if not (newest := served.history.entries(limit=1)):
        return {}
    street_index = served.street_index(newest[0].geometry)
    from_centre = np.argsort(np.hypot(*(street_index.xy - np.median(street_index.xy, axis=0)).T))
    start, end = street_index.lonlat[from_centre[[0, len(from_centre) // 4]]]
    x, y = (to_pixels(start, _ZOOM) // TILE_PX).astype(int).tolist()
    values: dict[str, object] = {"city": served.config.name, "hour": "latest", "ending": "csv"}
    values |= {"z": _ZOOM, "x": x, "y": y, "has_forecast": served.pollutant in served.forecasts}
    for prefix, (lon, lat) in (("", start), ("from_", start), ("to_", end)):
        values |= {f"{prefix}lat": f"{lat:.5f}", f"{prefix}lon": f"{lon:.5f}"}
    return values
