"""The coming 48 hours: at a point, as maps, and the cleanest of them."""

from datetime import datetime
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from msgspec import to_builtins

from streetair.core.arrays import Array, masked_mean
from streetair.core.hours import HOUR, floor_hour, format_hour, parse_last_hour
from streetair.errors import InputError
from streetair.inputs.readers.tracks import read_route
from streetair.maps.dose import cleanest_spells, mean_along
from streetair.maps.scales import band_numbers
from streetair.maps.surfaces import Points, Surface
from streetair.maps.values import as_json_numbers, exceedance
from streetair_services.publisher.maps_ahead import ComingHour
from streetair_services.publisher.web import aqi_api, forecast_replies, maps_api, replies
from streetair_services.publisher.web.places_api import nearest_street
from streetair_services.publisher.web.requests import (
    High,
    Lat,
    Layer,
    Lon,
    Low,
    Scale,
    TheCity,
    Threshold,
    TileNumber,
    WholeCity,
    Zoom,
    tagged_json,
)
from streetair_services.publisher.web.routes_api import TAKES_A_ROUTE, route_sent
from streetair_services.publisher.web.served_city import ServedCity, hour_named

router = APIRouter(prefix="/forecast", tags=["Forecast"])

_A_COMING_HOUR = "The hour's start, like 2023-03-01T08:00Z, or `latest`: the forecast's first"
Hour = Annotated[str, Query(description=_A_COMING_HOUR)]
HourInPath = Annotated[str, Path(description=_A_COMING_HOUR)]
Duration = Annotated[int, Query(ge=1, le=24, description="The hours that a spell lasts")]
From = Annotated[
    str | None, Query(alias="from", description="The first hour or UTC day. Default: the present")
]
To = Annotated[
    str | None, Query(description="The last hour or UTC day, included. Default: the forecast's last")
]
_SPELLS = 5


def _issue(served: ServedCity) -> dict[str, Any]:
    first = served.coming()[0]
    message, age_h = first.description, served.age_h(first.entry._replace(hour=first.description.issued))
    return served.labels | {
        "issued": message.issued,
        "age_h": age_h,
        "weather": message.weather,
        "notes": message.notes,
    }


def _sources(served: ServedCity) -> object:
    return [each.entry for each in served.coming()], _issue(served)


def _surface(served: ServedCity, hours: list[ComingHour]) -> Surface:
    return next(served.surfaces.of_hours([each.entry for each in hours]))[1]


def _numbers(hour: ComingHour, numbers: Array) -> dict[str, Any]:
    named = zip(("value", "lower", "upper"), as_json_numbers(numbers), strict=True)
    return {"hour": hour.entry.hour, "lead_h": hour.description.lead_h, **dict(named)}


@router.get("", response_model=forecast_replies.Forecast)
def forecast(request: Request, served: TheCity) -> Response:
    """The newest forecast: its hours, each lead's skill in training and in the last week, and any early warning."""
    served = served.ahead()

    def make() -> forecast_replies.Forecast:
        hours = [
            each.entry._asdict()
            | to_builtins({name: getattr(each.description, name) for name in ("lead_h", "skill", "verified")})
            for each in served.coming()
        ]
        warning = to_builtins(served.coming()[0].description.warning)
        return forecast_replies.Forecast.model_validate(_issue(served) | {"hours": hours, "warning": warning})

    return tagged_json(request, _sources(served), make)


@router.get("/point", response_model=forecast_replies.PointForecast)
def point(request: Request, served: TheCity, lat: Lat, lon: Lon, threshold: Threshold = None) -> Response:
    """The point's value in each coming hour, with its interval."""
    served = served.ahead()

    def make() -> forecast_replies.PointForecast:
        hours, bands = served.coming(), served.pollutant.bands
        street = nearest_street(served, hours[0].entry, lat, lon)
        numbers = _surface(served, hours).at(Points(np.array([[lon, lat]])))[..., 0]
        chances = np.full(len(hours), np.nan) if threshold is None else exceedance(numbers, threshold)
        series = [
            forecast_replies.ComingValue(
                **_numbers(hour, its),
                band=bands[band].name if np.isfinite(its[0]) else None,
                exceedance=chance,
            )
            for hour, its, band, chance in zip(
                hours,
                numbers.T,
                band_numbers(numbers[0], served.pollutant),
                as_json_numbers(chances),
                strict=True,
            )
        ]
        return forecast_replies.PointForecast(**_issue(served), **street, series=series)

    return tagged_json(request, _sources(served), make)


