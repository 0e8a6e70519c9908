"""What the sources say about an hour, and the hour that the aggregator makes of it."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta, field

from streetair.core.edge_pixels import EdgePixels
from streetair.core.observations import RECENT_HOURS
from streetair.core.pollutants import NO2, Pollutant
from streetair.core.readings import COLUMNS
from streetair.events.base import HourlyEvent, Moment

InputKind = Literal["sensors", "weather", "counts", "colours"]
FILES = "files"  # the source that the city folder is

Concentration = Annotated[float, Meta(ge=-100, le=10_000)]
Amount = Annotated[float, Meta(ge=0, le=1e6)]


class SourceEvent(HourlyEvent, frozen=True, kw_only=True):
    """All that one source knows of one hour. A later statement replaces an earlier one whole."""

    source: str
    issued_at: Moment
    backfill: bool = False  # history for the trainer, of which no map is drawn
    credits: tuple[str, ...] = ()

    @property
    def is_empty(self) -> bool:
        """Whether the source only says that it has nothing."""
        payload = (
            "values",
            "withdrawn",
            "temperature",
            "wind_speed",
            "flow",
            "speed",
            "occupancy",
            "sha256",
            "pixels",
        )
        return all(getattr(self, name, None) in (None, {}, ()) for name in payload)


class SensorEvent(SourceEvent, frozen=True, kw_only=True, tag="streetair.sensors.v1"):
    """NO2 in µg/m³ by station."""

    kind: ClassVar[InputKind] = "sensors"
    columns: ClassVar[tuple[str, ...]] = ("values",)
    values: dict[str, Concentration] = field(name="no2")  # the name that it has had since format 1
    # The hours before, oldest first. Carrying them lets a faulty sensor be recognised from one event alone,
    # so that a map never depends on which other hours its worker happens to have seen.
    recent: dict[
        str, Annotated[list[Concentration | None], Meta(min_length=RECENT_HOURS, max_length=RECENT_HOURS)]
    ] = {}
    final: bool = True  # False while more stations are expected
    withdrawn: tuple[str, ...] = ()  # stations whose reading must not be used, whichever source gives one

    @property
    def pollutant(self) -> str:
        return NO2.key


class ReadingsEvent(SensorEvent, frozen=True, kw_only=True, tag="streetair.readings.v1"):
    """The same for any other pollutant."""

    values: dict[str, Concentration] = field(name="values")
    pollutant: str = field()  # its key, like pm25


class WeatherEvent(SourceEvent, frozen=True, kw_only=True, tag="streetair.weather.v1"):
    """°C, m/s, and the degrees that the wind blows from."""

    kind: ClassVar[InputKind] = "weather"
    columns: ClassVar[tuple[str, ...]] = COLUMNS["weather"]
    temperature: Annotated[float, Meta(ge=-100, le=100)] | None = None
    wind_speed: Annotated[float, Meta(ge=0, le=150)] | None = None
    wind_direction: Annotated[float, Meta(ge=0, le=360)] | None = None


class CountEvent(SourceEvent, frozen=True, kw_only=True, tag="streetair.counts.v1"):
    """Vehicles an hour, km/h and percent of the time occupied, by counter."""

    kind: ClassVar[InputKind] = "counts"
    columns: ClassVar[tuple[str, ...]] = COLUMNS["counts"]
    flow: dict[str, Amount] = {}
    speed: dict[str, Amount] = {}
    occupancy: dict[str, Amount] = {}


class CaptureEvent(SourceEvent, frozen=True, kw_only=True):
    minute: Annotated[int, Meta(ge=0, le=59)]
    frames_in_hour: Annotated[int, Meta(ge=1, le=60)]  # how many such events make the hour whole
    gap: str | None = None  # why there is no traffic to report


class FrameEvent(CaptureEvent, frozen=True, kw_only=True, tag="streetair.frames.v1"):
    """A picture of the traffic, which waits in Redis."""

    redis_key: str | None = None
    sha256: str | None = None


class ColourEvent(CaptureEvent, frozen=True, kw_only=True, tag="streetair.colours.v1"):
    """A frame's coloured pixels per edge: zlib over rows of uint32 edge and four uint16 counts."""

    kind: ClassVar[InputKind] = "colours"
    geometry: str
    palette: str | None = None
    pixels: bytes | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pixels is not None:
            EdgePixels.unpack(self.pixels)  # what is not checked here would be kept for good in `hours`


Input = SensorEvent | ReadingsEvent | WeatherEvent | CountEvent | ColourEvent


class HourEvent(HourlyEvent, frozen=True, kw_only=True, tag="streetair.hours.v1"):
    """The latest statement of every source about one hour."""

    revision: Annotated[int, Meta(ge=1)]
    complete: bool  # every awaited source has sent its statement
    inputs: tuple[Input, ...]

    @property
    def backfill(self) -> bool:
        return bool(self.inputs) and all(part.backfill for part in self.inputs)

    @property
    def by_precedence(self) -> list[Input]:
        """Where two sources give the same thing, the later one counts. The operator's files come last."""
        return sorted(self.inputs, key=lambda part: (part.source == FILES, part.source))

    def sensor_events(self, pollutant: Pollutant) -> list[SensorEvent]:
        """By precedence."""
        return [p for p in self.by_precedence if isinstance(p, SensorEvent) and p.pollutant == pollutant.key]

    def readings(self, pollutant: Pollutant) -> dict[str, float]:
        """By station, from all sources."""
        parts = self.sensor_events(pollutant)
        withdrawn = {code.casefold() for part in parts for code in part.withdrawn}
        return {
            code: value
            for part in parts
            for code, value in part.values.items()
            if code.casefold() not in withdrawn
        }
