"""The public messages about coming hours. `streetair.client` returns these types."""

from collections.abc import Iterable, Iterator
from typing import Literal

from streetair.core.hours import format_hour
from streetair.events.base import HourlyEvent, Moment
from streetair.events.outputs import ModelInputs, Part
from streetair.science.forecast.timeline import LEADS_H

LEAD_COUNT = len(LEADS_H)


class Skill(Part, frozen=True, kw_only=True):
    """Of one lead, at the stations. Other places add the map's own error."""

    rmse: float  # µg/m³
    naive_rmse: float  # of the best of the last reading, the same hour of the last day, and the usual value


class VerifiedSkill(Skill, frozen=True, kw_only=True):
    coverage: float  # the share of readings inside the 90% interval
    readings: int


class StationForecast(Part, frozen=True, kw_only=True):
    station: str
    value: float
    lower: float
    upper: float


class EarlyWarning(HourlyEvent, frozen=True, kw_only=True, tag="pollution-map.warnings.v1"):
    """The threshold will probably be exceeded on some street from this hour on; or that is no longer forecast."""

    state: Literal["expected", "lifted"]
    issued: Moment
    lead_h: int
    until: Moment  # the last of the hours in which it is expected
    pollutant: str
    threshold: float  # µg/m³, as the mean of ``averaging_h`` hours
    averaging_h: int
    # The rest is of the worst of those hours; or, once it is lifted, of the whole forecast.
    probability: float  # the highest chance of exceeding it on any street
    streets: int  # how many probably exceed it
    highest: float  # µg/m³, on any street
    street: int  # that one's position in the geometry's edges
    name: str
    lon: float
    lat: float
    simulated: bool

    @property
    def key(self) -> str:
        return f"{self.city}/{format_hour(self.issued)}/{self.state}"


class ForecastMap(HourlyEvent, frozen=True, kw_only=True, tag="pollution-map.forecast.v1"):
    """One coming hour on every street. A forecast is 48 of these, which share their ``revision``."""

    issued: Moment  # the last hour whose readings it knows
    lead_h: int  # hour = issued + lead_h
    revision: int  # higher with each forecast, whether of a later hour of issue or of the same one
    basis: Literal["forecast"]
    # Of the coming hours: "forecast", or "none". From files it may be "observed", or that with errors: "noisy".
    weather: Literal["none", "forecast", "noisy", "observed"]
    pollutant: str
    unit: str
    simulated: bool
    model: str  # which spreads the stations' forecasts over the streets
    model_version: str
    skill: Skill | None  # of this lead, on blocks of the training days; None with too few of them
    verified: VerifiedSkill | None  # of this lead in the last week's forecasts; None until readings have come
    warning: EarlyWarning | None  # that of the whole forecast, while an exceedance is expected
    notes: tuple[str, ...]
    credits: tuple[str, ...]
    stations: tuple[StationForecast, ...]
    geometry: str
    street_values: list[float | None]
    street_lower: list[float | None] | None
    street_upper: list[float | None] | None
    # From these two it is given at any other point. The margins are little-endian float64 on the scale of √c:
    # below the value and then above it, each for every station and then for the whole city.
    model_inputs: ModelInputs | None
    margins: bytes

    @property
    def key(self) -> str:
        """A forecast replaces the one before it, so a compacted topic keeps 48 messages."""
        return f"{self.city}/{self.lead_h}"


def whole_forecasts(messages: Iterable[ForecastMap]) -> Iterator[list[ForecastMap]]:
    """Each forecast of which every lead has come. One that a crash cut short is passed over."""
    held: dict[int, ForecastMap] = {}
    for message in messages:
        held = {k: m for k, m in held.items() if (m.issued, m.revision) == (message.issued, message.revision)}
        held[message.lead_h] = message
        if held.keys() == set(LEADS_H):
            yield [held.pop(lead_h) for lead_h in sorted(held)]
