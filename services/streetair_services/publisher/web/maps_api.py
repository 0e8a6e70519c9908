"""Whole maps: as messages, files and tiles, and what is needed to draw them."""

import msgspec
import numpy as np
import shapely
from fastapi import APIRouter, Request, Response

from streetair.core.hours import file_stamp, format_hour
from streetair.errors import InputError
from streetair.events.base import encode
from streetair.maps import scales
from streetair.maps.exports import format_named
from streetair.maps.tiles import draw_streets, draw_surface
from streetair_services.publisher.web import replies
from streetair_services.publisher.web.aqi_api import describe_scale
from streetair_services.publisher.web.requests import (
    AnyPollutant,
    From,
    High,
    HourInPath,
    Layer,
    Low,
    Scale,
    TheCity,
    TileNumber,
    To,
    WholeCity,
    Zoom,
    check_tile,
    digest,
    tagged,
    tagged_json,
)
from streetair_services.publisher.web.served_city import NotFoundError

router = APIRouter(tags=["Maps"])


@router.get("", response_model=replies.City)
def city(request: Request, served: AnyPollutant) -> Response:
    """The city, its pollutants, the latest map of one of them, and its colour scales."""
    latest = served.history.latest()
    described = replies.City(
        city=served.config.name,
        timezone=served.config.timezone,
        simulated=served.config.simulated,
        latest=latest and latest.hour,
        age_h=latest and served.age_h(latest),
        notice=latest and served.notice("latest", latest),
        bands=[replies.Band(**band._asdict()) for band in served.pollutant.bands],
        ramp=list(scales.RAMP),
        ground=scales.GROUND,
        basemap=served.basemap,
        basemap_credit=served.basemap_credit,
        pollutant=served.pollutant.name,
        pollutants=[replies.Pollutant(key=p.key, name=p.name, label=p.label) for p in served.histories],
        aqi=describe_scale(served),
        forecasts=[p.key for p, maps in served.ahead().histories.items() if maps.latest()],
    )
    return tagged_json(request, described, lambda: described)


@router.get("/hours", response_model=list[replies.StoredHour])
def hours(request: Request, served: TheCity, first: From = None, to: To = None) -> Response:
    """The hours that have a map; by default, of the last week."""
    newest = served.history.entries(limit=1)
    entries = served.period(first, to or format_hour(newest[0].hour), 7 * 24).entries if newest else []
    return tagged_json(request, entries, lambda: [replies.StoredHour(**entry._asdict()) for entry in entries])


@router.get("/maps/{hour}.{ending}", response_class=Response)
def export(request: Request, served: TheCity, hour: HourInPath, ending: str) -> Response:
    """A map as a file: json, geojson, parquet, csv, tif or png. Each is served with byte ranges."""
    if ending[:1].isdigit():  # 08:00:00.000Z, as JavaScript writes an hour
        return hourly_map(request, served, f"{hour}.{ending}")
    if ".tif" in hour.lower():  # GDAL looks for side files, like latest.tif.msk
        raise NotFoundError("an export has no side files")
    form, entry = format_named(ending), served.entry(hour)
    notice = served.notice(hour, entry)
    name, write = (
        digest((served.config.name, served.pollutant.key, entry, notice, form.media_type)),
        lambda: form.write(served.whole_map(entry, notice)),
    )
    reply = tagged(request, (entry, notice), form.media_type, lambda: served.caches.exports.get(name, write))
    stem = served.config.name + served.pollutant.in_names("-{}") + "-forecast" * served.is_ahead
    reply.headers["Content-Disposition"] = f'inline; filename="{stem}-{file_stamp(entry.hour)}.{ending}"'
    return reply


@router.get("/maps/{hour}")
def hourly_map(request: Request, served: TheCity, hour: HourInPath) -> Response:
    """A map, as on the topic `pollution-map.<city>.hourly`, or on that of its pollutant."""
    entry = served.entry(hour)
    notice = served.notice(hour, entry)
    return tagged(request, (entry, notice), "application/json", lambda: encode(served.map(entry, notice)))


@router.get("/geometry")
def geometry(request: Request, served: AnyPollutant, id: str | None = None) -> Response:
    """The vertices and edges, as on the topic `pollution-map.<city>.geometry`; by default, the newest map's."""
    found = served.street_index(id or served.entry("latest").geometry).geometry
    return tagged(request, (found.id, found.stations), "application/json", lambda: encode(found))


@router.get("/open-spaces")
def open_spaces(request: Request, served: WholeCity) -> Response:
    """Parks and water, simplified for drawing, as GeoJSON."""

    def make() -> bytes:
        shapes = shapely.simplify(np.array([shape for shape, _ in served.open_spaces], dtype=object), 2e-5)
        features = [
            {"type": "Feature", "properties": {"kind": kind}, "geometry": msgspec.Raw(text)}
            for text, (_, kind) in zip(shapely.to_geojson(shapes), served.open_spaces, strict=True)
        ]
        return encode({"type": "FeatureCollection", "features": features})

    return tagged(request, [shape.bounds for shape, _ in served.open_spaces], "application/geo+json", make)


@router.get("/tiles/{hour}/{z}/{x}/{y}.png", response_class=Response)
def tile(
    request: Request,
    served: TheCity,
    hour: HourInPath,
    z: Zoom,
    x: TileNumber,
    y: TileNumber,
    scale: Scale = None,
    low: Low = None,
    high: High = None,
    layer: Layer = "streets",
) -> Response:
    """An XYZ tile."""
    entry = served.entry(hour)
    limits = entry.low if low is None else low, entry.high if high is None else high
    by_band = scale == "bands" if scale else low is None and high is None
    check_tile(z, x, y)
    if limits[0] >= limits[1]:
        raise InputError(f"low ({limits[0]:g}) must be below high ({limits[1]:g})")

    def make() -> bytes:
        street_index, colouring = served.street_index(entry.geometry), served.pollutant if by_band else limits
        with served.caches.tile_turn:
            if layer == "streets":
                return draw_streets(street_index, served.history.streets(entry)[0], z, x, y, colouring)
            return draw_surface(
                served.caches.tile_grid(street_index, z, x, y).fill(served.surfaces.of_hour(entry))[0],
                colouring,
            )

    return tagged(request, entry, "image/png", make)
