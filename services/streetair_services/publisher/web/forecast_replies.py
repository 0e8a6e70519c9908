"""The replies about coming hours, for the API's OpenAPI description. Values are in µg/m³."""

from datetime import datetime

from pydantic import BaseModel, Field

from streetair_services.publisher.web.replies import Labelled, Street


class Skill(BaseModel):
    rmse: float = Field(description="At the stations. Other places add the map's own error")
    naive_rmse: float = Field(description="That of the best naive forecast")


class VerifiedSkill(Skill):
    coverage: float = Field(description="The share of readings inside the 90% interval")
    readings: int = Field(description="How many were compared")


class EarlyWarning(BaseModel):
    hour: datetime = Field(description="The first hour in which the threshold will probably be exceeded")
    until: datetime = Field(description="The last")
    threshold: float = Field(description="As the mean of `averaging_h` hours")
    averaging_h: int = Field(description="Those that end with each hour")
    probability: float = Field(description="The highest chance on any street, in the worst hour")
    streets: int = Field(description="How many will probably exceed it then")
    highest: float = Field(description="On any street")
    name: str = Field(description="That street's name")
    lat: float = Field(description="Of its middle")
    lon: float = Field(description="Likewise")


class Issue(Labelled):
    issued: datetime = Field(description="The last hour whose readings the forecast knows")
    age_h: int = Field(description="Whole hours since that one ended")
    weather: str = Field(description="`forecast`; or `none`, and then the intervals are wider")
    notes: list[str] = Field(description="To be shown with it")


class Lead(BaseModel):
    hour: datetime = Field(description="The hour's start, in UTC")
    lead_h: int = Field(description="The hours from `issued` to it")


class ForecastHour(Lead):
    revision: int = Field(description="Higher with each new forecast")
    low: float = Field(description="The low end of the range that shows this map's contrast")
    high: float = Field(description="Its high end")
    skill: Skill | None = Field(description="Of this lead in training; null if that had too few days")
    verified: VerifiedSkill | None = Field(
        description="Of this lead in the last week; null until readings have come"
    )


class Forecast(Issue):
    warning: EarlyWarning | None = Field(description="Null unless the threshold will probably be exceeded")
    hours: list[ForecastHour] = Field(description="Those that no map from stations covers yet")


class Numbers(BaseModel):
    value: float | None = Field(description="The mean that is expected")
    lower: float | None = Field(description="The low end of its 90% interval, if the model has one")
    upper: float | None = Field(description="The high end")


class ComingValue(Numbers, Lead):
    band: str | None = Field(description="The value's European band, by this pollutant alone")
    exceedance: float | None = Field(description="The chance of being above the threshold, if one was given")


class PointForecast(Issue, Street):
    series: list[ComingValue] = Field(description="In the order of their hours")


class Spell(Numbers, Lead):
    """It starts with `hour`."""


class Cleanest(Issue):
    duration_h: int = Field(description="Of each spell")
    spells: list[Spell] = Field(
        description="The cleanest first. Each starts with its `hour`, and none overlap"
    )
    mean: float | None = Field(description="Of all the hours that were compared")
