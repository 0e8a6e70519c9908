"""Writes a new city's ``city.toml``, its stations and its counters."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from streetair.core import mercator
from streetair.core.config import CityConfig, SourceConfig, View
from streetair.core.hours import DayRange
from streetair.core.pollutants import Pollutant
from streetair.errors import InputError, UnavailableError
from streetair.inputs.bootstrap import paris
from streetair.inputs.bootstrap.area import Area
from streetair.inputs.bootstrap.stations import Network, own_stations
from streetair.inputs.folder.config_file import config_text
from streetair.inputs.folder.writing import whole, write_rows
from streetair.inputs.readers.formats import airnow, eea, lcsqa, open_meteo
from streetair.inputs.readers.formats import openaq as openaq_format
from streetair.inputs.readers.formats import paris_counts as paris_format
from streetair.inputs.sources import paris_counts
from streetair.inputs.sources.http import HttpClient
from streetair.inputs.sources.open_meteo import find_timezone

_CREDITS = {
    "eea": eea.CREDIT,
    "airnow": airnow.CREDIT,
    "lcsqa": lcsqa.CREDIT,
    "openaq": openaq_format.CREDIT,
    "open_meteo": open_meteo.OPEN_METEO.credit,
    "paris_counts": paris_format.PARIS.credit,
}


def slug(text: str) -> str:
    """``Saint-Étienne, France`` gives ``saint-etienne``."""
    letters = unicodedata.normalize("NFKD", text.partition(",")[0]).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", letters.lower()).strip("-")[:60] or "city"


def is_paris(place: str | None) -> bool:
    return re.fullmatch(r"paris(\W+(france|fr))?", (place or "").strip().lower()) is not None


def write_paris(
    folder: Path,
    name: str,
    timezone: str | None,
    days: DayRange,
    urls: Mapping[str, str],
    pollutants: Sequence[Pollutant],
) -> None:
    _write_stations(folder, paris.STATIONS)
    sources = {source: SourceConfig(url=urls.get(source)) for source in paris.SOURCES}
    _write_config(folder, name, timezone or paris.TIMEZONE, days, paris.VIEW, sources, pollutants)


def write_plan(
    folder: Path,
    name: str,
    timezone: str,
    days: DayRange,
    urls: Mapping[str, str],
    area: Area,
    network: Network | None,
) -> None:
    """With no network, the stations and their readings are the user's own."""
    sources, credits = {"open_meteo": SourceConfig(url=urls.get("open_meteo"))}, set()
    if network:
        _write_stations(folder, [(s.code, s.name, s.lat, s.lon, s.kind, s.alias) for s in network.stations])
        sources[network.source], credits = network.config, {station.credit for station in network.stations}
    _write_config(
        folder,
        name,
        timezone,
        days,
        _view_of(area.outline.bounds),
        sources,
        network.pollutants if network else (),
        sorted(credits - {""}),
    )


def timezone_of(area: Area, config: SourceConfig, key: str | None) -> str:
    try:
        with closing(HttpClient(key)) as client:
            return find_timezone(client, config, key, area.centre)
    except (InputError, UnavailableError, LookupError, TypeError) as error:
        raise InputError(
            f"Open-Meteo did not give the city's time zone ({error}); give --timezone, such as Europe/Paris"
        ) from None


def write_counters(path: Path, config: SourceConfig) -> None:
    with closing(HttpClient(spacing_s=0.2)) as client:
        write_rows(path, ("counter", "name", "lat", "lon"), paris_counts.find_counters(client, config))


def _write_stations(folder: Path, rows: Sequence[Sequence[object]]) -> None:
    """Stations that the user has put in the folder are kept."""
    if not own_stations(folder):
        write_rows(folder / "stations.csv", ("station", "name", "lat", "lon", "kind", "alias"), rows)


def _write_config(
    folder: Path,
    name: str,
    timezone: str,
    days: DayRange,
    view: View,
    sources: dict[str, SourceConfig],
    pollutants: Sequence[Pollutant],
    more_credits: Sequence[str] = (),
) -> None:
    credits = (*(_CREDITS[source] for source in sources), *more_credits)
    config = CityConfig(
        name=name,
        timezone=timezone,
        credits=credits,
        pollutants=tuple(p.key for p in pollutants),
        train=str(days),
        view=view,
        sources=sources,
    )
    with whole(folder / "city.toml") as partial:
        partial.write_text(config_text(config), encoding="utf-8")


def _view_of(box: tuple[float, ...]) -> View:
    """The closest zoom at which the city fits a picture of 2,000 pixels a side."""
    corners = mercator.to_pixels(np.reshape(box, (2, 2)), 0)
    span = np.ptp(corners, axis=0)
    zoom = int(np.clip(np.log2(2000 / span.max()), 8, 15))
    (lon, lat), (width, height) = mercator.to_lonlat(corners.mean(axis=0), 0), np.maximum(span * 2**zoom, 400)
    # The margin is where a map's page puts its buttons and its legend.
    crop, size = (int(width), int(height)), (int(width) + 240, int(height) + 360)
    return View(lat=round(float(lat), 6), lon=round(float(lon), 6), zoom=zoom, crop=crop, size=size)
