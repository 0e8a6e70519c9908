"""The API's own replies, for its OpenAPI description. Values are in µg/m³."""

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field

from streetair.maps.scales import BAND_SCALE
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


class Pollutant(BaseModel):
    key: str = Field(description="For the parameter `pollutant`")
    name: str = Field(description="As replies and messages name it")
    label: str = Field(description="To be shown")


class AqiBand(BaseModel):
    name: str = Field(description="As the scale has it")
    colour: str = Field(description="As #rrggbb")
    up_to: int | None = Field(description="The highest index in the band; null if there is no limit")
    advice: str = Field(description="One line on what it means for health")


class AqiScale(BaseModel):
    key: str = Field(description="`european` or `us`")
    scale: str = Field(description="Its full name")
    bands: list[AqiBand] = Field(description="From the cleanest up")
    has_enough: bool = Field(description="Whether the city has NO2, ozone and a size of particles")
    latest: datetime | None = Field(description="The hour that `latest` means for the index")
    notice: _Notice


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
    pollutant: str = Field(description="The one that `latest`, `age_h`, `notice` and `bands` are of")
    pollutants: list[Pollutant] = Field(description="All that the city has")
    aqi: AqiScale = Field(description="Its air-quality index")
    forecasts: list[str] = Field(description="The keys of the pollutants that have a forecast")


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
    value: float | None = Field(description="The mean of the hour")
    lower: float | None = Field(description="The low end of its 90% interval, if the model has one")
    upper: float | None = Field(description="The high end")
    estimated_at: EstimatedAt = Field(
        description="`point`: the place itself. `nearest_vertex`: the model has values at vertices only. "
        "`nearest_street`: the map has no model to ask, and is read between that street's ends"
    )


class Labelled(BaseModel):
    pollutant: str = Field(description="Like NO2 or PM2.5")
    unit: str = Field(default="µg/m³", description="Of every concentration in the reply")
    simulated: _Simulated


class Point(Labelled, Street, Value):
    band: str | None = Field(description="The value's band, by this pollutant alone")
    band_scale: str = Field(default=BAND_SCALE, description="Whose band that is")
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
    mean: float = Field(description="Over that time")
    highest: float = Field(description="At any step of 15 m")
    dose: float = Field(description="µg/m³ × minutes")


class AqiPart(BaseModel):
    pollutant: str = Field(description="Like NO2 or PM2.5")
    value: float | None = Field(description="µg/m³, as the mean of the hour")
    aqi: int = Field(description="The index, were this the only pollutant")
    band: str = Field(description="That index's band")


class AqiPoint(Street):
    hour: _Hour
    scale: str = Field(description="Whose index it is")
    aqi: int | None = Field(
        description="1 to 6 on the European scale, 0 to 500 on the US one; null with no pollutant"
    )
    band: str | None = Field(description="Its band")
    advice: str | None = Field(description="One line on what the band means for health")
    set_by: str | None = Field(description="The pollutant that sets it")
    pollutants: list[AqiPart] = Field(description="Each one that is in it")
    missing: list[str] = Field(description="Those that no station stands behind in this hour")
    notes: list[str] = Field(description="To be shown with it")
    street_aqi: int | None = Field(description="The nearest street's own index")
    street_band: str | None = Field(description="Its band")
    age_h: int = Field(description="Whole hours since the hour ended")
    issued: datetime | None = Field(description="For a coming hour, the last hour that its forecast knows")
    lead_h: int | None = Field(description="And the hours from that one to this")
    simulated: _Simulated


class AqiHour(BaseModel):
    hour: _Hour
    revision: int = Field(description="It changes whenever a map that the index rests on does")
    pollutants: list[str] = Field(description="Those whose map of that hour rests on stations")
