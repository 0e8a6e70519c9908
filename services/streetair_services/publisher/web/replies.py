"""The API's own replies, for its OpenAPI description. Values are in µg/m³."""

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field

from streetair.maps.surfaces import EstimatedAt

_Hour = Annotated[datetime, Field(description="The hour's start, in UTC")]
_Revision = Annotated[int, Field(description="1, then higher whenever late or corrected data change the map")]
_Basis = Annotated[
    str, Field(description="`stations`; or `usual` or `none`, which no measurement stands behind")
]
_GeometryId = Annotated[str, Field(description="The id of the streets, for `/geometry`")]
_Simulated = Annotated[bool, Field(description="True if nothing in this city was measured")]
_Notice = Annotated[str | None, Field(description="To be shown, if no station has reported for some hours")]


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and the mend")


class Band(BaseModel):
    name: str = Field(description="As the European Air Quality Index has it")
    up_to: float | None = Field(description="The highest value in the band; null for the last one")
    colour: str = Field(description="As #rrggbb")


class City(BaseModel):
    city: str = Field(description="Its name in addresses and topics")
    timezone: str = Field(description="Like Europe/Paris")
    simulated: _Simulated
    latest: datetime | None = Field(description="The newest hour whose map rests on stations")
    age_h: int | None = Field(description="Whole hours since that one ended")
    notice: _Notice
    bands: list[Band] = Field(description="From the cleanest up")
    ramp: list[str] = Field(description="The colours of the continuous scale, from low to high")
    ground: dict[str, str] = Field(description="The colours of parks, water and the background")
    basemap: str | None = Field(description="An XYZ address, if the operator has given one")
    basemap_credit: str = Field(description="Whom to credit for it")


class StoredHour(BaseModel):
    hour: _Hour
    revision: _Revision
    geometry: _GeometryId
    basis: _Basis
    low: float = Field(description="The low end of the range that shows this map's contrast")
    high: float = Field(description="Its high end")


class Street(BaseModel):
    street: int = Field(description="The nearest street's position in the geometry's edges")
    name: str = Field(description="That street's name, if it has one")
    distance_m: float = Field(description="From the point to that street")


class Value(BaseModel):
    hour: _Hour
    revision: _Revision
    basis: _Basis
    value: float | None = Field(description="NO2, as the mean of the hour")
    lower: float | None = Field(description="The low end of its 90% interval, if the model has one")
    upper: float | None = Field(description="The high end")
    estimated_at: EstimatedAt = Field(
        description="`point`: the place itself. `nearest_vertex`: the model has values at vertices only. "
        "`nearest_street`: the map has no model to ask, and is read between that street's ends"
    )


class Labelled(BaseModel):
    unit: str = Field(default="µg/m³", description="Of every concentration in the reply")
    simulated: _Simulated


class Point(Labelled, Street, Value):
    band: str | None = Field(description="The value's band in the index")
    exceedance: float | None = Field(description="The chance of being above the threshold, if one was given")
    street_value: float | None = Field(description="The nearest street's own value")
    street_lower: float | None = Field(description="The low end of its interval")
    street_upper: float | None = Field(description="The high end")
    age_h: int = Field(description="Whole hours since the hour ended")
    notice: _Notice


class Series(Labelled, Street):
    series: list[Value] = Field(description="One for each hour that has a map, oldest first")


class Mean(Labelled):
    first: datetime = Field(description="The first hour that was averaged")
    last: datetime = Field(description="The last")
    hours: int = Field(description="The maps that were averaged")
    period_hours: int = Field(description="The hours that were asked for")
    left_out: int = Field(description="Those of them with no map, or with no station behind it")
    coverage: float = Field(description="hours over period_hours")
    notes: list[str] = Field(description="Any other reason for which maps were left out")
    geometry: _GeometryId
    value: float | None = Field(description="At the point, if one was given")
    values: list[float | None] | None = Field(description="Otherwise at every vertex")
    street_values: list[float | None] | None = Field(description="And on every street")


class Exposure(Labelled):
    hour: _Hour
    basis: _Basis
    length_m: float = Field(description="Of the line")
    minutes: float = Field(description="At the given speed")
    mean: float = Field(description="NO2 over that time")
    highest: float = Field(description="At any step of 15 m")
    dose: float = Field(description="µg/m³ × minutes")
