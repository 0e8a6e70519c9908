"""Questions about a journey: the NO2 met along one, and the cleanest."""

from typing import Annotated, Any

import numpy as np
import shapely
from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from streetair.city import antimeridian
from streetair.maps.dose import exposure_along
from streetair.readers.tracks import read_route
from streetair_services.publisher.web import replies
from streetair_services.publisher.web.requests import Hour, Lat, Lon, Speed, TheSite, tagged_json
from streetair_services.publisher.web.site import TooLargeError

router = APIRouter(tags=["Routes"])

LARGEST_BODY = 8 << 20
_BODY = {
    "application/geo+json": {"schema": {"type": "object"}},
    "application/gpx+xml": {"schema": {"type": "string"}},
}


@router.post("/exposure", openapi_extra={"requestBody": {"required": True, "content": _BODY}})
async def exposure(
    request: Request, site: TheSite, speed_kmh: Speed = 5, hour: Hour = "latest"
) -> replies.Exposure:
    """The NO2 met along a GeoJSON line or a GPX track, on one hour's map. Nothing is stored."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > LARGEST_BODY:
            raise TooLargeError(f"the route is over {LARGEST_BODY >> 20} MB; simplify it")

    def make() -> replies.Exposure:
        lines, entry = read_route(bytes(body)), site.entry(hour)
        met = exposure_along(site.atlas(entry.geometry), site.surfaces.of_hour(entry), lines, speed_kmh)
        return replies.Exposure(
            simulated=site.config.simulated, hour=entry.hour, basis=entry.basis, **met._asdict()
        )

    return await run_in_threadpool(make)


@router.get("/route")
def route(
    request: Request,
    site: TheSite,
    from_lat: Lat,
    from_lon: Lon,
    to_lat: Lat,
    to_lon: Lon,
    speed_kmh: Speed = 5,
    hour: Hour = "latest",
    motor_roads: Annotated[bool, Query(description="Allow motorways, trunk roads and their ramps")] = False,
) -> Response:
    """The cleanest way between two points beside the shortest, as two GeoJSON features.

    Both start and end at the nearest place on a street. `from_moved_m` and `to_moved_m` say how far that is.
    """
    entry, ends = site.entry(hour), np.array([(from_lon, from_lat), (to_lon, to_lat)])

    def make() -> dict[str, Any]:
        ways = site.router(site.atlas(entry.geometry), motor_roads).find(
            ends, site.history.streets(entry)[0], site.surfaces.of_hour(entry), speed_kmh
        )
        about = {"hour": entry.hour, "basis": entry.basis, "simulated": site.config.simulated}
        about |= zip(("from_moved_m", "to_moved_m"), ways.moved_m.round(1).tolist(), strict=True)
        features = [
            {
                "type": "Feature",
                "properties": {"route": name, **met._asdict(), **about},
                "geometry": antimeridian.cut(np.array([shapely.LineString(line)]))[0].__geo_interface__,
            }
            for name, (line, met) in (("shortest", ways.shortest), ("cleanest", ways.cleanest))
        ]
        return {"type": "FeatureCollection", "features": features}

    return tagged_json(request, entry, make)
