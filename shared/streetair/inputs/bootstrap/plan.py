"""Finds a new city's stations and counters, and writes its ``city.toml``."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import numpy as np

from streetair.core import mercator
from streetair.core.config import CityConfig, SourceConfig, View
from streetair.core.hours import DayRange
from streetair.errors import InputError
from streetair.inputs.bootstrap import paris
from streetair.inputs.folder.config_file import config_text
from streetair.inputs.folder.writing import whole, write_rows
from streetair.inputs.readers.formats import lcsqa, open_meteo
from streetair.inputs.readers.formats import openaq as openaq_format
from streetair.inputs.readers.formats import paris_counts as paris_format
from streetair.inputs.sources import openaq, paris_counts
from streetair.inputs.sources.http import HttpClient

_STATION_MARGIN_DEGREES = 0.02
_CREDITS = {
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


def write_plan(
    folder: Path,
    name: str,
    box: tuple[float, ...] | None,
    timezone: str | None,
    days: DayRange,
    urls: Mapping[str, str],
    openaq_key: str | None,
) -> None:
    """With no box, it is Paris. Stations that the user has put in the folder are kept."""
    stations, names = folder / "stations.csv", paris.SOURCES if box is None else ("open_meteo",)
    sources = {source: SourceConfig(url=urls.get(source)) for source in names}
    if box is None and not stations.exists():
        write_rows(stations, ("station", "name", "lat", "lon", "kind", "alias"), paris.STATIONS)
    elif box and (openaq_key or not stations.exists()):
        found = _openaq_stations(stations, box, days, SourceConfig(url=urls.get("openaq")), openaq_key)
        if not stations.exists():
            write_rows(stations, ("station", "name", "lat", "lon"), (station[:4] for station in found))
        if found:
            sources["openaq"] = SourceConfig(url=urls.get("openaq"), ids={s.code: s.sensor for s in found})
            timezone = timezone or found[0].timezone
    if box and not timezone:
        raise InputError("the city's clock is unknown: give --timezone, such as Europe/Paris")
    config = CityConfig(
        name=name,
        timezone=timezone or paris.TIMEZONE,
        credits=tuple(_CREDITS[source] for source in sources),
        train=str(days),
        view=_view_of(box) if box else paris.VIEW,
        sources=sources,
    )
    with whole(folder / "city.toml") as partial:
        partial.write_text(config_text(config), encoding="utf-8")


def write_counters(path: Path, config: SourceConfig) -> None:
    with closing(HttpClient(spacing_s=0.2)) as client:
        write_rows(path, ("counter", "name", "lat", "lon"), paris_counts.find_counters(client, config))


def _openaq_stations(
    path: Path, box: tuple[float, ...], days: DayRange, config: SourceConfig, key: str | None
) -> list[openaq.Station]:
    mend = f"or write {path} with station,name,lat,lon; then run the command again"
    if not key:
        raise InputError(f"finding stations needs a free OpenAQ key: set STREETAIR_OPENAQ_KEY, {mend}")
    with closing(HttpClient(key, 1)) as client:
        wider = tuple(np.add(box, _STATION_MARGIN_DEGREES * np.array([-1, -1, 1, 1])))
        if (found := openaq.find_stations(client, config, key, wider, days.start)) or path.exists():
            return found
    raise InputError(f"OpenAQ has no working NO2 station there: choose a wider area, {mend}")


def _view_of(box: tuple[float, ...]) -> View:
    """The closest zoom at which the city fits a picture of 2,000 pixels a side."""
    corners = mercator.to_pixels(np.reshape(box, (2, 2)), 0)
    span = np.ptp(corners, axis=0)
    zoom = int(np.clip(np.log2(2000 / span.max()), 8, 15))
    (lon, lat), (width, height) = mercator.to_lonlat(corners.mean(axis=0), 0), np.maximum(span * 2**zoom, 400)
    # The margin is where a map's page puts its buttons and its legend.
    crop, size = (int(width), int(height)), (int(width) + 240, int(height) + 360)
    return View(lat=round(float(lat), 6), lon=round(float(lon), 6), zoom=zoom, crop=crop, size=size)
