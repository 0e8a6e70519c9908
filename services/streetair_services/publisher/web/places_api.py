"""Questions about a point or a period."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from streetair.core.arrays import Array, masked_mean
from streetair.errors import InputError
from streetair.maps.scales import band_numbers
from streetair.maps.street_index import OutsideCityError
from streetair.maps.surfaces import EstimatedAt, Points
from streetair.maps.values import as_json_numbers, exceedance
from streetair_services.publisher.map_history import Entry
from streetair_services.publisher.web import replies
from streetair_services.publisher.web.city_mean import city_mean
from streetair_services.publisher.web.requests import (
    From,
    Hour,
    Lat,
    Lon,
    TheCity,
    Threshold,
    To,
    tagged_json,
)
from streetair_services.publisher.web.served_city import NotFoundError, ServedCity

router = APIRouter(tags=["Places"])


def nearest_street(served: ServedCity, entry: Entry, lat: float, lon: float) -> dict[str, Any]:
    """It also refuses a point that is outside the city."""
    street_index = served.street_index(entry.geometry)
    snapped = street_index.locate(np.array([lon, lat]))
    edge, distance_m = int(snapped.edge[0]), round(float(snapped.distance_m[0]), 1)
    return {"street": edge, "name": street_index.geometry.names[edge], "distance_m": distance_m}


def _estimate(
    served: ServedCity, entries: Sequence[Entry], lat: float, lon: float
) -> tuple[Array, list[EstimatedAt]]:
    """(3, T) the point's value and interval in these hours, and whose value each is."""
    point, numbers, whose = Points(np.array([[lon, lat]])), [np.empty((3, 0))], []
    for run, surface in served.surfaces.of_hours(entries):
        try:
            numbers.append(surface.at(point)[..., 0])
        except OutsideCityError:  # maps of format 1 reach less far than those around them
            if len(run) == len(entries):
                raise
            numbers.append(np.full((3, len(run)), np.nan))
        whose += [surface.estimated_at] * len(run)
    return np.hstack(numbers), whose


def _values(entries: Sequence[Entry], numbers: Array, whose: list[EstimatedAt]) -> list[replies.Value]:
    return [
        replies.Value(
            hour=e.hour,
            revision=e.revision,
            basis=e.basis,
            value=value,
            lower=lower,
            upper=upper,
            estimated_at=at,
        )
        for e, at, value, lower, upper in zip(entries, whose, *map(as_json_numbers, numbers), strict=True)
    ]


@router.get("/point", response_model=replies.Point)
def point(
    request: Request,
    served: TheCity,
    lat: Lat,
    lon: Lon,
    hour: Hour = "latest",
    threshold: Threshold = None,
) -> Response:
    """The value at the point itself, and that of the nearest street, each with its interval."""
    entry = served.entry(hour)
    age_h, notice = served.age_h(entry), served.notice(hour, entry)

    def make() -> replies.Point:
        street = nearest_street(served, entry, lat, lon)
        numbers, whose = _estimate(served, [entry], lat, lon)
        [value] = _values([entry], numbers, whose)
        on_street = as_json_numbers(served.history.streets(entry, np.array([street["street"]]))[:, 0])
        return replies.Point(
            **dict(value),
            **street,
            **served.labels,
            band=None
            if value.value is None
            else served.pollutant.bands[band_numbers(numbers[0], served.pollutant)[0]].name,
            exceedance=None
            if value.value is None or threshold is None
            else round(float(exceedance(numbers, threshold)[0]), 3),
            street_value=on_street[0],
            street_lower=on_street[1],
            street_upper=on_street[2],
            age_h=age_h,
            notice=notice,
        )

    return tagged_json(request, (entry, age_h, notice), make)


@router.get("/series", response_model=replies.Series)
def series(
    request: Request, served: TheCity, lat: Lat, lon: Lon, first: From = None, to: To = None
) -> Response:
    """A point's value hour by hour; by default, for the last 24."""
    entries = served.period(first, to, 24).entries
    newest = entries[-1] if entries else served.entry("latest")

    def make() -> replies.Series:
        street = nearest_street(served, newest, lat, lon)
        values = _values(entries, *_estimate(served, entries, lat, lon))
        return replies.Series(series=values, **served.labels, **street)

    return tagged_json(request, (entries, newest.geometry), make)


@router.get("/mean", response_model=replies.Mean)
def mean(
    request: Request,
    served: TheCity,
    first: From = None,
    to: To = None,
    lat: Annotated[float | None, Query(ge=-90, le=90)] = None,
    lon: Annotated[float | None, Query(ge=-180, le=180)] = None,
) -> Response:
    """The mean over a period, at a point or on every street and vertex; by default, of the last 24 hours."""
    if (lat is None) != (lon is None):
        raise InputError("give both lat and lon, or neither")
    period = served.period(first, to, 24)
    used = [entry for entry in period.entries if entry.basis == "stations"]
    if not used:
        raise NotFoundError("no map of that period has a station behind it; /hours lists them")

    def make() -> replies.Mean:
        value = vertices = streets = None
        if lat is None or lon is None:
            kept, *means = city_mean(served, used)
            vertices, streets = map(as_json_numbers, means)
        else:
            nearest_street(served, used[-1], lat, lon)
            values = _estimate(served, used, lat, lon)[0][:1]
            kept = [entry for entry, known in zip(used, np.isfinite(values[0]), strict=True) if known] or used
            [value] = as_json_numbers(masked_mean(values, 1))
        return replies.Mean(
            **served.labels,
            first=kept[0].hour,
            last=kept[-1].hour,
            hours=len(kept),
            period_hours=period.hours,
            left_out=period.hours - len(kept),
            coverage=round(len(kept) / period.hours, 4),
            notes=[f"{len(used) - len(kept)} maps of other streets have no values for this."]
            * (kept != used),
            geometry=used[-1].geometry,
            value=value,
            values=vertices,
            street_values=streets,
        )

    return tagged_json(request, period, make)
