"""Questions about a point, a period or a route."""

from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from streetair.arrays import Array
from streetair.errors import InputError
from streetair.maps.atlas import Spots
from streetair.maps.routes import exposure_along
from streetair.maps.scales import BANDS, band_numbers
from streetair.maps.values import as_json_numbers, exceedance
from streetair.readers.tracks import read_route
from streetair_services.publisher.history import Entry
from streetair_services.publisher.web import replies
from streetair_services.publisher.web.requests import From, Hour, Lat, Lon, Speed, TheSite, To, tagged_json
from streetair_services.publisher.web.site import NotFoundError, Site

router = APIRouter(tags=["Places"])

LARGEST_BODY = 8 << 20
_BODY = {
    "application/geo+json": {"schema": {"type": "object"}},
    "application/gpx+xml": {"schema": {"type": "string"}},
}


class TooLargeError(InputError):
    pass


def _locate(site: Site, entry: Entry, lat: float, lon: float) -> Spots:
    return site.atlas(entry.geometry).locate(np.array([lon, lat]))


def _read(site: Site, entry: Entry, spot: Spots) -> Array:
    """(3,) the value and its interval."""
    return spot.between(site.history.numbers_at(entry.hour, spot.vertices)[:, None])[:, 0]


def _value(entry: Entry, numbers: Array) -> dict[str, Any]:
    value, lower, upper = as_json_numbers(numbers)
    return entry._asdict() | {"value": value, "lower": lower, "upper": upper}


def _street(site: Site, entry: Entry, spot: Spots) -> dict[str, Any]:
    edge = int(spot.edge[0])
    name, distance_m = site.atlas(entry.geometry).geometry.names[edge], round(float(spot.distance_m[0]), 1)
    return {"street": edge, "name": name, "distance_m": distance_m, "simulated": site.config.simulated}


@router.get("/point", response_model=replies.Point)
def point(
    request: Request,
    site: TheSite,
    lat: Lat,
    lon: Lon,
    hour: Hour = "latest",
    threshold: Annotated[
        float | None, Query(ge=0, le=1e4, description="µg/m³, as the mean of one hour")
    ] = None,
) -> Response:
    """The value on the nearest street, with its interval."""
    entry = site.entry(hour)

    def make() -> replies.Point:
        spot = _locate(site, entry, lat, lon)
        value, lower, upper = numbers = _read(site, entry, spot)
        is_known = bool(np.isfinite(value))
        return replies.Point(
            **_value(entry, numbers),
            **_street(site, entry, spot),
            band=BANDS[int(band_numbers(value.round(2)))].name if is_known else None,
            exceedance=round(float(exceedance(value, lower, upper, threshold)), 3)
            if is_known and threshold is not None
            else None,
        )

    return tagged_json(request, entry, make)


@router.get("/series", response_model=replies.Series)
def series(
    request: Request, site: TheSite, lat: Lat, lon: Lon, first: From = None, to: To = None
) -> Response:
    """A point's value hour by hour; by default, for the last 24."""
    entries = site.period(first, to, 24)
    newest = entries[-1] if entries else site.entry("latest")

    def make() -> replies.Series:
        spots = {
            e.geometry: _locate(site, e, lat, lon)
            for e in {e.geometry: e for e in [*entries, newest]}.values()
        }
        values = [replies.Value(**_value(e, _read(site, e, spots[e.geometry]))) for e in entries]
        return replies.Series(series=values, **_street(site, newest, spots[newest.geometry]))

    return tagged_json(request, (entries, newest.geometry), make)


@router.get("/mean", response_model=replies.Mean)
def mean(
    request: Request,
    site: TheSite,
    first: From = None,
    to: To = None,
    lat: Annotated[float | None, Query(ge=-90, le=90)] = None,
    lon: Annotated[float | None, Query(ge=-180, le=180)] = None,
) -> Response:
    """The mean over a period, at a point or at every vertex; by default, of the last 24 hours."""
    if (lat is None) != (lon is None):
        raise InputError("give both lat and lon, or neither")
    entries = site.period(first, to, 24)
    used = [
        entry for entry in entries if entry.basis == "stations" and entry.geometry == entries[-1].geometry
    ]
    if not used:
        raise NotFoundError("no map of that period has a station behind it; /hours lists them")

    def make() -> replies.Mean:
        spot = None if lat is None or lon is None else _locate(site, used[-1], lat, lon)
        each = (
            _read(site, entry, spot)[:1] if spot else site.history.numbers(entry.hour)[0] for entry in used
        )
        means = as_json_numbers(np.asarray(sum(each)) / len(used))
        return replies.Mean(
            simulated=site.config.simulated,
            first=used[0].hour,
            last=used[-1].hour,
            hours=len(used),
            left_out=len(entries) - len(used),
            geometry=used[-1].geometry,
            value=means[0] if spot else None,
            values=None if spot else means,
        )

    return tagged_json(request, entries, make)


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
        met = exposure_along(
            site.atlas(entry.geometry), site.history.numbers(entry.hour)[0], lines, speed_kmh
        )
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
    """The cleanest way between two points beside the shortest, as two GeoJSON features."""
    entry, ends = site.entry(hour), np.array([(from_lon, from_lat), (to_lon, to_lat)])

    def make() -> dict[str, Any]:
        ways = site.router(site.atlas(entry.geometry), motor_roads).find(
            ends, site.history.numbers(entry.hour)[0], speed_kmh
        )
        about = {"hour": entry.hour, "basis": entry.basis, "simulated": site.config.simulated}
        features = [
            {
                "type": "Feature",
                "properties": {"route": name, **met._asdict(), **about},
                "geometry": {"type": "LineString", "coordinates": line.tolist()},
            }
            for name, (line, met) in ways.items()
        ]
        return {"type": "FeatureCollection", "features": features}

    return tagged_json(request, entry, make)
