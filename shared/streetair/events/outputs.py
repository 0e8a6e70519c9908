"""The public messages: maps, their index, geometry and alerts. `streetair.client` returns these types."""

from datetime import UTC, datetime, timedelta
from typing import Literal

import msgspec

from streetair.core.accuracy import Accuracy
from streetair.core.hours import HOUR
from streetair.core.observations import TrafficBasis
from streetair.events.base import Event, HourlyEvent, Moment


class Part(msgspec.Struct, frozen=True, kw_only=True):
    pass


class WeatherInputs(Part, frozen=True, kw_only=True):
    temperature: float | None
    wind_speed: float | None
    wind_direction: float | None


class MapInputs(Part, frozen=True, kw_only=True):
    """What the hour really had."""

    stations: tuple[str, ...]  # those whose readings were used
    faults: dict[str, str]  # those left out, and why
    weather: WeatherInputs | None
    traffic: TrafficBasis  # where the four congestion levels came from
    frames: int
    counters: int
    layers: tuple[
        str, ...
    ]  # what the city has besides: road_classes, volumes, buildings, open_spaces, samplers
    missing: tuple[str, ...]  # of stations, weather, frames and counters, those with nothing for this hour
    complete: bool  # False if the hour went out at its deadline, and may yet be revised


class StationValue(Part, frozen=True, kw_only=True):
    station: str
    measured: float | None
    predicted: float | None  # without this station's reading


class ModelInputs(Part, frozen=True, kw_only=True):
    """What the model was given, from which it gives the same hour at any other point. Arrays are little-endian."""

    model_archive: str  # the ids of two archives: the fitted model, and the city that it was fitted to
    city_archive: str
    measured: bytes  # float64 per station; NaN if it was silent or faulty
    weather: bytes  # float64 temperature, wind speed and wind direction
    counts: bytes  # float32 flow, speed and occupancy per counter
    frames: tuple[bytes, ...]  # each frame's coloured pixels, as in its colour event
    companion: bytes | None = None  # as ``measured``, of the other pollutant that the model takes


class MapDescription(HourlyEvent, frozen=True, kw_only=True):
    revision: int
    model: str
    model_version: str | None  # None until a model has been trained
    # "stations": corrected by this hour's readings. "usual": no station reported, so these are the values
    # usual for such an hour, and no measurement. "none": no station and no model, so no values.
    basis: Literal["stations", "usual", "none"]
    notes: tuple[str, ...] = ()
    inputs: MapInputs
    accuracy: Accuracy | None
    stations: tuple[StationValue, ...]
    credits: tuple[str, ...] = ()


class Alert(HourlyEvent, frozen=True, kw_only=True, tag="pollution-map.alerts.v1"):
    """From this hour on the threshold is probably exceeded on some street, or no longer is."""

    state: Literal["started", "ended"]
    since: Moment  # the episode's first hour, which names it
    threshold: float  # µg/m³, as the mean of ``averaging_h`` hours, which end with this one
    probability: float  # the highest chance of exceeding it on any street
    vertices: int  # how many probably exceed it
    highest: float  # µg/m³, on any street
    lon: float  # of that street's middle
    lat: float
    simulated: bool
    streets: int | None = None  # how many probably exceed it
    street: int | None = None  # the highest one's position in the geometry's edges
    name: str | None = None  # its name
    pollutant: str = "NO2"
    averaging_h: int = 1

    @property
    def key(self) -> str:
        return f"{super().key}/{self.state}"


class HourlyMap(MapDescription, frozen=True, kw_only=True, tag="pollution-map.hourly.v1"):
    """One pollutant at every vertex and on every street, with a 90% interval where the model has one."""

    pollutant: str
    unit: str
    simulated: bool
    geometry: str
    values: list[float | None]
    lower: list[float | None] | None
    upper: list[float | None] | None
    congestion: str | None  # a character per edge: "." unknown, "0" green to "3" dark red
    # Per edge, the mean of points along it. A map of format 1 has none of the fields from here on.
    street_values: list[float | None] | None = None
    street_lower: list[float | None] | None = None
    street_upper: list[float | None] | None = None
    model_inputs: ModelInputs | None = None

    @property
    def age(self) -> timedelta:
        """How long ago its hour ended."""
        return datetime.now(UTC) - self.hour - HOUR


class IndexEntry(HourlyEvent, frozen=True, kw_only=True, tag="pollution-map.index.v1"):
    """Where an hour's last map is in the hourly topic, so that nobody need read the whole topic to find it."""

    revision: int
    basis: str | None  # None if the map has been deleted or lost
    offset: int  # of the map, or of the null record that deleted it; -1 if it was lost
    checksum: int  # CRC-32 of the record at that offset


class StationPlace(Part, frozen=True, kw_only=True):
    station: str
    name: str
    lon: float
    lat: float


class Geometry(Event, frozen=True, kw_only=True, tag="pollution-map.geometry.v1"):
    """The vertices and edges that a map's values refer to."""

    id: str
    timezone: str
    vertices: list[tuple[float, float]]  # longitude, latitude
    edges: list[tuple[int, int]]
    names: list[str]  # per edge, like the next three
    classes: list[str]
    length_m: list[float]
    bends: list[list[tuple[float, float]]]  # the points between the edge's two vertices
    stations: list[StationPlace]

    @property
    def key(self) -> str:
        return self.id
