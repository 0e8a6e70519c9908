"""The air-quality index: at a point, on every street, and as tiles."""

import numpy as np
from fastapi import APIRouter, Request, Response

from streetair.core.hours import HOUR, file_stamp, format_hour
from streetair.core.pollutants import POLLUTANTS
from streetair.maps.aqi import SCALES, Rating, caveat, is_enough, whole_numbers
from streetair.maps.aqi_map import aqi_map
from streetair.maps.exports import table_format_named
from streetair.maps.surfaces import Points
from streetair.maps.tiles import draw_streets, draw_surface
from streetair.maps.values import as_json_numbers
from streetair_services.publisher.web import replies
from streetair_services.publisher.web.places_api import nearest_street
from streetair_services.publisher.web.requests import (
    From,
    Hour,
    HourInPath,
    Lat,
    Layer,
    Lon,
    TileNumber,
    To,
    WholeCity,
    Zoom,
    check_tile,
    digest,
    tagged,
    tagged_json,
)
from streetair_services.publisher.web.served_city import ServedCity
from streetair_services.publisher.web.stored_aqi import StoredAqi, latest_hour, measured, stored_hours

router = APIRouter(prefix="/aqi", tags=["Air-quality index"])


def describe_scale(served: ServedCity) -> replies.AqiScale:
    scale, latest = SCALES[served.config.aqi], latest_hour(served)
    return replies.AqiScale(
        key=scale.key,
        scale=scale.name,
        bands=[replies.AqiBand(**band._asdict()) for band in scale.bands],
        has_enough=is_enough(served.histories),
        latest=latest,
        notice=StoredAqi(served, "latest").notice if latest else None,
    )


@router.get("/point", response_model=replies.AqiPoint)
def point(request: Request, served: WholeCity, lat: Lat, lon: Lon, hour: Hour = "latest") -> Response:
    """The index at the point itself, the pollutant that sets it, and those that are missing."""
    stored = StoredAqi(served, hour)
    age_h, bands = served.age_h(stored.entry), stored.scale.bands

    def make() -> replies.AqiPoint:
        street = nearest_street(served, stored.entry, lat, lon)
        values = stored.values_at(Points(np.array([[lon, lat]])))
        here, on_street = Rating.of(stored.scale, values, 1), stored.on_streets(np.array([street["street"]]))
        alone = {
            p: Rating.of(stored.scale, {p: values[p]}, 1)
            for p in POLLUTANTS.values()
            if p not in here.missing
        }
        [band], [street_band], [set_by] = whole_numbers(here.band), whole_numbers(on_street.band), here.set_by
        return replies.AqiPoint(
            **street,
            hour=stored.hour,
            scale=stored.scale.name,
            aqi=whole_numbers(here.aqi)[0],
            band=None if band is None else bands[band].name,
            advice=None if band is None else bands[band].advice,
            set_by=set_by,
            pollutants=[
                replies.AqiPart(
                    pollutant=pollutant.name,
                    value=as_json_numbers(values[pollutant][-1])[0],
                    aqi=int(rating.aqi[0]),
                    band=bands[int(rating.band[0])].name,
                )
                for pollutant, rating in alone.items()
            ],
            missing=[pollutant.name for pollutant in here.missing],
            notes=[*filter(None, (stored.notice, caveat(here.missing)))],
            street_aqi=whole_numbers(on_street.aqi)[0],
            street_band=None if street_band is None else bands[street_band].name,
            age_h=age_h,
            issued=(issued := stored.issued),
            lead_h=(stored.hour - issued) // HOUR if issued else None,
            simulated=served.config.simulated,
        )

    return tagged_json(request, (stored.sources, age_h), make)


@router.get("/hours", response_model=list[replies.AqiHour])
def hours(request: Request, served: WholeCity, first: From = None, to: To = None) -> Response:
    """The hours in which any pollutant has a map; by default, of the last week."""
    newest = [entry.hour for history in served.histories.values() for entry in history.entries(limit=1)]
    listed = []
    if newest:
        last = format_hour(StoredAqi(served, to).hour) if to == "latest" else to or format_hour(max(newest))
        start, end = served.span(first, last, 7 * 24)
        earlier = max(map(SCALES[served.config.aqi].hours_needed, served.histories)) - 1
        maps = stored_hours(served, start - earlier * HOUR, end)
        revisions = {hour: sum(entry.revision for entry in each.values()) for hour, each in maps.items()}
        listed = [
            replies.AqiHour(
                hour=hour,
                revision=sum(revisions.get(hour - back * HOUR, 0) for back in range(earlier + 1)),
                pollutants=[pollutant.name for pollutant in measured(each)],
            )
            for hour, each in maps.items()
            if hour >= start and (not served.is_ahead or any(e.basis == "forecast" for e in each.values()))
        ]
    return tagged_json(request, listed, lambda: listed)


@router.get("/maps/{hour}.{ending}", response_class=Response)
def export(request: Request, served: WholeCity, hour: HourInPath, ending: str) -> Response:
    """The index of every street as a file: json, geojson, parquet or csv."""
    if ending[:1].isdigit():  # 08:00:00.000Z, as JavaScript writes an hour
        hour, ending = f"{hour}.{ending}", "json"
    form, stored = table_format_named(ending), StoredAqi(served, hour)

    def write() -> bytes:
        described = [served.histories[pollutant].description(stored.hour) for pollutant in stored.maps]
        described.sort(key=lambda hourly: hourly.geometry != stored.entry.geometry)
        content = aqi_map(described, stored.on_streets(), [*filter(None, [stored.notice])])
        return form.write_streets(content, served.street_index(content.geometry))

    name = digest((served.config.name, stored.sources, form.media_type))
    reply = tagged(request, stored.sources, form.media_type, lambda: served.caches.exports.get(name, write))
    stem = served.config.name + "-forecast" * served.is_ahead
    reply.headers["Content-Disposition"] = f'inline; filename="{stem}-aqi-{file_stamp(stored.hour)}.{ending}"'
    return reply


@router.get("/maps/{hour}")
def whole_map(request: Request, served: WholeCity, hour: HourInPath) -> Response:
    """The index of every street, its band, and the pollutant that sets it."""
    return export(request, served, hour, "json")


@router.get("/tiles/{hour}/{z}/{x}/{y}.png", response_class=Response)
def tile(
    request: Request,
    served: WholeCity,
    hour: HourInPath,
    z: Zoom,
    x: TileNumber,
    y: TileNumber,
    layer: Layer = "streets",
) -> Response:
    """An XYZ tile in the colours of the index's bands."""
    stored = StoredAqi(served, hour)
    check_tile(z, x, y)

    def make() -> bytes:
        street_index = served.street_index(stored.entry.geometry)
        with served.caches.tile_turn:
            if layer == "streets":
                return draw_streets(street_index, stored.on_streets().band, z, x, y, stored.scale)
            is_drawn, centres = served.caches.tile_grid(street_index, z, x, y)
            bands = np.full(is_drawn.shape, np.nan)
            # A map of format 1 has no values between the streets.
            if (
                is_drawn.any()
                and served.of(stored.leading).surfaces.of_hour(stored.entry).estimated_at != "nearest_street"
            ):
                bands[is_drawn] = Rating.of(stored.scale, stored.values_at(centres), len(centres.lonlat)).band
            return draw_surface(bands, stored.scale)

    return tagged(request, stored.sources, "image/png", make)
