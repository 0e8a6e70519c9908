"""``city.toml``: what a city is called, and how its files and sources are to be read."""

import re
from collections.abc import Mapping
from datetime import date
from fnmatch import fnmatch
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Meta

from streetair.core.city.calendar import Weekday
from streetair.core.city.land import BUILDING_HEIGHT_M
from streetair.core.hours import DayRange
from streetair.core.pollutants import NO2, POLLUTANTS, AlertRule, Pollutant, pollutant_named
from streetair.core.readings import COLUMNS
from streetair.errors import InputError

Side = Annotated[int, Meta(ge=16, le=8192)]
Channel = Annotated[int, Meta(ge=0, le=255)]
Rgb = tuple[Channel, Channel, Channel]
Ids = dict[str, str | int | list[str]]


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A table of ``city.toml``. A misspelt key is an error, not a setting silently lost."""


def check_timezone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown timezone {name!r}: use a name such as Europe/Paris or UTC") from None


class View(Section, frozen=True):
    """What a traffic frame shows: Web Mercator, with this point at the middle of the picture."""

    lat: Annotated[float, Meta(ge=-85, le=85)]
    lon: Annotated[float, Meta(ge=-180, le=180)]
    zoom: Annotated[float, Meta(ge=8, le=20)]
    crop: tuple[Side, Side] | None = None  # the central part that is read, in CSS pixels
    size: tuple[Side, Side] | None = None  # the picture that capture asks for, in CSS pixels
    palette: str | tuple[Rgb, Rgb, Rgb, Rgb] | None = None  # recognised from each frame unless given


# What a column may be declared to hold.
ROLES = (
    *("hour", "start", "end", "time", "date", "year", "month", "day", "minute", "period"),
    *("station", "counter", "name", "pollutant", "value", "unit", "validity"),
    *(quantity for columns in COLUMNS.values() for quantity in columns),
    *("site", "lat", "lon", "x", "y", "alias", "kind"),
)


class FileSettings(Section, frozen=True):
    """Settles what a table leaves ambiguous."""

    timezone: str | None = None
    stamp: Literal["start", "end"] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    unit: str | None = None
    station: str | None = None
    columns: dict[str, str] = {}  # the heading of each role's column
    ignore: tuple[str, ...] = ()  # headings of columns that mean nothing here
    valid: tuple[str | int, ...] = ()  # the flags of the rows that count
    crs: str | None = None  # of positions that are not in degrees

    def __post_init__(self) -> None:
        for role in self.columns.keys() - set(ROLES):
            raise InputError(f"a column cannot be declared as {role!r}; choose from {', '.join(ROLES)}")
        if self.timezone is not None:
            check_timezone(self.timezone)


class SourceConfig(Section, frozen=True):
    url: str | None = None  # a mirror, or the provider's new address
    # OpenAQ: each station's sensor. The EEA: each station's sampling points. Airparif: each year's item.
    ids: Ids = {}
    pollutant_ids: dict[str, Ids] = {}  # the same for each other pollutant, by its key; ``ids`` is NO2's
    timezone: str | None = None  # the EEA: the clock of a country's provisional files, where it is not UTC+1

    def __post_init__(self) -> None:
        if self.timezone is not None:
            check_timezone(self.timezone)
        _check_keys(self.pollutant_ids)

    def for_pollutant(self, pollutant: Pollutant) -> "SourceConfig":
        """With that pollutant's ids as ``ids``."""
        ids = self.pollutant_ids.get(pollutant.key, self.ids if pollutant is NO2 else {})
        return msgspec.structs.replace(self, ids=ids, pollutant_ids={})


class AlertConfig(Section, frozen=True):
    threshold: Annotated[float, Meta(gt=0, le=1e5)] | None = None  # µg/m³
    averaging_h: Annotated[int, Meta(ge=1, le=24)] | None = None


class CaptureConfig(Section, frozen=True):
    source: Literal["google", "tomtom", "page", "tiles"]
    url: str | None = None  # a template; "page" and "tiles" have none of their own
    browser: str | None = None  # Chromium's path, if it is not on PATH
    timeout_s: Annotated[float, Meta(gt=0, le=240)] = 60


class CityConfig(Section, frozen=True):
    name: str
    timezone: str
    simulated: bool = False
    credits: tuple[str, ...] = ()
    pollutants: tuple[str, ...] = ()  # by default, those that the folder has
    aqi: Literal["european", "us"] = "european"  # the scale of its air-quality index
    alerts: dict[str, AlertConfig] = {}  # by the pollutant's key
    train: str | None = None
    replay: str | None = None
    weekend: tuple[Weekday, ...] = ("saturday", "sunday")
    holidays: str | None = None  # whose public holidays count as weekend days, like FR or DE-BE
    days_off: tuple[date, ...] = ()  # more such days
    building_height_m: Annotated[float, Meta(ge=2, le=200)] = BUILDING_HEIGHT_M
    view: View | None = None
    files: dict[str, FileSettings] = {}  # by pattern, relative to the city folder
    sources: dict[str, SourceConfig] = {}
    capture: CaptureConfig | None = None  # off, until the operator names a source

    def __post_init__(self) -> None:
        check_city_name(self.name)
        check_timezone(self.timezone)
        for days in filter(None, (self.train, self.replay)):
            DayRange.parse(days)
        for name in self.pollutants:
            pollutant_named(name)
        _check_keys(self.alerts)

    def alert_rule(self, pollutant: Pollutant, no2_threshold: float = NO2.alert.threshold) -> AlertRule:
        """What city.toml leaves out is the pollutant's usual; NO2's threshold is also a setting."""
        own, usual = self.alerts.get(pollutant.key, AlertConfig()), pollutant.alert
        threshold = own.threshold or (no2_threshold if pollutant is NO2 else usual.threshold)
        return AlertRule(threshold, own.averaging_h or usual.averaging_h)

    def settings_for(self, relative_path: str) -> FileSettings:
        """The settings of every pattern that matches; a later pattern overrides an earlier one."""
        chosen: dict[str, Any] = {}
        for pattern, settings in self.files.items():
            if fnmatch(relative_path, pattern):
                chosen |= msgspec.to_builtins(settings) | {
                    "columns": chosen.get("columns", {}) | settings.columns
                }
        return msgspec.convert(chosen, FileSettings)


def ids_key(pollutant: Pollutant) -> str:
    """Where a source's ids for that pollutant are written."""
    return "ids" if pollutant is NO2 else f"pollutant_ids.{pollutant.key}"


def _check_keys(by_pollutant: Mapping[str, object]) -> None:
    for key in by_pollutant.keys() - POLLUTANTS.keys():
        raise InputError(f"there is no pollutant {key!r}; choose from {', '.join(POLLUTANTS)}")


def check_city_name(name: str) -> None:
    """The name becomes part of topic names, Redis keys and URLs."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,62}", name):
        raise InputError(f"the city name {name!r} must be ASCII letters, digits, - and _, like saint-denis")
