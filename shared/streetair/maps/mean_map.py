"""A period's mean as a map."""

import msgspec

from streetair.events.forecasts import ForecastMap
from streetair.events.outputs import HourlyMap


class MeanMap(msgspec.Struct, frozen=True, kw_only=True, tag="pollution-map.mean.v1", tag_field="schema"):
    """Its numbers are laid out as an hourly map's are, with a 90% interval."""

    city: str
    period: str  # whole UTC days, both included
    pollutant: str
    unit: str
    simulated: bool
    basis: str  # "samplers", "stations", or "samplers and stations"
    sampler_sites: int
    stations: dict[str, float]  # each one's own mean in the period
    notes: tuple[str, ...]
    credits: tuple[str, ...]
    geometry: str
    values: list[float | None]
    lower: list[float | None]
    upper: list[float | None]
    street_values: list[float | None]
    street_lower: list[float | None]
    street_upper: list[float | None]


AnyMap = HourlyMap | MeanMap | ForecastMap
