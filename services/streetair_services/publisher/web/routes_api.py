"""Questions about a journey: the pollution met along one, and the cleanest."""

from typing import Annotated, Any

import numpy as np
import shapely
from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from streetair.core.city import antimeridian
from streetair.inputs.readers.tracks import read_route
from streetair.maps.dose import exposure_along
from streetair_services.publisher.web import replies
from streetair_services.publisher.web.requests import Hour, Lat, Lon, Speed, TheCity, tagged_json
from streetair_services.publisher.web.served_city import TooLargeError

router = APIRouter(tags=["Routes"])

LARGEST_BODY = 8 << 20
_BODY = {
    "application/geo+json": {"schema": {"type": "object"}},
    "application/gpx+xml": {"schema": {"type": "string"}},
}
TAKES_A_ROUTE: dict[str, Any] = {"requestBody": {"required": True, "content": _BODY}}


async def route_sent(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > LARGEST_BODY:
            raise TooLargeError(f"the route is over {LARGEST_BODY >> 20} MB; simplify it")
    return bytes(body)


@router.post("/exposure", openapi_extra=TAKES_A_ROUTE)
async def exposure(
    request: Request, served: TheCity, speed_kmh: Speed = 5, hour: Hour = "latest"
) -> replies.Exposure:
    """The pollution met along a GeoJSON line or a GPX track, on one hour's map. Nothing is stored."""
    body = await route_sent(request)

    def make() -> replies.Exposure:
        lines, entry = read_route(body), served.entry(hour)
        met = exposure_along(
            served.street_index(entry.geometry), served.surfaces.of_hour(entry), lines, speed_kmh
        )
        return replies.Exposure(**served.labels, hour=entry.hour, basis=entry.basis, **met._asdict())

    return await run_in_threadpool(make)


@router.get("/route")
def route(
    request: Request,
    served: TheCity,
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
    entry, ends = served.entry(hour), np.array([(from_lon, from_lat), (to_lon, to_lat)])

    def make() -> dict[str, Any]:
        ways = served.caches.router(served.street_index(entry.geometry), motor_roads).find(
            ends, served.history.streets(entry)[0], served.surfaces.of_hour(entry), speed_kmh
        )
        about = {"hour": entry.hour, "basis": entry.basis, **served.labels}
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