def _hours_between(
    served: ServedCity, first: str | None, last: str | None, duration_h: int
) -> list[ComingHour]:
    """A late feed leaves hours in the forecast that have passed, and nobody can go out in those."""
    hours, now = served.coming(), served.now()
    start: datetime = hour_named(first) if first else floor_hour(now) if now else hours[0].entry.hour
    end = hour_named(last, parse_last_hour) if last else hours[-1].entry.hour
    if len(chosen := [each for each in hours if start <= each.entry.hour <= end]) < duration_h:
        span = f"{format_hour(hours[0].entry.hour)} to {format_hour(hours[-1].entry.hour + HOUR)}"
        raise InputError(f"the forecast runs from {span}, and has under {duration_h} h in that period")
    return chosen


def _cleanest(
    served: ServedCity, hours: list[ComingHour], numbers: Array, duration_h: int
) -> forecast_replies.Cleanest:
    spells = cleanest_spells(numbers, duration_h, _SPELLS)
    return forecast_replies.Cleanest(
        **_issue(served),
        duration_h=duration_h,
        spells=[forecast_replies.Spell(**_numbers(hours[start], means)) for start, means in spells],
        mean=as_json_numbers(masked_mean(numbers, 1))[0],
    )


@router.get("/cleanest", response_model=forecast_replies.Cleanest)
def cleanest_at(
    request: Request,
    served: TheCity,
    lat: Lat,
    lon: Lon,
    duration_h: Duration = 1,
    first: From = None,
    to: To = None,
) -> Response:
    """The cleanest coming hours at a place."""
    served = served.ahead()
    hours = _hours_between(served, first, to, duration_h)

    def make() -> forecast_replies.Cleanest:
        nearest_street(served, hours[0].entry, lat, lon)
        numbers = _surface(served, hours).at(Points(np.array([[lon, lat]])))[..., 0]
        return _cleanest(served, hours, numbers, duration_h)

    return tagged_json(request, (_sources(served), hours[0].entry), make)


@router.post("/cleanest/route", openapi_extra=TAKES_A_ROUTE)
async def cleanest_along(
    request: Request, served: TheCity, duration_h: Duration = 1, first: From = None, to: To = None
) -> forecast_replies.Cleanest:
    """The cleanest coming hours for a GeoJSON line or a GPX track, by its mean. Nothing is stored."""
    body = await route_sent(request)

    def make() -> forecast_replies.Cleanest:
        ahead = served.ahead()
        hours = _hours_between(ahead, first, to, duration_h)
        numbers = mean_along(
            ahead.street_index(hours[0].entry.geometry), _surface(ahead, hours), read_route(body)
        )
        return _cleanest(ahead, hours, numbers, duration_h)

    return await run_in_threadpool(make)


@router.get("/maps/{hour}.{ending}", response_class=Response)
def export(request: Request, served: TheCity, hour: HourInPath, ending: str) -> Response:
    """A coming hour as a file: json, geojson, parquet, csv, tif or png."""
    return maps_api.export(request, served.ahead(), hour, ending)


@router.get("/maps/{hour}")
def forecast_map(request: Request, served: TheCity, hour: HourInPath) -> Response:
    """A coming hour, as on the topic `pollution-map.<city>.forecast`, or on that of its pollutant."""
    return maps_api.hourly_map(request, served.ahead(), hour)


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
    """An XYZ tile of a coming hour."""
    return maps_api.tile(request, served.ahead(), hour, z, x, y, scale, low, high, layer)


@router.get("/aqi/point", response_model=replies.AqiPoint)
def aqi_point(request: Request, served: WholeCity, lat: Lat, lon: Lon, hour: Hour = "latest") -> Response:
    """The air-quality index at a point in a coming hour."""
    return aqi_api.point(request, served.ahead(), lat, lon, hour)


@router.get("/aqi/hours", response_model=list[replies.AqiHour])
def aqi_hours(request: Request, served: WholeCity) -> Response:
    """The hours for which any pollutant is forecast."""
    return aqi_api.hours(request, served.ahead())


@router.get("/aqi/maps/{hour}.{ending}", response_class=Response)
def aqi_export(request: Request, served: WholeCity, hour: HourInPath, ending: str) -> Response:
    """The index of every street in a coming hour, as a file: json, geojson, parquet or csv."""
    return aqi_api.export(request, served.ahead(), hour, ending)


@router.get("/aqi/maps/{hour}")
def aqi_map(request: Request, served: WholeCity, hour: HourInPath) -> Response:
    """The index of every street in a coming hour."""
    return aqi_api.whole_map(request, served.ahead(), hour)


@router.get("/aqi/tiles/{hour}/{z}/{x}/{y}.png", response_class=Response)
def aqi_tile(
    request: Request,
    served: WholeCity,
    hour: HourInPath,
    z: Zoom,
    x: TileNumber,
    y: TileNumber,
    layer: Layer = "streets",
) -> Response:
    """An XYZ tile of the index in a coming hour."""
    return aqi_api.tile(request, served.ahead(), hour, z, x, y, layer)
