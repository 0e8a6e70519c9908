"""Whole maps: as messages, files and tiles, and what is needed to draw them."""

from typing import Annotated, Literal

import msgspec
import numpy as np
import shapely
from fastapi import APIRouter, Path, Query, Request, Response

from streetair.errors import InputError
from streetair.events.base import encode
from streetair.hours import file_stamp, format_hour
from streetair.maps import scales
from streetair.maps.exports import format_named
from streetair.maps.tiles import draw_streets, draw_surface
from streetair_services.publisher.web import replies
from streetair_services.publisher.web.requests import (
    From,
    HourInPath,
    TheSite,
    To,
    digest,
    tagged,
    tagged_json,
)
from streetair_services.publisher.web.site import NotFoundError

router = APIRouter(tags=["Maps"])


@router.get("", response_model=replies.City)
def city(request: Request, site: TheSite) -> Response:
    """The city, its latest map and its colour scales."""
    latest = site.history.latest()
    described = replies.City(
        city=site.config.name,
        timezone=site.config.timezone,
        simulated=site.config.simulated,
        latest=latest and latest.hour,
        age_h=latest and site.age_h(latest),
        notice=latest and site.notice("latest", latest),
        bands=[replies.Band(**band._asdict()) for band in scales.BANDS],
        ramp=list(scales.RAMP),
        ground=scales.GROUND,
        basemap=site.basemap,
        basemap_credit=site.basemap_credit,
    )
    return tagged_json(request, described, lambda: described)


@router.get("/hours", response_model=list[replies.StoredHour])
def hours(request: Request, site: TheSite, first: From = None, to: To = None) -> Response:
    """The hours that have a map; by default, of the last week."""
    newest = site.history.entries(limit=1)
    entries = site.period(first, to or format_hour(newest[0].hour), 7 * 24).entries if newest else []
    return tagged_json(request, entries, lambda: [replies.StoredHour(**entry._asdict()) for entry in entries])


@router.get("/maps/{hour}.{ending}", response_class=Response)
def export(request: Request, site: TheSite, hour: HourInPath, ending: str) -> Response:
    """A map as a file: json, geojson, parquet, csv, tif or png. Each is served with byte ranges."""
    if ending[:1].isdigit():  # 08:00:00.000Z, as JavaScript writes an hour
        return hourly_map(request, site, f"{hour}.{ending}")
    if ".tif" in hour.lower():  # GDAL looks for side files, like latest.tif.msk
        raise NotFoundError("an export has no side files")
    form, entry = format_named(ending), site.entry(hour)
    notice = site.notice(hour, entry)
    name, write = digest((entry, notice, form.media_type)), lambda: form.write(site.whole_map(entry, notice))
    reply = tagged(request, (entry, notice), form.media_type, lambda: site.exports.get(name, write))
    reply.headers["Content-Disposition"] = (
        f'inline; filename="{site.config.name}-{file_stamp(entry.hour)}.{ending}"'
    )
    return reply


@router.get("/maps/{hour}")
def hourly_map(request: Request, site: TheSite, hour: HourInPath) -> Response:
    """A map, as on the topic `pollution-map.<city>.hourly`."""
    entry = site.entry(hour)
    notice = site.notice(hour, entry)
    return tagged(request, (entry, notice), "application/json", lambda: encode(site.map(entry, notice)))


@router.get("/geometry")
def geometry(request: Request, site: TheSite, id: str | None = None) -> Response:
    """The vertices and edges, as on the topic `pollution-map.<city>.geometry`; by default, the newest map's."""
    found = site.atlas(id or site.entry("latest").geometry).geometry
    return tagged(request, (found.id, found.stations), "application/json", lambda: encode(found))


@router.get("/open-spaces")
def open_spaces(request: Request, site: TheSite) -> Response:
    """Parks and water, simplified for drawing, as GeoJSON."""

    def make() -> bytes:
        shapes = shapely.simplify(np.array([shape for shape, _ in site.open_spaces], dtype=object), 2e-5)
        features = [
            {"type": "Feature", "properties": {"kind": kind}, "geometry": msgspec.Raw(text)}
            for text, (_, kind) in zip(shapely.to_geojson(shapes), site.open_spaces, strict=True)
        ]
        return encode({"type": "FeatureCollection", "features": features})

    return tagged(request, [shape.bounds for shape, _ in site.open_spaces], "application/geo+json", make)


@router.get("/tiles/{hour}/{z}/{x}/{y}.png", response_class=Response)
def tile(
    request: Request,
    site: TheSite,
    hour: HourInPath,
    z: Annotated[int, Path(ge=0, le=22)],
    x: Annotated[int, Path(ge=0)],
    y: Annotated[int, Path(ge=0)],
    scale: Annotated[
        Literal["bands", "continuous"] | None,
        Query(description="Default: bands, unless low or high is given"),
    ] = None,
    low: Annotated[float | None, Query(ge=0, le=1e4, description="With high, the continuous range")] = None,
    high: Annotated[float | None, Query(ge=0, le=1e4)] = None,
    layer: Annotated[
        Literal["streets", "surface"], Query(description="The coloured streets, or the surface between them")
    ] = "streets",
) -> Response:
    """An XYZ tile."""
    entry = site.entry(hour)
    limits = entry.low if low is None else low, entry.high if high is None else high
    by_band = scale == "bands" if scale else low is None and high is None
    if max(x, y) >= 2**z:
        raise InputError(f"at zoom {z}, x and y are below {2**z}")
    if limits[0] >= limits[1]:
        raise InputError(f"low ({limits[0]:g}) must be below high ({limits[1]:g})")

    def make() -> bytes:
        atlas, ramp = site.atlas(entry.geometry), None if by_band else limits
        with site.tile_turn:
            if layer == "streets":
                return draw_streets(atlas, site.history.streets(entry)[0], z, x, y, ramp)
            return draw_surface(site.tile_grid(atlas, z, x, y).fill(site.surfaces.of_hour(entry))[0], ramp)

    return tagged(request, entry, "image/png", make)
