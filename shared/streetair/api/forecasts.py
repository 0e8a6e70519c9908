"""A forecast of the next 48 hours, from a city's files."""

from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from streetair.api.points import NUMBERS, points_in
from streetair.api.times import hour_index
from streetair.errors import InputError
from streetair.events.forecasts import EarlyWarning, ForecastMap
from streetair.events.observations import observations_of
from streetair.inputs.folder.replay import Replay
from streetair.maps.alerts import Thresholds
from streetair.maps.exports import format_named
from streetair.maps.exports.streets import to_geodataframe
from streetair.maps.forecasts import IssuedForecast, hours_around
from streetair.maps.public import open_spaces, public_geometry
from streetair.maps.street_index import StreetIndex
from streetair.maps.whole_map import WholeMap
from streetair.science.forecast.forecaster import WeatherBasis
from streetair.science.forecast.timeline import LEADS_H
from streetair.science.forecast.weather import from_observed
from streetair.science.training.bundle import Bundle

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

_FROM_FILES: tuple[WeatherBasis, ...] = "none", "observed", "noisy"


def weather_from(name: str) -> WeatherBasis:
    if name not in _FROM_FILES:
        raise InputError(f"the weather cannot be {name!r}; choose from {', '.join(_FROM_FILES)}")
    return _FROM_FILES[_FROM_FILES.index(name)]


class Forecast:
    """Comes from ``CityDataset.forecast`` or ``FittedModel.forecast``. Lead k is the hour ``issued`` + k.

    >>> fitted.forecast("2025-03-10T08:00Z")
    <Forecast of NO2 in town, issued 2025-03-10T08:00Z>
    """

    def __init__(self, files: Replay, bundle: Bundle, version: str, issued: datetime, weather: str) -> None:
        self._folder, self._version, basis, coming = files.folder, version, weather_from(weather), None
        events = list(files.hours_without_traffic(hours_around(issued)))
        if basis != "none":
            observed = observations_of(bundle.city, bundle.pollutant, events).conditions
            coming = from_observed(observed.weather, observed.hours, basis)
        with threadpool_limits(1):
            self._forecast = IssuedForecast(bundle, files.folder.config, events, issued, basis, coming)
        for note in self._forecast.notes:
            files.folder.warn(note)

    def __repr__(self) -> str:
        bundle = self._forecast.bundle
        return f"<Forecast of {bundle.pollutant.name} in {bundle.city.name}, issued {self.issued:%Y-%m-%dT%H:%MZ}>"

    @property
    def issued(self) -> datetime:
        """The last hour whose inputs it knows."""
        return self._forecast.issued

    @property
    def skill(self) -> "DataFrame":
        """A row for each lead: its ``rmse`` at the stations in training, and the best naive forecast's."""
        import pandas

        skills = [self._forecast.skill(lead_h) for lead_h in LEADS_H]
        rows = [(skill.rmse, skill.naive_rmse) if skill else (np.nan, np.nan) for skill in skills]
        return pandas.DataFrame(rows, pandas.Index(LEADS_H, name="lead_h"), ["rmse", "naive_rmse"])

    @cached_property
    def warning(self) -> EarlyWarning | None:
        """If the city's threshold will probably be exceeded on some street."""
        rule = self._folder.config.alert_rule(self._forecast.bundle.pollutant)
        with threadpool_limits(1):
            found = self._forecast.warning(Thresholds.of(rule))
        return found if found and found.state == "expected" else None

    def at(self, lat: ArrayLike, lon: ArrayLike) -> "DataFrame":
        """48 rows for each point, with the ``lower`` and ``upper`` end of a 90% interval.

        >>> coming = fitted.forecast("2025-03-10T08:00Z").at(lat=45.001, lon=-14.002)
        >>> coming.index.names, list(coming), len(coming)
        (FrozenList(['point', 'hour']), ['lead_h', 'value', 'lower', 'upper'], 48)
        """
        import pandas

        surface = self._forecast.surface
        points, labels = points_in(surface.hours.city, lat, lon)
        with threadpool_limits(1):
            numbers = surface.at(points).T.reshape(-1, 3).round(2)
        hours = hour_index(surface.hours.conditions.hours)
        frame = pandas.DataFrame(
            numbers, pandas.MultiIndex.from_product([labels, hours], names=["point", "hour"]), NUMBERS
        )
        frame.insert(0, "lead_h", np.tile(LEADS_H, len(labels)))
        return frame

    @cached_property
    def maps(self) -> list[ForecastMap]:
        """The 48 messages that the services would publish."""
        with threadpool_limits(1):
            return list(self._forecast.maps(self._version, self.warning))

    def streets(self, lead_h: int) -> "GeoDataFrame":
        """A row for each street, as in the GeoParquet export."""
        content, street_index, _ = self._whole_map(lead_h)
        return to_geodataframe(content, street_index)

    def export(self, lead_h: int, path: Path | str) -> None:
        """Write one coming hour's map. The name ends in .json, .geojson, .parquet, .csv, .tif or .png."""
        form = format_named(Path(path).suffix)
        with threadpool_limits(1):
            Path(path).write_bytes(form.write(self._whole_map(lead_h)))

    def _whole_map(self, lead_h: int) -> WholeMap[ForecastMap]:
        if lead_h not in LEADS_H:
            raise InputError(f"a lead is a whole number of hours from 1 to {LEADS_H[-1]}, and not {lead_h!r}")
        street_index = StreetIndex(public_geometry(self._folder.city), open_spaces(self._folder))
        return WholeMap(self.maps[int(lead_h) - 1], street_index, self._forecast.surface_of(int(lead_h)))
