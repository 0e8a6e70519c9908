"""The API's own replies, for its OpenAPI description. Values are in µg/m³."""

from datetime import datetime

from pydantic import BaseModel, Field

from streetair.maps.surfaces import EstimatedAt


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and the mend")


class Band(BaseModel):
    name: str
    up_to: float | None
    colour: str


class City(BaseModel):
    city: str
    timezone: str
    simulated: bool
    latest: datetime | None
    bands: list[Band]
    ramp: list[str]
    ground: dict[str, str]
    basemap: str | None
    basemap_credit: str


class StoredHour(BaseModel):
    hour: datetime
    revision: int
    geometry: str
    basis: str
    low: float = Field(description="With high, the range that shows this map's contrast")
    high: float


class Street(BaseModel):
    street: int = Field(description="The nearest street's position in the geometry's edges")
    name: str
    distance_m: float = Field(description="From the point to that street")


class Value(BaseModel):
    hour: datetime
    revision: int
    basis: str = Field(description="`stations`; or `usual` or `none`, which no measurement stands behind")
    value: float | None
    lower: float | None = Field(description="With upper, a 90% interval")
    upper: float | None
    estimated_at: EstimatedAt = Field(
        description="`point`: the place itself. `nearest_vertex`: the model has values at vertices only. "
        "`nearest_street`: the map has no model to ask, and is read between that street's ends"
    )


class Labelled(BaseModel):
    unit: str = "µg/m³"
    simulated: bool


class Point(Labelled, Street, Value):
    band: str | None
    exceedance: float | None = Field(description="The chance of being above the threshold, if one was given")
    street_value: float | None = Field(description="The nearest street's own value, with its interval")
    street_lower: float | None
    street_upper: float | None


class Series(Labelled, Street):
    series: list[Value]


class Mean(Labelled):
    first: datetime
    last: datetime
    hours: int = Field(description="The maps that were averaged")
    period_hours: int = Field(description="The hours that were asked for")
    left_out: int = Field(description="Those of them with no map, or with no station behind it")
    coverage: float = Field(description="hours over period_hours")
    geometry: str
    value: float | None = Field(description="At the point, if one was given")
    values: list[float | None] | None = Field(description="Otherwise at every vertex")
    street_values: list[float | None] | None = Field(description="And on every street")


class Exposure(Labelled):
    hour: datetime
    basis: str
    length_m: float
    minutes: float
    mean: float
    highest: float
    dose: float = Field(description="µg/m³ × minutes")
